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


def low_cut(order: int, corner: float) -> Stage:
    return lambda audio, rate: (
        signal.sosfilt(signal.butter(order, corner, "highpass", output="sos", fs=rate), audio, axis=0), rate)


def bell(centre: float, decibels: float) -> Stage:
    def boost(audio: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
        band = signal.lfilter(*signal.iirpeak(centre, 1, fs=rate), audio, axis=0)
        return audio + (10 ** (decibels / 20) - 1) * band, rate
    return boost


def telephone_band(audio: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
    return signal.resample_poly(low_cut(2, 300)(audio[:, :1], rate)[0], 8000, rate), 8000


def in_turn(*stages: Stage) -> Stage:
    def apply(audio: np.ndarray, rate: int) -> tuple[np.ndarray, int]:
        for stage in stages:
            audio, rate = stage(audio, rate)
        return audio, rate
    return apply


def against_rails(clean: np.ndarray, rate: int, level: float) -> Damaged:
    """An amplifier with rounded corners and unequal rails, and its coupling capacitor."""
    reach = np.abs(clean) / np.where(clean > 0, 1.1 * level, 0.9 * level)
    ideal, audio = (low_cut(1, 15)(each, rate)[0] for each in (clean, clean * (1 + reach**12) ** (-1 / 12)))
    return Damaged(ideal, audio, rate)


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
    "tilted": Kind("AC-coupled at 10 Hz", then(low_cut(1, 10))),
    "mp3": Kind("MP3 at 192 kbit/s", then(unchanged, codec("mp3", "-b:a", "192k"))),
    "aac": Kind("AAC at 192 kbit/s", then(unchanged, codec("m4a", "-b:a", "192k"))),
    "opus": Kind("Opus at 96 kbit/s", then(unchanged, codec("opus", "-b:a", "96k"))),
    "soft": Kind("tanh that tends to 1.5 times the level", saturated, match_level=True),
    "preamp": Kind("rounded corners and unequal rails, AC-coupled at 15 Hz", against_rails),
    "low-cut": Kind("an 80 Hz low cut of 12 dB an octave, 16 bits", then(low_cut(2, 80), dither, plateau=0.25)),
    "equalised": Kind("a 60 Hz low cut, -3 dB at 300 Hz and +4 dB at 3.5 kHz, 16 bits",
                      then(in_turn(low_cut(2, 60), bell(300, -3), bell(3500, 4)), dither, plateau=0.25)),
    "call": Kind("speech, a 100 Hz low cut, Opus at 48 kbit/s",
                 then(low_cut(2, 100), codec("opus", "-b:a", "48k"), plateau=0.25), speech_only=True),
    "telephone": Kind("speech, a 300 Hz low cut, G.711 at 8 kHz",
                      then(telephone_band, codec("wav", "-c:a", "pcm_alaw"), plateau=0.25), speech_only=True),
    "opus-speech": Kind("speech, Opus at 32 kbit/s", then(unchanged, codec("opus", "-b:a", "32k")), speech_only=True),
    "g722-speech": Kind("speech, G.722 at 64 kbit/s", then(wideband_mono, codec("g722", delay=22)), speech_only=True),
}
