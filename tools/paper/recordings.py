"""Speech as the paper prepares it, and its frames."""
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

RATE, FRAME, HOP = 16000, 256, 64
SUFFIXES = {".wav", ".flac", ".aif", ".aiff", ".ogg"}


@dataclass(frozen=True)
class Recording:
    name: str
    samples: np.ndarray

    @property
    def voice(self) -> str:
        return next((word for word in ("female", "male") if self.name.lower().startswith(word)), "other")


def read(path: Path, seconds: float) -> Recording:
    """The file's start, in mono at 16 kHz, with its peak at 1."""
    try:
        with soundfile.SoundFile(path) as file:
            samples, rate = file.read(round(seconds * file.samplerate), always_2d=True).mean(1), file.samplerate
    except RuntimeError as error:
        raise SystemExit(f"cannot read {path}: {error}") from error
    if len(samples) * RATE < FRAME * rate:
        raise SystemExit(f"{path} is shorter than one frame, {1000 * FRAME // RATE} ms")
    if not np.isfinite(samples).all():
        raise SystemExit(f"{path} holds samples that are not finite")
    if not samples.any():
        raise SystemExit(f"the first {seconds:g} s of {path} are silent")
    samples = signal.resample_poly(samples, RATE, rate)
    samples = samples[:len(samples) // HOP * HOP]
    return Recording(path.name, (samples / np.abs(samples).max()).astype("f4"))


def read_folder(folder: Path, seconds: float) -> list[Recording]:
    paths = sorted(path for path in folder.glob("*") if path.suffix.lower() in SUFFIXES)
    if not paths:
        raise SystemExit(f"{folder} is no folder with WAV, AIFF, FLAC or Ogg files")
    return [read(path, seconds) for path in paths]


def spread(recordings: list[Recording], count: int) -> list[Recording]:
    """At most `count` of them, evenly spaced, so that a folder sorted by voice gives some of each."""
    count = min(count, len(recordings))
    return [recordings[n * len(recordings) // count] for n in range(count)]


def frames_of(samples: np.ndarray) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(samples, FRAME)[::HOP].copy()


def overlap_add(frames: np.ndarray) -> np.ndarray:
    """Each sample is the mean of the frames that hold it."""
    places = (HOP * np.arange(len(frames))[:, None] + np.arange(FRAME)).ravel()
    return np.bincount(places, frames.ravel()) / np.bincount(places)
