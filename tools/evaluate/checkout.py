"""This checkout's unclip module, over the library in $BUILD."""
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "python"))

import unclip as unclip  # noqa: E402


def timed_restore(audio: np.ndarray, rate: int, preset: str, **parameters: Any) -> tuple[np.ndarray, float]:
    """The repair, and the CPU seconds that it took."""
    started = time.thread_time()
    return unclip.restore(audio, rate, preset, **parameters), time.thread_time() - started
