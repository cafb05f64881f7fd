"""Finds the recordings, and runs commands such as ffmpeg's adeclip on audio in memory."""
import argparse
import resource
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile

PRESETS = ["live", "economy", "broadcast", "studio", "archive"]
SUFFIXES = {".wav", ".flac", ".aif", ".aiff"}


def clean_files(folder: Path) -> list[Path]:
    files = sorted(path for path in folder.glob("*") if path.suffix.lower() in SUFFIXES)
    if not files:
        raise SystemExit(f"{folder} holds no WAV, AIFF or FLAC files")
    return files


def add_speech_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--speech", default="speech*", metavar="PATTERN",
                        help="the names of the files that hold speech (default: %(default)s)")


def run(command: list[str], audio: np.ndarray, rate: int) -> tuple[np.ndarray, float]:
    """The output of a command with the words IN and OUT, and the CPU seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        paths = {"IN": f"{folder}/in.wav", "OUT": f"{folder}/out.wav"}
        soundfile.write(paths["IN"], audio, rate, "FLOAT")
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        try:
            done = subprocess.run([paths.get(word, word) for word in command], capture_output=True, text=True)
        except OSError as error:
            raise SystemExit(f"cannot run {command[0]}: {error.strerror}") from error
        if done.returncode:
            raise SystemExit(f"{command[0]} failed: {done.stderr.strip()}")
        spent = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        return soundfile.read(paths["OUT"], always_2d=True)[0], spent


def adeclip(audio: np.ndarray, rate: int) -> tuple[np.ndarray, float]:
    """In the mode that leaves unclipped samples alone."""
    return run(["ffmpeg", "-v", "error", "-i", "IN", "-af", "adeclip=m=s", "-c:a", "pcm_f32le", "OUT"], audio, rate)
