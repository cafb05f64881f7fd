"""Runs the unclip command on arrays of [sample][channel]."""
import functools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile

ROOT = Path(__file__).resolve().parents[2]
UNCLIP = str((ROOT / os.environ.get("BUILD", "build")).resolve() / "unclip")
RATE = 48000

sys.path.insert(0, str(ROOT / "tools" / "evaluate"))
import damage_kinds  # noqa: E402, F401
import measures  # noqa: E402, F401


@functools.cache
def voices():
    paths = sorted(Path("/usr/share/sounds/alsa").glob("[FRS]*.wav"))
    assert paths, "the alsa-utils package has the test voices"
    return np.concatenate([soundfile.read(path, always_2d=True)[0] for path in paths])


def run(*words):
    return subprocess.run(list(map(str, words)), check=True, stdout=subprocess.PIPE, text=True, timeout=300).stdout


def scan(folder, audio, rate=RATE, *options, subtype="FLOAT"):
    soundfile.write(folder / "in.wav", audio, rate, subtype)
    return json.loads(run(UNCLIP, "scan", "--json", *options, folder / "in.wav"))


def restore(folder, audio, rate=RATE, *options, preset="broadcast"):
    soundfile.write(folder / "in.wav", audio, rate, "FLOAT")
    run(UNCLIP, "restore", "--preset", preset, *options, folder / "in.wav", folder / "out.wav")
    return soundfile.read(folder / "out.wav", always_2d=True)[0]


def scan_and_restore(folder, audio, rate=RATE):
    return scan(folder, audio, rate), restore(folder, audio, rate)


def assert_left_alone(folder, audio, rate=RATE):
    report, restored = scan_and_restore(folder, audio, rate)
    assert (report["clipped"], report["kind"]) == (False, "none")
    assert np.array_equal(restored, audio.astype(np.float32))
