"""What the detector finds in an array, without a repair."""
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .stream import Meters, Stream, as_samples, step_of

STEP_SECONDS, PASSAGE_GAP_SECONDS = 0.01, 0.25


class Passage(NamedTuple):
    """Clipping with no pause of a quarter of a second, in seconds."""
    start: float
    end: float


class Findings(NamedTuple):
    clipped_samples: int
    clipped_percent: float
    kind: str  # of most clipped samples
    level: float | None  # the median upper clip level, linear; None where that side does not clip
    level_negative: float | None  # the magnitude of the lower one
    corner: float | None  # Hz, of a low cut that followed the clipping
    passages: list[Passage]


def median(values: list[float], weights: list[int]) -> float | None:
    """As in `unclip scan`, what was found for under a hundredth of the clipping does not count."""
    found = np.repeat(np.array(values, "f4"), weights)
    return float(np.median(found[found > 0])) if np.count_nonzero(found) > 0.01 * len(found) else None


def scan(audio: ArrayLike, rate: int, *, input_step: float | None = None, **parameters: float | None) -> Findings:
    """Sums up the clipping of all channels."""
    samples = as_samples(audio)
    stream = Stream(rate, samples.shape[1], "studio", detect_only=True, limit=False,
                    input_step=step_of(audio, samples) if input_step is None else input_step)
    stream.set(**parameters)
    padded, block = np.pad(samples, ((0, stream.latency), (0, 0))), round(STEP_SECONDS * rate)
    counts = [0] * stream.channels
    readings: list[Meters] = []
    weights: list[int] = []
    passages: list[Passage] = []
    kinds: Counter[str] = Counter()
    for at in range(0, len(padded), block):
        stream.process(padded[at:at + block])
        before = len(weights)
        for channel in range(stream.channels):
            meters = stream.meters(channel)
            if meters.clipped_samples > counts[channel]:
                readings.append(meters)
                weights.append(meters.clipped_samples - counts[channel])
                kinds[meters.kind] += weights[-1]
                counts[channel] = meters.clipped_samples
        if len(weights) > before:
            # The meters count a processing block just before it is played.
            start, end = (min(max(at + n * block - stream.latency, 0), len(samples)) / rate for n in (0, 3))
            joins = passages and start - passages[-1].end < PASSAGE_GAP_SECONDS
            passages.append(Passage(passages.pop().start if joins else start, end))
    return Findings(sum(counts), 100 * sum(counts) / max(samples.size, 1),
                    max(kinds, key=kinds.__getitem__, default="none"),
                    median([meters.level for meters in readings], weights),
                    median([meters.level_negative for meters in readings], weights),
                    median([meters.corner for meters in readings], weights), passages)
