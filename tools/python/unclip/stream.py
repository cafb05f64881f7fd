"""The declipper, for blocks as they come or for a whole array."""
import ctypes
import itertools
import numbers
from ctypes import byref, c_char_p, c_double, c_float, c_int, c_size_t, c_uint32, c_void_p
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .dictionary import Dictionary
from .library import Error, Handle, c, call, choice, whole

Damage = Literal["clip", "quantize", "sign", "dropout", "noise"]
DAMAGES = ("clip", "quantize", "sign", "dropout", "noise")
KINDS = ("none", "flat", "blurred", "tilted", "soft", "filtered", "overload")
MAX_CHANNELS = 64
BLOCK_FRAMES = 1 << 15  # between two chances for Ctrl-C


class Parameter(NamedTuple):
    unit: str
    minimum: float
    maximum: float
    default: float
    help: str


class Meters(NamedTuple):
    """In the order of unclip_meter."""
    clipped_samples: int
    kind: str
    level: float  # the upper clip level, linear; 0 where there is none
    level_negative: float
    reduction: float  # dB
    damaged_samples: int
    corner: float  # Hz, of a low cut that followed the clipping; or 0


class CConfig(ctypes.Structure):
    _fields_ = [("size", c_size_t), ("rate_hz", c_uint32), ("channels", c_uint32), ("dictionary", c_void_p),
                ("input_step", c_double), ("damage", c_int), ("bits", c_uint32), ("noise_level", c_double),
                ("detect_only", c_int)]


class CParameter(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("unit", c_char_p), ("help", c_char_p), ("scale", c_int),
                ("minimum", c_float), ("maximum", c_float), ("initial", c_float)]


c.unclip_describe.restype = ctypes.POINTER(CParameter)


def as_samples(audio: ArrayLike) -> np.ndarray:
    """Floats as (frames, channels) with full scale at 1."""
    given = np.asarray(audio)
    if given.ndim not in (1, 2) or given.ndim == 2 and not 1 <= given.shape[1] <= MAX_CHANNELS:
        raise Error(f"audio must have the shape (frames,) or (frames, channels) with 1 to {MAX_CHANNELS} channels, "
                    f"not {given.shape}; if channels come first, pass audio.T")
    columns = given if given.ndim == 2 else given[:, None]
    if given.dtype.kind == "f":
        return columns.astype("f8" if given.itemsize > 4 else "f4", copy=False)
    if given.dtype.name not in ("uint8", "int8", "int16", "int32"):
        raise TypeError(f"audio must hold floats, uint8, int8, int16 or int32, not {given.dtype}")
    step = 2.0**(1 - 8 * given.itemsize)
    return columns.astype("f8" if given.itemsize > 2 else "f4") * step - (given.dtype.kind == "u")


def step_of(audio: ArrayLike, samples: np.ndarray) -> float:
    """The step of the integers that the audio was stored in, or 0. Readers hand those out as floats or as int32."""
    kind = np.asarray(audio).dtype
    own = 0 if kind.kind == "f" else 2.0**(1 - 8 * kind.itemsize)
    with np.errstate(invalid="ignore"):
        return next((step for step in (2**-15, 2**-23) if step > own and not (samples % step).any()), own)


class Stream:
    """Repairs blocks of any length, `latency` frames late. Use it from one thread at a time."""

    def __init__(self, rate: int, channels: int = 1, dictionary: str | Dictionary = "broadcast", *,
                 damage: Damage = "clip", bits: int = 0, noise_level: float = 0, input_step: float = 0,
                 detect_only: bool = False, **parameters: float | None) -> None:
        chosen = dictionary if isinstance(dictionary, Dictionary) else Dictionary.preset(dictionary)
        config = CConfig(ctypes.sizeof(CConfig), whole(rate, "rate"), whole(channels, "channels"), chosen.handle,
                         input_step, choice(damage, "damage", DAMAGES), whole(bits, "bits"), noise_level,
                         bool(detect_only))
        self._handle = Handle.new("create", "destroy", byref(config))
        self._channels: int = config.channels
        self.latency: int = c.unclip_latency(self._handle)
        rows = itertools.takewhile(bool, (c.unclip_describe(self._handle, n) for n in itertools.count()))
        self.parameters = {
            row.name.decode().replace("-", "_"):
                Parameter(row.unit.decode(), row.minimum, row.maximum, row.initial, row.help.decode())
            for row in (pointer.contents for pointer in rows)}
        self.set(**parameters)

    @property
    def channels(self) -> int:
        return self._channels

    def _index(self, name: str) -> int:
        # `lambda` is a keyword, so it is typed as lambda_.
        return choice(name.removesuffix("_"), "the parameter's name", tuple(self.parameters))

    def set(self, **parameters: float | None) -> None:
        """Changes parameters in the order given, without a click. None undoes a change."""
        for name, value in parameters.items():
            index = self._index(name)
            if value is None:
                call("unset", self._handle, index)
            elif not isinstance(value, (numbers.Real, np.bool_)):
                raise TypeError(f"{name} takes a number, True, False or None, not {value!r}")
            elif c.unclip_set(self._handle, index, c_double(float(value))):
                unit, minimum, maximum, *_ = list(self.parameters.values())[index]
                raise Error(f"{name} takes {minimum:g} to {maximum:g}{unit and ' '}{unit}, not {value}")

    def get(self, name: str) -> float:
        return float(c.unclip_get(self._handle, self._index(name)))

    def meters(self, channel: int = 0) -> Meters:
        if not 0 <= channel < self.channels:
            raise Error(f"channel takes 0 to {self.channels - 1}, not {channel}")
        clipped, kind, upper, lower, reduction, damaged, corner = (
            c.unclip_read_meter(self._handle, meter, int(channel)) for meter in range(len(Meters._fields)))
        return Meters(int(clipped), KINDS[int(kind)], upper, lower, reduction, int(damaged), corner)

    def process(self, block: ArrayLike) -> np.ndarray:
        """As many frames as `block` has, in its shape, as float32."""
        samples = as_samples(block)
        if samples.shape[1] != self.channels:
            raise Error(f"the stream has {self.channels} channels, and the block {samples.shape[1]}")
        planar = np.array(samples.T, "f4", order="C")
        for at in range(0, len(samples), BLOCK_FRAMES):
            rows = (c_void_p * self.channels)(*(row[at:].ctypes.data for row in planar))
            c.unclip_process(self._handle, rows, rows, c_size_t(min(BLOCK_FRAMES, len(samples) - at)))
        return np.ascontiguousarray(planar.T).reshape(np.shape(block))

    def reset(self) -> None:
        """Forgets all audio, and keeps the parameters."""
        c.unclip_reset(self._handle)


def restore(audio: ArrayLike, rate: int, dictionary: str | Dictionary = "studio", *, damage: Damage = "clip",
            bits: int = 0, noise_level: float = 0, input_step: float | None = None,
            **parameters: float | None) -> np.ndarray:
    """The repair as floats, in the shape of `audio` and aligned with it. The limiter is off, so peaks may pass 1."""
    samples = as_samples(audio)
    stream = Stream(rate, samples.shape[1], dictionary, damage=damage, bits=bits, noise_level=noise_level,
                    input_step=step_of(audio, samples) if input_step is None else input_step, limit=False)
    stream.set(**parameters)
    repaired = stream.process(np.pad(samples, ((0, stream.latency), (0, 0))))[stream.latency:]
    # The library works in float32. Samples that it left alone keep all their bits.
    return np.where(repaired == samples.astype("f4"), samples, repaired).reshape(np.shape(audio))
