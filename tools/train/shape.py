"""The sizes of a dictionary, and those of the presets."""
import math
from dataclasses import dataclass, replace

from constants import C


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

    @property
    def iterations(self) -> int:
        return self.stages * self.stage_iterations

    def at(self, rate: int) -> "Shape":
        factor = 2.0 ** round(math.log2(rate / C.BASE_RATE))
        return replace(self, **{name: int(getattr(self, name) * factor)
                                for name in ("frame", "hop", "lookahead", "fall", "fade", "backward_block")})


PRESETS = {
    "live": Shape(frame=2048, hop=128, lookahead=304, fall=160, fade=32, fine_bins=256, stages=6, stage_iterations=6),
    "broadcast": Shape(frame=2048, hop=256, lookahead=800, fall=512, fade=32, fine_bins=256, stages=6,
                       stage_iterations=8),
    "studio": Shape(frame=8192, hop=512, lookahead=3760, fall=2560, fade=32, fine_bins=1024, stages=6,
                    stage_iterations=16, hidden=32),
    "archive": Shape(frame=8192, hop=512, lookahead=4096, fall=2560, fade=32, fine_bins=1024, stages=6,
                     stage_iterations=16, hidden=32, backward_block=65536),
}
