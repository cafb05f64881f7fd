"""Random, altered and clipped excerpts of clean recordings."""
import fnmatch
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy import fft, ndimage

SUFFIXES = {".wav", ".flac", ".aif", ".aiff", ".ogg", ".opus", ".mp3"}
LONGEST_SECONDS = 4 * 3600
EDGE = 2048


class Recording(NamedTuple):
    samples: np.ndarray  # [channel][sample]
    rate: int
    level: float
    odds: float


class Excerpt(NamedTuple):
    """[channel][sample], scaled so that it clips near 1."""
    clean: np.ndarray
    clipped: np.ndarray


def audio_files(path: Path) -> list[Path]:
    return sorted(file for file in path.rglob("*") if file.suffix.lower() in SUFFIXES) if path.is_dir() else [path]


def load(paths: list[Path], favour: list[tuple[str, float]]) -> list[Recording]:
    """Files, and those in folders. `favour` multiplies the odds of names that match a pattern."""
    recordings, seconds = [], 0.0
    for file in (file for path in paths for file in audio_files(path)):
        try:
            seconds += soundfile.info(file).duration
            if seconds > LONGEST_SECONDS:
                raise ValueError(f"more than {LONGEST_SECONDS // 3600} hours of audio: choose less")
            samples, rate = soundfile.read(file, always_2d=True, dtype="float32")
        except RuntimeError as error:
            raise ValueError(f"{file}: not readable as audio ({error})") from error
        if not np.isfinite(samples).all():
            raise ValueError(f"{file}: holds samples that are not finite")
        if len(samples) >= rate // 2 and samples.std() > 1e-5:
            odds = math.prod(weight for pattern, weight in favour if fnmatch.fnmatch(file.name, pattern))
            # The root of the length lets long recordings count for more, without drowning short ones.
            recordings.append(Recording(samples.T[:2].copy(), rate, float(samples.std()),
                                        odds * math.sqrt(min(len(samples) / rate, 15))))
    if not recordings:
        raise ValueError("no audio to train on: give files of at least half a second that are not silent")
    return recordings


def choose(recordings: list[Recording], rng: np.random.Generator) -> Recording:
    odds = np.array([recording.odds for recording in recordings])
    return recordings[rng.choice(len(recordings), p=odds / odds.sum())]


def loud_piece(recording: Recording, length: int, rng: np.random.Generator) -> np.ndarray:
    """Clipping strikes the loud parts, so quiet ones are passed over."""
    spare = max(recording.samples.shape[1] - length, 0)
    for _ in range(20):
        piece = recording.samples[:, rng.integers(spare + 1):][:, :length]
        if piece[:, ::7].std() > rng.uniform(0.4, 1) * recording.level:
            break
    return np.pad(piece, ((0, 0), (0, length - piece.shape[1])), "reflect")


