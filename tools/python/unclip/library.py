"""Loads libunclip, and turns its statuses into exceptions."""
import ctypes
import numbers
import os
import weakref
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

SONAME = "libunclip.so.0"
ERR_NOMEM, ERR_IO = 2, 6


class Error(ValueError):
    """A value that the library refuses."""


def locate() -> str:
    """A checkout's own build, or the link that an install leaves here, or else what the system's loader finds."""
    here = Path(__file__).resolve().parent
    in_checkout = (here.parent / "meson.build").exists()
    own = (here.parents[2] / os.environ.get("BUILD", "build") / "src" if in_checkout else here) / SONAME
    return os.environ.get("UNCLIP_LIBRARY") or (str(own) if in_checkout or own.exists() else SONAME)


PATH = locate()
try:
    c = ctypes.CDLL(PATH, use_errno=True)
except OSError as error:
    raise ImportError(f"{error}; build or install libunclip, or set UNCLIP_LIBRARY to its path") from error
c.unclip_strerror.restype = c.unclip_version.restype = c.unclip_kernels_name.restype = ctypes.c_char_p
c.unclip_get.restype = c.unclip_read_meter.restype = c.unclip_dictionary_fact.restype = ctypes.c_double
c.unclip_dictionary_preset.restype = ctypes.c_void_p

version: str = c.unclip_version().decode()
kernels: str = c.unclip_kernels_name().decode()


def call(name: str, *arguments: Any) -> None:
    """unclip_<name>(), which returns a status. The only bytes that any call takes are a path."""
    status = getattr(c, f"unclip_{name}")(*(a.ctypes if isinstance(a, np.ndarray) else a for a in arguments))
    if status == ERR_IO:
        path = next(os.fsdecode(a) for a in arguments if isinstance(a, bytes))
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), path)
    if status:
        raise (MemoryError if status == ERR_NOMEM else Error)(f"unclip_{name}: {c.unclip_strerror(status).decode()}")


class Handle(ctypes.c_void_p):
    """A pointer that the library owns, or that `new` frees with the last reference."""

    @classmethod
    def new(cls, name: str, free: str, *arguments: Any) -> "Handle":
        handle = cls()
        call(name, ctypes.byref(handle), *arguments)
        # Not at exit, when another thread may still be inside the library.
        weakref.finalize(handle, getattr(c, f"unclip_{free}"), ctypes.c_void_p(handle.value)).atexit = False
        return handle

    def __reduce__(self) -> NoReturn:
        raise TypeError("this lives in the library's memory, so it cannot be pickled or deep-copied; make it in the "
                        "process that uses it")


def whole(value: float, name: str) -> int:
    """ctypes would wrap a count that does not fit."""
    if not isinstance(value, numbers.Real) or not 0 <= value < 2**31 or value != int(value):
        raise Error(f"{name} must be a whole number from 0 to {2**31 - 1}, not {value!r}")
    return int(value)


def choice(value: str, name: str, choices: tuple[str, ...]) -> int:
    if value not in choices:
        raise Error(f"{name} takes one of {', '.join(choices)}, not {value!r}")
    return choices.index(value)


def matrix(values: Any, name: str, shape: tuple[int, ...] | None = None, dtype: str = "f4") -> np.ndarray:
    """Rows as the library reads them. The shape is checked here, since C sees only a pointer."""
    rows = np.ascontiguousarray(values, dtype)
    if rows.ndim != 2 or rows.shape != (shape or rows.shape):
        raise Error(f"{name} must have the shape {shape or '(rows, columns)'}, not {rows.shape}")
    return rows
