"""Clipping as it reaches a station. Audio is [sample][channel]."""
import subprocess
import tempfile
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import soundfile
from scipy import signal

# Takes audio and its rate, and gives both anew.
Stage = Callable[[np.ndarray, int], tuple[np.ndarray, int]]


class Damaged(NamedTuple):
    ideal: np.ndarray  # what a perfect repair would give
    audio: np.ndarray
    rate: int


# Takes clean audio, its rate and the clip level.
Damage = Callable[[np.ndarray, int, float], Damaged]


class Kind(NamedTuple):
    description: str
    apply: Damage
    speech_only: bool = False
    match_level: bool = False  # where the true volume cannot be known, or the limiter changes it
    options: tuple[str, ...] = ()


def clipper(lower: float = 1, upper: float = 1) -> Damage:
    return lambda clean, rate, level: Damaged(clean, clean.clip(-lower * level, upper * level), rate)


def at_full_scale(clean: np.ndarray, rate: int, level: float) -> Damaged:
    return clipper()(clean / level, rate, 1)


def saturated(clean: np.ndarray, rate: int, level: float) -> Damaged:
    ceiling = 1.5 * level
    return Damaged(clean, ceiling * np.tanh(clean / ceiling), rate)


def then(linear: Stage, lossy: Stage | None = None, plateau: float = 0.5) -> Damage:
    """Clipping at `plateau`, followed by a linear stage that the ideal takes too, and by a lossy one."""
    def apply(clean: np.ndarray, rate: int, level: float) -> Damaged:
        loud = clean * plateau / level
        ideal, new_rate = linear(loud, rate)
        audio, _ = linear(loud.clip(-plateau, plateau), rate)
        if lossy:
            audio, _ = lossy(audio, new_rate)
        length = min(len(ideal), len(audio))
        return Damaged(ideal[:length], audio[:length], new_rate)
    return apply


def unchanged(audio: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
    return audio, rate


def fade(audio: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
    return audio * np.geomspace(1, 0.5, len(audio))[:, None], rate


def resample(audio: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
    other = 44100 if rate == 48000 else 48000
    return signal.resample_poly(audio, other, rate), other


def wideband_mono(audio: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
    return signal.resample_poly(audio[:, :1], 16000, rate), 16000


def couple(audio: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
    return signal.sosfilt(signal.butter(1, 10, "highpass", output="sos", fs=rate), audio, axis=0), rate


def dither(audio: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (2, *audio.shape)).sum(0)
    return np.rint(audio * 2**15 + noise) / 2**15, rate


def codec(suffix: str, *options: str, delay: int = 0) -> Stage:
    """Through ffmpeg and back. `delay` is what the container does not take off again, in samples."""
    def code(audio: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
        with tempfile.TemporaryDirectory() as folder:
            source, coded, decoded = f"{folder}/source.wav", f"{folder}/coded.{suffix}", f"{folder}/decoded.wav"
            soundfile.write(source, audio, rate, "FLOAT")
            ffmpeg(source, *options, coded)
            ffmpeg(coded, "-ar", str(rate), "-c:a", "pcm_f32le", decoded)
            return soundfile.read(decoded, always_2d=True)[0][delay:], rate
    return code


def ffmpeg(source: str, *words: str) -> None:
    try:
        subprocess.run(["ffmpeg", "-v", "error", "-nostdin", "-i", source, *words], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise SystemExit(f"ffmpeg could not code the audio: {error}") from error


KINDS = {
    "hard": Kind("both signs at one level", clipper()),
    "full-scale": Kind("at 0 dBFS, repaired with the limiter on", at_full_scale, match_level=True,
                       options=("--limit", "on")),
    "one-sided": Kind("the upper sign only", clipper(lower=np.inf)),
    "uneven": Kind("at -0.8 and +1.2 times the level", clipper(0.8, 1.2)),
    "dithered": Kind("turned down to -12 dBFS, dithered to 16 bits", then(unchanged, dither, plateau=0.25)),
    "faded": Kind("faded by 6 dB over the file", then(fade)),
    "resampled": Kind("between 44.1 and 48 kHz", then(resample)),
    "tilted": Kind("AC-coupled at 10 Hz", then(couple)),
    "mp3": Kind("MP3 at 192 kbit/s", then(unchanged, codec("mp3", "-b:a", "192k"))),
    "aac": Kind("AAC at 192 kbit/s", then(unchanged, codec("m4a", "-b:a", "192k"))),
    "opus": Kind("Opus at 96 kbit/s", then(unchanged, codec("opus", "-b:a", "96k"))),
    "soft": Kind("tanh that tends to 1.5 times the level", saturated, match_level=True),
    "opus-speech": Kind("speech, Opus at 32 kbit/s", then(unchanged, codec("opus", "-b:a", "32k")), speech_only=True),
    "g722-speech": Kind("speech, G.722 at 64 kbit/s", then(wideband_mono, codec("g722", delay=22)), speech_only=True),
}