def coloured(spectrum: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    """A random equaliser; at times a room, or a filter that sharpens the sound's partials or flattens it to noise."""
    bins = spectrum.shape[1]
    octaves = np.log2(np.arange(bins) * (rate / 2 / bins) / 40 + 1)
    decibels = rng.normal(0, rng.uniform(0, 5), 10) + rng.normal(0, 1.5) * np.arange(10)
    if rng.random() < 0.15:
        decibels[:rng.integers(1, 5)] -= 25
    spectrum = spectrum * (10 ** (np.interp(octaves, np.arange(10), decibels) / 20)).astype("f")
    if rng.random() < 0.15:
        decay = np.exp(-np.arange(2 * bins - 2) / (rate * rng.uniform(0.02, 0.2)))
        tail = rng.standard_normal((len(spectrum), len(decay))) * decay / np.linalg.norm(decay)
        spectrum = spectrum * (1 + rng.uniform(0.1, 1) * fft.rfft(tail.astype("f")))
    if rng.random() < 0.2:
        magnitude = ndimage.uniform_filter1d(np.abs(spectrum).mean(0), int(rng.integers(2, 8))).clip(1e-12)
        spectrum = spectrum * (magnitude / ndimage.maximum_filter1d(magnitude, bins // 40)) ** rng.uniform(0.2, 0.8)
    elif rng.random() < 0.07:
        envelope = ndimage.uniform_filter1d(np.abs(spectrum).mean(0), int(rng.integers(8, bins // 50 + 9)))
        spectrum = spectrum / envelope.clip(1e-6 * envelope.max() + 1e-20) ** min(rng.uniform(0.6, 1.3), 1)
    return spectrum


def altered(recording: Recording, channels: int, length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """A piece at another speed and colour, with a mean square of 1."""
    octaves = rng.uniform(-0.6, 1.3) if rng.random() < 0.2 else rng.normal(0, 0.15)
    size = 2 * fft.next_fast_len(length // 2 + EDGE, True)
    piece = loud_piece(recording, fft.next_fast_len(int(size * 2**octaves * recording.rate / rate), True), rng)
    if channels < len(piece):
        share = np.float32(rng.choice([0, 0.5, 1]))
        piece = share * piece[:1] + (1 - share) * piece[1:]
    spectrum = fft.rfft(piece)[:, :size // 2]
    spectrum = np.pad(spectrum, ((0, 0), (0, size // 2 + 1 - spectrum.shape[1])))
    piece = fft.irfft(coloured(spectrum, rate, rng))[:, EDGE:EDGE + length]
    return (piece / (piece.std() + 1e-20)).astype("f")


def pair(recordings: list[Recording], length: int, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Mostly stereo recordings; also mono on both channels, two panned sources, and unrelated programmes."""
    def mono() -> np.ndarray:
        return altered(choose(recordings, rng), 1, length, rate, rng)

    stereo, kind = [recording for recording in recordings if len(recording.samples) == 2], rng.random()
    if stereo and kind < 0.76:
        return altered(choose(stereo, rng), 2, length, rate, rng)[::rng.choice([1, -1])]
    if kind < 0.82:
        return mono() * np.array([[1], [rng.choice([1, rng.uniform(0.4, 1)])]], "f")
    if kind < 0.88:
        return (rng.uniform(0.1, 1, (2, 2)) @ np.concatenate([mono(), mono()])).astype("f")
    return np.concatenate([mono(), mono() * np.float32(2 ** rng.uniform(-1, 1))])


def level_for_sdr(clean: np.ndarray, sdr: float) -> float:
    falling = np.sort(np.abs(clean), None)[::-1].astype("d")
    sums, squares = falling.cumsum(), (falling**2).cumsum()
    errors = squares - 2 * falling * sums + np.arange(1, len(falling) + 1) * falling**2
    return float(np.interp(squares[-1] * 10 ** (-sdr / 10), errors, falling))


def draw(recordings: list[Recording], channels: int, length: int, rate: int, backward: bool,
         rng: np.random.Generator) -> Excerpt:
    """Clipped to an SDR from 0.4 to 40 dB, mostly the lower half; at times with two different levels.

    The range reaches so low because a loud syllable fares much worse than the recording that holds it."""
    while True:
        clean = altered(choose(recordings, rng), 1, length, rate, rng) if channels == 1 \
            else pair(recordings, length, rate, rng)
        clean = clean[:, ::-1] if backward else clean
        clean = clean * np.minimum(np.arange(length) / (rate * rng.uniform(0.002, 0.05)), 1).astype("f")
        level = level_for_sdr(clean, rng.uniform(0.4 ** 0.4, 40 ** 0.4) ** 2.5)
        if level > 1e-4:
            break
    clean = clean * np.float32(rng.choice([1, -1]) / level)
    uneven = rng.uniform(-0.3, 0.3) if rng.random() < 0.08 else 0
    clipped = clean.clip(-100 if rng.random() < 0.04 else uneven - 1, uneven + 1)
    return Excerpt(clean, clipped.astype("f"))
