"""Presets, .ucd files and matrices of atoms."""
import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .library import Error, Handle, c, call, matrix, whole

FRAME, ATOMS, SPARSITY, RATE, SQUARED_NORM = range(5)


def c_string(text: str | os.PathLike[str]) -> bytes:
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise Error(f"{text!r} holds a null character")
    return encoded


@dataclass(frozen=True, eq=False)
class Dictionary:
    """Make one with a class method. Only a dense one has atoms to read, and can code and learn."""
    handle: Handle

    @classmethod
    def _new(cls, name: str, *arguments: Any) -> "Dictionary":
        return cls(Handle.new(name, "dictionary_free", *arguments))

    @classmethod
    def preset(cls, name: str) -> "Dictionary":
        address = c.unclip_dictionary_preset(c_string(name))
        if not address:
            raise Error(f"there is no preset {name!r}; Dictionary.load() reads a file")
        return cls(Handle(address))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Dictionary":
        return cls._new("dictionary_load", c_string(path))

    @classmethod
    def dct(cls, frame: int = 256, atoms: int = 512, sparsity: int = 32) -> "Dictionary":
        return cls._new("dictionary_dct", whole(frame, "frame"), whole(atoms, "atoms"), whole(sparsity, "sparsity"))

    @classmethod
    def from_atoms(cls, atoms: ArrayLike, sparsity: int = 1, rate: int = 0) -> "Dictionary":
        """One atom a row, of about unit norm. A rate of 0 stands for any."""
        rows = matrix(atoms, "atoms")
        return cls._new("dictionary_from_atoms", rows, rows.shape[1], len(rows), whole(sparsity, "sparsity"),
                        whole(rate, "rate"))

    def save(self, path: str | os.PathLike[str]) -> None:
        call("dictionary_save", self.handle, c_string(path))

    def _fact(self, which: int) -> float:
        value: float = c.unclip_dictionary_fact(self.handle, which)
        if math.isnan(value):
            raise Error("this needs a dense dictionary, such as Dictionary.dct()")
        return value

    @property
    def shape(self) -> tuple[int, int]:
        """The count of atoms, and their length."""
        return int(self._fact(ATOMS)), int(self._fact(FRAME))

    @property
    def sparsity(self) -> int:
        return int(self._fact(SPARSITY))

    @property
    def rate(self) -> int:
        return int(self._fact(RATE))

    @property
    def squared_norm(self) -> float:
        return self._fact(SQUARED_NORM)

    @property
    def atoms(self) -> np.ndarray:
        rows = np.empty(self.shape, "f4")
        call("dictionary_atoms", self.handle, rows)
        return rows
