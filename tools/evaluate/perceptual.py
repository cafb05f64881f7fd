"""Outside measures of how audio sounds. One that is not installed gives NaN. Audio is [sample][channel].

PESQ is the `pesq` module, PEAQ the `peaq` command of GstPEAQ, and loudness is ffmpeg's ebur128 filter.
"""
import math
import re
import shutil
import subprocess
import tempfile

import numpy as np
import soundfile
from scipy import signal

PEAQ_RATE = 48000
SHORTEST_SECONDS = 1


def pesq(clean: np.ndarray, other: np.ndarray, rate: int) -> float:
    """ITU-T P.862 for speech, from 1 to 4.64; wide band unless the rate is under 16 kHz."""
    try:
        import pesq as measure
    except ImportError:
        return math.nan
    band, mode = (16000, "wb") if rate >= 16000 else (8000, "nb")
    pair = (signal.resample_poly(audio.mean(1), band, rate) for audio in (clean, other))
    return float(measure.pesq(band, *pair, mode))


def peaq(clean: np.ndarray, other: np.ndarray, rate: int) -> float:
    """ITU-R BS.1387, basic version, from -4 to about 0.2. Both are turned down alike until they fit 16 bits."""
    if not shutil.which("peaq"):
        return math.nan
    pair = [signal.resample_poly(audio, PEAQ_RATE, rate) for audio in (clean, other)]
    peak = max(1, np.abs(pair).max())
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/clean.wav", f"{folder}/other.wav"]
        for path, audio in zip(paths, pair):
            soundfile.write(path, np.floor(audio * 32767 / peak).astype("i2"), PEAQ_RATE)
        said = subprocess.run(["peaq", "--basic", *paths], capture_output=True, text=True, check=True).stdout
    return float(re.findall(r"Grade:\s*(\S+)", said)[0])


def grades(clean: np.ndarray, other: np.ndarray, rate: int, is_speech: bool) -> dict[str, float]:
    """PESQ for speech and PEAQ for the rest, with NaN for the other one."""
    is_long = len(clean) >= SHORTEST_SECONDS * rate
    return {"pesq": pesq(clean, other, rate) if is_long and is_speech else math.nan,
            "peaq": peaq(clean, other, rate) if is_long and not is_speech else math.nan}


def loudness(audio: np.ndarray, rate: int) -> tuple[float, float]:
    """Integrated loudness in LUFS, and true peak in dBTP."""
    if not shutil.which("ffmpeg"):
        return math.nan, math.nan
    said = subprocess.run(["ffmpeg", "-nostats", "-f", "f32le", "-ar", str(rate), "-ac", str(audio.shape[1]), "-i", "-",
                           "-af", "ebur128=peak=true", "-f", "null", "-"],
                          input=audio.astype("<f4").tobytes(), capture_output=True, check=True).stderr.decode()
    summary = said[said.rindex("Summary:"):]
    integrated, peak = (float(re.findall(rf"{name}:\s+(\S+)", summary)[0]) for name in ("I", "Peak"))
    return integrated, peak


def mean(values: list[float]) -> float:
    """Of those that were measured."""
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan
