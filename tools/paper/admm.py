"""The constrained baseline, min |a|_1 with D a in a box. admm.c iterates; this factors the matrices."""
import ctypes
from dataclasses import dataclass
from pathlib import Path

import numpy as np

LENGTH, ATOMS = 32, 64


@dataclass(frozen=True)
class Variant:
    inner_iterations: int
    rho: float
    weight: float  # of the box against the code, in the inner problem


# As the paper describes it: each iteration projects onto {a: D a in the box}, which takes a loop of its own.
NESTED = Variant(inner_iterations=400, rho=10.0, weight=1.0)
# One inner iteration makes it the ADMM that splits off D a as well. It has the same solutions.
SPLIT = Variant(inner_iterations=1, rho=10.0, weight=1.0)


class Method(ctypes.Structure):
    _fields_ = [*((name, ctypes.c_void_p) for name in ("dictionary", "smoother", "lift")),
                *((name, ctypes.c_float) for name in ("threshold", "tolerance", "inner_tolerance")),
                *((name, ctypes.c_uint32) for name in ("iterations", "inner_iterations"))]


class Admm:
    def __init__(self, build: Path) -> None:
        self.path = build / "tools/paper/admm.so"
        self.module = ctypes.CDLL(str(self.path))

    def solve(self, variant: Variant, atoms: np.ndarray, box: tuple[np.ndarray, np.ndarray], iterations: int,
              tolerance: float) -> tuple[np.ndarray, float, float]:
        """The codes, and the mean counts of outer and inner iterations. `atoms` is D^T."""
        lo, hi = (np.ascontiguousarray(side, "f4") for side in box)
        if atoms.shape != (ATOMS, LENGTH) or lo.shape[1:] != (LENGTH,) or lo.shape != hi.shape:
            raise ValueError(f"ADMM is compiled for {ATOMS} atoms of {LENGTH} samples")
        gram = atoms.T.astype("f8") @ atoms
        inverse = np.linalg.inv(np.eye(LENGTH) / variant.weight + gram)
        matrices = [np.ascontiguousarray(matrix, "f4") for matrix in (atoms.T, gram @ inverse, atoms @ inverse)]
        method = Method(*(matrix.ctypes.data for matrix in matrices), 1 / variant.rho, tolerance, tolerance,
                        iterations, variant.inner_iterations)
        codes, effort = np.zeros((len(lo), ATOMS), "f4"), np.zeros(2, "u8")
        self.module.admm_solve(codes.ctypes, lo.ctypes, hi.ctypes, ctypes.c_size_t(len(lo)), ctypes.byref(method),
                               effort.ctypes)
        return codes, effort[0] / len(lo), effort[1] / len(lo)
