"""The sizes of a dictionary, and those of the presets."""
import math
from dataclasses import dataclass, replace

from constants import C


def rate_factor(rate: int) -> float:
    return 2.0 ** round(math.log2(rate / C.BASE_RATE))


@dataclass(frozen=True)
class Shape:
    """Lengths are in samples at 44.1 and 48 kHz."""
    frame: int
    hop: int
    lookahead: int
    fall: int  # the window's falling part
    fade: int  # over which a new frame enters the output
    fine_bins: int
    stages: int
    stage_iterations: int
    hidden: int = 24
    memory: int = 16
    backward_block: int = 0  # what a second pass, backward in time, solves at once
    light_stages: int = 0  # these follow the others, and take their place in a frame with little damage:
    light_limit: int = 0  # at most this many damaged samples a channel in the look-ahead

    @property
    def iterations(self) -> int:
        return self.stages * self.stage_iterations

    def stages_for(self, light: bool) -> range:
        return range(self.stages, self.stages + self.light_stages) if light else range(self.stages)

    def at(self, rate: int) -> "Shape":
        return replace(self, **{name: int(getattr(self, name) * rate_factor(rate))
                                for name in ("frame", "hop", "lookahead", "fall", "fade", "backward_block",
                                             "light_limit")})


PRESETS = {
    "live": Shape(frame=2048, hop=128, lookahead=304, fall=160, fade=32, fine_bins=256, stages=6, stage_iterations=6),
    "broadcast": Shape(frame=2048, hop=256, lookahead=800, fall=512, fade=32, fine_bins=256, stages=6,
                       stage_iterations=8, light_stages=2, light_limit=40),
    "economy": Shape(frame=2048, hop=256, lookahead=800, fall=512, fade=32, fine_bins=256, stages=4,
                     stage_iterations=6, hidden=16, light_stages=2, light_limit=40),
    "studio": Shape(frame=8192, hop=512, lookahead=3760, fall=2560, fade=32, fine_bins=1024, stages=6,
                    stage_iterations=16, hidden=32),
    "archive": Shape(frame=8192, hop=512, lookahead=4096, fall=2560, fade=32, fine_bins=1024, stages=6,
                     stage_iterations=16, hidden=32, backward_block=65536),
}
