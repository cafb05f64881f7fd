"""libunclip's public interface, src/unclip.h, for NumPy arrays. Frames are rows, and so are atoms."""
import ctypes
import weakref
from ctypes import byref, c_double, c_float, c_int, c_size_t, c_uint32, c_void_p
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

SPARSE, L1, ADAPTIVE = range(3)
THRESHOLD, LIMIT = 0, 10


class Coding(ctypes.Structure):
    _fields_ = [("size", c_size_t), ("method", c_int), ("iterations", c_uint32), ("accelerated", c_int),
                ("resume", c_int), ("sparsity", c_uint32), ("lambda_", c_double), ("target_cost", c_double),
                ("stage_tolerance", c_double), ("stage_iterations", c_uint32), ("observe", c_void_p),
                ("context", c_void_p)]

    def __init__(self, method: int, iterations: int, **fields: float) -> None:
        super().__init__(ctypes.sizeof(self), method, iterations,
                         **{"lambda_": 1e-2, "stage_tolerance": 1e-3, "stage_iterations": 50, **fields})


class Learning(ctypes.Structure):
    _fields_ = [("size", c_size_t), ("rounds", c_uint32), ("updates", c_uint32), ("rate_hz", c_uint32),
                ("observe", c_void_p), ("spread", c_void_p), ("context", c_void_p)]


class Config(ctypes.Structure):
    _fields_ = [("size", c_size_t), ("rate_hz", c_uint32), ("channels", c_uint32), ("dictionary", c_void_p),
                ("input_step", c_double), ("damage", c_int), ("bits", c_uint32), ("noise_level", c_double)]


@dataclass(eq=False)
class Handle:
    """A dictionary or a measurement of `shape`, which ctypes passes as its pointer."""
    _as_parameter_: c_void_p
    shape: tuple[int, ...]


def floats(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, "f4")


class Library:
    def __init__(self, build: Path) -> None:
        self.path = build / "src/libunclip.so"
        self.c = ctypes.CDLL(str(self.path))
        self.c.unclip_strerror.restype = self.c.unclip_kernels_name.restype = ctypes.c_char_p
        self.c.unclip_dictionary_preset.restype = c_void_p

    @property
    def kernels(self) -> str:
        return str(self.c.unclip_kernels_name().decode())

    def call(self, name: str, *arguments: Any) -> None:
        status = getattr(self.c, f"unclip_{name}")(*(a.ctypes if isinstance(a, np.ndarray) else a for a in arguments))
        if status:
            raise ValueError(f"unclip_{name}: {self.c.unclip_strerror(status).decode()}")

    def new(self, name: str, free: str, shape: tuple[int, ...], *arguments: Any) -> Handle:
        pointer = c_void_p()
        self.call(name, byref(pointer), *arguments)
        handle = Handle(pointer, shape)
        weakref.finalize(handle, getattr(self.c, f"unclip_{free}"), pointer)
        return handle

    def dct(self, frame: int, atoms: int) -> Handle:
        return self.new("dictionary_dct", "dictionary_free", (atoms, frame), frame, atoms, 1)

    def dictionary(self, atoms: np.ndarray) -> Handle:
        count, frame = atoms.shape
        return self.new("dictionary_from_atoms", "dictionary_free", atoms.shape, floats(atoms), frame, count, 1, 0)

    def atoms(self, dictionary: Handle) -> np.ndarray:
        values = np.empty(dictionary.shape, "f4")
        self.call("dictionary_atoms", dictionary, values)
        return values

    def measurement(self, kind: str, y: np.ndarray, *details: float | np.ndarray) -> Handle:
        """unclip_measurement_<kind>(), for the kinds whose `y` has the shape of the frames."""
        return self.new(f"measurement_{kind}", "measurement_free", y.shape, floats(y), c_size_t(len(y)), y.shape[1],
                        *(c_float(detail) if isinstance(detail, float) else detail for detail in details))

    def code(self, dictionary: Handle, measurement: Handle, coding: Coding) -> tuple[np.ndarray, np.ndarray]:
        """The codes and their signals."""
        codes, signals = np.empty((measurement.shape[0], dictionary.shape[0]), "f4"), np.empty(measurement.shape, "f4")
        self.call("code", dictionary, measurement, byref(coding), codes, signals)
        return codes, signals

    def learn(self, start: Handle, measurement: Handle, coding: Coding, rounds: int,
              updates: int) -> tuple[Handle, np.ndarray]:
        """The dictionary, and the frames' signals in it."""
        signals, learning = np.empty(measurement.shape, "f4"), Learning(ctypes.sizeof(Learning), rounds, updates)
        return self.new("learn", "dictionary_free", start.shape, start, measurement, byref(coding), byref(learning),
                        None, signals), signals

    def declip(self, preset: str, clipped: np.ndarray, rate: int, level: float) -> np.ndarray:
        """One channel through a stream, without its limiter and its delay."""
        config = Config(ctypes.sizeof(Config), rate, 1, self.c.unclip_dictionary_preset(preset.encode()))
        stream = self.new("create", "destroy", (), byref(config))
        self.call("set", stream, THRESHOLD, c_double(20 * np.log10(level)))
        self.call("set", stream, LIMIT, c_double(0))
        delay = self.c.unclip_latency(stream)
        samples = floats(np.pad(clipped, (0, delay)))
        channel = c_void_p(samples.ctypes.data)
        self.c.unclip_process(stream, byref(channel), byref(channel), c_size_t(len(samples)))
        return samples[delay:]
