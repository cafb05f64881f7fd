"""The paper's measurements, sparse coding and dictionary learning. Signals, codes and atoms are rows."""
import ctypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from ctypes import byref, c_double, c_float, c_int, c_size_t, c_uint32, c_void_p
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .dictionary import Dictionary
from .library import Error, Handle, call, choice, matrix, whole


@dataclass(frozen=True, eq=False)
class Measurement:
    """For each row of the observation `y`, the set of signals that could have given it."""
    handle: Handle
    shape: tuple[int, ...]  # of the signals

    @classmethod
    def _new(cls, kind: str, arrays: list[np.ndarray], *details: Any, frame: int = 0) -> "Measurement":
        count, frame = len(arrays[0]), frame or arrays[0].shape[1]
        return cls(Handle.new(f"measurement_{kind}", "measurement_free", *arrays, c_size_t(count), frame, *details),
                   (count, frame))

    @classmethod
    def identity(cls, y: ArrayLike) -> "Measurement":
        """Clean or noisy samples."""
        return cls._new("identity", [matrix(y, "y")])

    @classmethod
    def mask(cls, y: ArrayLike, known: ArrayLike) -> "Measurement":
        """Samples are missing where `known` is false."""
        rows = matrix(y, "y")
        return cls._new("mask", [rows], matrix(known, "known", rows.shape, "?"))

    @classmethod
    def linear(cls, y: ArrayLike, m: ArrayLike) -> "Measurement":
        """y = x @ m.T"""
        rows, operator = matrix(y, "y"), matrix(m, "m")
        if len(operator) != rows.shape[1] or not operator.size:
            raise Error(f"m must have a row for each of y's {rows.shape[1]} columns, not the shape {operator.shape}")
        return cls._new("linear", [rows], operator, len(operator), frame=operator.shape[1])

    @classmethod
    def clipped(cls, y: ArrayLike, lower: float, upper: float) -> "Measurement":
        return cls._new("clipped", [matrix(y, "y")], c_float(lower), c_float(upper))

    @classmethod
    def uniform(cls, y: ArrayLike, step: float) -> "Measurement":
        """Each sample lies within step / 2 of its y."""
        return cls._new("uniform", [matrix(y, "y")], c_float(step))

    @classmethod
    def quantized(cls, y: ArrayLike, edges: ArrayLike) -> "Measurement":
        """Each sample lies between the same two of the rising edges as its y."""
        rising = np.ascontiguousarray(edges, "f4")
        return cls._new("quantized", [matrix(y, "y")], rising, c_size_t(rising.size))

    @classmethod
    def sign(cls, y: ArrayLike) -> "Measurement":
        return cls._new("sign", [matrix(y, "y")])

    @classmethod
    def boxes(cls, lo: ArrayLike, hi: ArrayLike) -> "Measurement":
        """Each sample lies between its own bounds, which may be infinite."""
        least = matrix(lo, "lo")
        return cls._new("boxes", [least, matrix(hi, "hi", least.shape)])

    def _apply(self, name: str, x: ArrayLike, out: np.ndarray) -> np.ndarray:
        call(f"measurement_{name}", self.handle, matrix(x, "x", self.shape), out)
        return out

    def project(self, x: ArrayLike) -> np.ndarray:
        """The nearest signals in the sets."""
        return self._apply("project", x, np.empty(self.shape, "f4"))

    def cost(self, x: ArrayLike) -> np.ndarray:
        """Half the squared distance of each row from its set."""
        return self._apply("cost", x, np.empty(self.shape[0], "f8"))

    def gradient(self, x: ArrayLike) -> np.ndarray:
        return self._apply("gradient", x, np.empty(self.shape, "f4"))


@dataclass(frozen=True)
class Coding:
    """unclip_coding, with the header's defaults. "sparse" and "l1" are Algorithm 1, and "adaptive" is 2."""
    method: Literal["sparse", "l1", "adaptive"] = "sparse"
    iterations: int = 50
    accelerated: bool = False
    sparsity: int = 0  # for "sparse"; 0 for the dictionary's
    lambda_: float = 1e-2  # for "l1"
    target_cost: float | None = None  # 1e-3 for "adaptive", and else 0, which is never
    stage_tolerance: float = 1e-3
    stage_iterations: int = 50


