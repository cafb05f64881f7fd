"""Repairs clipped audio in NumPy arrays, with libunclip. The manual is docs/python.md."""
from .dictionary import Dictionary
from .findings import Findings, Passage, scan
from .library import Error, kernels, version
from .sparse import Coded, Coding, Learned, Measurement, code, learn
from .stream import Meters, Parameter, Stream, restore

__all__ = ["Coded", "Coding", "Dictionary", "Error", "Findings", "Learned", "Measurement", "Meters", "Parameter",
           "Passage", "Stream", "code", "kernels", "learn", "restore", "scan", "version"]
