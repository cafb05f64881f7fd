"""Seeded audio, hand-made headers, and ways to run the unclip command."""
import json
import os
import struct
import subprocess
from pathlib import Path

import numpy as np
import soundfile

ROOT = Path(__file__).resolve().parents[2]
BUILD = (ROOT / os.environ.get("BUILD", "build")).resolve()
UNCLIP = str(BUILD / "unclip")
RATE = 48000
TIMEOUT = 120


def music(seconds=0.3, channels=1, rate=RATE, peak=0.9):
    """Notes with overtones and a little noise, different in each channel, as [frame][channel]."""
    random = np.random.default_rng(1)
    time = np.arange(round(seconds * rate))[:, None] / rate
    audio = 0.001 * random.standard_normal((len(time), channels))
    for note in (196.0, 247.3, 331.1):
        for overtone in (1, 2, 3, 4):
            audio += np.sin(2 * np.pi * (note * overtone * time + random.random(channels))) / overtone**1.5
    return (audio * peak / np.abs(audio).max()).astype("f4").astype("f8")


def clipped(seconds=0.3, channels=1, level=0.5):
    return music(seconds, channels).clip(-level, level)


def write(path, audio, subtype="FLOAT", rate=RATE, **options):
    soundfile.write(str(path), audio, rate, subtype, **options)
    return path


def read(path):
    return soundfile.read(str(path), always_2d=True)[0]


def sdr(clean, other):
    return 10 * np.log10(np.sum(clean**2) / np.sum((clean - other) ** 2))


def unclip(*words, status=0, **options):
    """The finished process, with its messages as text in `said`."""
    options.setdefault("stdout", subprocess.PIPE)
    done = subprocess.run([UNCLIP, *map(str, words)], stderr=subprocess.PIPE, timeout=TIMEOUT, **options)
    done.said = done.stderr.decode()
    assert done.returncode == status, done.said
    return done


def json_lines(*words, **options):
    return [json.loads(line) for line in unclip(*words, "--json", **options).stdout.splitlines()]


def ffmpeg(*words, **options):
    command = ["ffmpeg", "-v", "error", "-y", *map(str, words)]
    options.setdefault("input", b"")
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=TIMEOUT, **options).stdout


def shell(script, folder):
    """Runs a script that finds `unclip` on its path."""
    environment = {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-euo", "pipefail", "-c", script], cwd=folder, env=environment,
                          stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=TIMEOUT)
    assert done.returncode == 0, f"{script}\n{done.stderr}"
    return done


def chunk(name, body, order="<"):
    return name + struct.pack(order + "I", len(body)) + body + b"\0" * (len(body) % 2)


def chunks_of(data, order="<"):
    """A WAV's or an AIFF's chunks as (name, body). Its sizes must add up."""
    assert struct.unpack_from(order + "I", data, 4)[0] + 8 == len(data)
    found, at = [], 12
    while at < len(data):
        size, = struct.unpack_from(order + "I", data, at + 4)
        found.append((data[at:at + 4], data[at + 8:at + 8 + size]))
        at += 8 + size + size % 2
    assert at == len(data)
    return found


def wav(samples, channels=1, bits=32, codec=3, rate=RATE, declared=None, before=b"", after=b""):
    """A WAV from raw samples. `declared` is a data size to state in place of the true one."""
    frame = channels * bits // 8
    head = b"WAVE" + chunk(b"fmt ", struct.pack("<HHIIHH", codec, channels, rate, rate * frame, frame, bits)) + before
    size = len(samples) if declared is None else declared
    padding = b"\0" * (size % 2) if declared is None else b""
    riff_size = min(len(head) + 8 + size + len(padding) + len(after), 0xFFFFFFFF)
    return b"RIFF" + struct.pack("<I", riff_size) + head + b"data" + struct.pack("<I", size) + samples + padding + after


def floats(audio):
    return audio.astype("<f4").tobytes()


def piped_samples(data, dtype="<f4"):
    """All that follows a WAV header, whatever size that states."""
    return np.frombuffer(data[data.index(b"data") + 8:], dtype)


def names_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir())