class Coded(NamedTuple):
    codes: np.ndarray
    signals: np.ndarray


class Learned(NamedTuple):
    dictionary: Dictionary
    codes: np.ndarray
    signals: np.ndarray
    costs: list[float]  # summed over the rows, after each round


class CCoding(ctypes.Structure):
    _fields_ = [("size", c_size_t), ("method", c_int), ("iterations", c_uint32), ("accelerated", c_int),
                ("resume", c_int), ("sparsity", c_uint32), ("lambda_", c_double), ("target_cost", c_double),
                ("stage_tolerance", c_double), ("stage_iterations", c_uint32), ("observe", c_void_p),
                ("context", c_void_p)]


class CRound(ctypes.Structure):
    _fields_ = [("round", c_uint32), ("coded_cost", c_double), ("cost", c_double)]


Observer = ctypes.CFUNCTYPE(c_int, c_void_p, ctypes.POINTER(CRound))
Spreader = ctypes.CFUNCTYPE(None, c_void_p, ctypes.CFUNCTYPE(None, c_void_p, c_size_t), c_void_p, c_size_t)


class CLearning(ctypes.Structure):
    _fields_ = [("size", c_size_t), ("rounds", c_uint32), ("updates", c_uint32), ("rate_hz", c_uint32),
                ("observe", Observer), ("spread", Spreader), ("context", c_void_p)]


def prepare(dictionary: Dictionary, measurement: Measurement, coding: Coding,
            start: ArrayLike | None) -> tuple[Any, Coded]:
    """The library's form of `coding`, and the arrays that it fills."""
    shape = (measurement.shape[0], dictionary.shape[0])
    codes = np.zeros(shape, "f4") if start is None else matrix(start, "start", shape).copy()
    target = 1e-3 * (coding.method == "adaptive") if coding.target_cost is None else coding.target_cost
    fields = CCoding(ctypes.sizeof(CCoding), choice(coding.method, "method", ("sparse", "l1", "adaptive")),
                     whole(coding.iterations, "iterations"), bool(coding.accelerated), start is not None,
                     whole(coding.sparsity, "sparsity"), coding.lambda_, target, coding.stage_tolerance,
                     whole(coding.stage_iterations, "stage_iterations"))
    return byref(fields), Coded(codes, np.empty(measurement.shape, "f4"))


def code(dictionary: Dictionary, measurement: Measurement, coding: Coding = Coding(), *,
         start: ArrayLike | None = None) -> Coded:
    """Finds sparse codes whose signals fit the measurement. `start` has codes to resume from."""
    fields, coded = prepare(dictionary, measurement, coding, start)
    call("code", dictionary.handle, measurement.handle, fields, *coded)
    return coded


def learn(dictionary: Dictionary, measurement: Measurement, coding: Coding = Coding(iterations=20), *,
          rounds: int = 50, updates: int = 20, rate: int = 0, start: ArrayLike | None = None,
          threads: int = 1) -> Learned:
    """Algorithm 3, from `dictionary`. The result does not depend on `threads`."""
    fields, coded = prepare(dictionary, measurement, coding, start)
    costs: list[float] = []
    abandoned = False

    def observe(_: int, report: Any) -> bool:
        costs.append(report.contents.cost)
        return abandoned

    def spread(_: int, task: Callable[[int, int], None], job: int, count: int) -> None:
        list(workers.map(task, [job] * count, range(count)))

    learning = CLearning(ctypes.sizeof(CLearning), whole(rounds, "rounds"), whole(updates, "updates"),
                         whole(rate, "rate"), Observer(observe), Spreader(spread) if threads > 1 else Spreader(0))
    # On the main thread Ctrl-C would land in a callback, where ctypes drops exceptions.
    with ThreadPoolExecutor(threads) as workers, ThreadPoolExecutor(1) as caller:
        try:
            return Learned(caller.submit(Dictionary._new, "learn", dictionary.handle, measurement.handle, fields,
                                         byref(learning), *coded).result(), *coded, costs)
        finally:
            abandoned = True
