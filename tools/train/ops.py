"""The solver's heavy steps as PyTorch functions, run by the C in native/. reference.py defines their results."""
import ctypes
import functools
import math
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import torch
from constants import SOURCE, C, level_flags
from torch import Tensor

HERE = Path(__file__).resolve().parent
# Not -ffast-math, which would change the floating-point mode of the whole process.
FLAGS = ["-O3", "-fPIC", "-D_GNU_SOURCE", "-fno-math-errno", "-fno-trapping-math", "-fno-signed-zeros",
         "-fassociative-math", "-ffp-contract=fast"]


@functools.cache
def library() -> ctypes.CDLL:
    """Compiled at each start, so that a run can resume on another CPU."""
    kernels = SOURCE / "kernels"
    sources = [*sorted(HERE.glob("native/*.c")), *(kernels / name for name in ("choose.c", "fft.c", "plain.c"))]
    levels = level_flags()
    with tempfile.TemporaryDirectory() as folder:
        built = f"{folder}/native.so"
        compiler = [os.environ.get("CC", "cc"), f"-I{SOURCE}"]
        for level, flags in levels.items():
            subprocess.run([*compiler, *FLAGS, *flags, "-c", f"{kernels / level}.c", "-o", f"{folder}/{level}.o"],
                           check=True)
        subprocess.run([*compiler, *FLAGS, "-march=native", "-shared", *map(str, sources),
                        *(f"{folder}/{level}.o" for level in levels), "-o", built, "-lm"], check=True)
        loaded = ctypes.CDLL(built)
    loaded.frame_space_new.restype = ctypes.c_void_p
    return loaded


def word(value: Tensor | int) -> int:
    if isinstance(value, Tensor):
        assert value.is_contiguous()
        return value.data_ptr()
    return value


def call(name: str, *arguments: Tensor | int | tuple[Tensor | int, ...]) -> None:
    """A tuple is passed as a pointer to a struct of sizes and pointers."""
    getattr(library(), name)(*((ctypes.c_size_t * len(a))(*map(word, a)) if isinstance(a, tuple)
                               else ctypes.c_size_t(word(a)) for a in arguments))


@functools.cache
def space(channels: int, size: int, fine_bins: int) -> int:
    address = library().frame_space_new(*map(ctypes.c_size_t, (channels, size, fine_bins)))
    if not address:
        raise MemoryError
    return int(address)


def row_count(bins: int, fine_bins: int) -> int:
    return min(bins, fine_bins) + max(bins - fine_bins, 0) // C.POOL


def power(frames: Tensor) -> Tensor:
    batch, channels, size = frames.shape
    out = torch.empty(batch, channels**2, size // 2)
    call("power_forward", space(channels, size, size), batch, frames.detach().contiguous(), out)
    return out


def past_levels(past: Tensor, axis: Tensor, fine_bins: int) -> tuple[Tensor, Tensor]:
    batch, pasts, arrays, bins = past.shape
    channels = 1 if arrays == 1 else 2
    out = torch.empty(batch, channels, 2 * pasts, row_count(bins, fine_bins))
    energies = torch.empty(batch, channels, 2, bins)
    call("past_forward", space(channels, 2 * bins, fine_bins), batch, pasts, past.contiguous(), axis, out, energies)
    return out, energies


class Levels(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *arguments: Any, **_: Any) -> Tensor:
        frames, axis, fine_bins = arguments
        batch, channels, size = frames.shape
        out = torch.empty(batch, channels, 2, row_count(size // 2, fine_bins))
        ctx.space = space(channels, size, fine_bins)
        call("levels_forward", ctx.space, batch, frames, axis, out)
        ctx.save_for_backward(frames, axis, out)
        return out

    @staticmethod
    def backward(ctx: Any, *gradients: Any) -> Any:
        frames, axis, out = ctx.saved_tensors
        gradient = torch.empty_like(frames)
        call("levels_backward", ctx.space, len(frames), frames, axis, out, gradients[0].contiguous(), gradient)
        return gradient, None, None


class Ista(torch.autograd.Function):
    # Near its threshold the shrinkage magnifies differences, and now and then a stream's gradient grows by many
    # powers of ten. Each stream's is cut to this size, measured at the networks' outputs.
    largest_gradient = math.inf

    @staticmethod
    def forward(ctx: Any, *arguments: Any, **_: Any) -> tuple[Tensor, Tensor]:
        *learned, side, energies, fine_bins = arguments
        learned = [array.contiguous() for array in learned]
        batch, channels, size = side.shape
        ctx.sizes = space(channels, size, fine_bins), batch, len(learned[-1])
        estimate, previous = torch.empty_like(side), torch.empty_like(side)
        call("ista_forward", *ctx.sizes, tuple(learned), side, energies, estimate, previous)
        ctx.save_for_backward(*learned, side, energies)
        return estimate, previous

    @staticmethod
    def backward(ctx: Any, *gradients: Any) -> Any:
        *learned, side, energies = ctx.saved_tensors
        out = (*(g.clone(memory_format=torch.contiguous_format) for g in gradients),
               *map(torch.zeros_like, learned[2:-1]), torch.zeros(len(side), *learned[-1].shape))
        call("ista_backward", *ctx.sizes, tuple(learned), side, energies, out)
        excess = out[3].flatten(1).norm(dim=1) / Ista.largest_gradient
        for stream in (~(excess <= 1)).nonzero().flatten().tolist():
            for array in out:
                array[stream] = (array[stream] / excess[stream]).nan_to_num(0, 0, 0)
        return *out[:-1], out[-1].sum(0), None, None, None


class Network(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *arguments: Any, **_: Any) -> Tensor:
        inputs, first, second, taps = arguments
        batch, parts, channels, rows = inputs.shape
        ctx.shape = batch * parts, channels, rows, len(taps), len(first), len(second), taps
        ctx.arrays = tuple(a.contiguous() for a in (inputs, first[:, :-1], first[:, -1], second[:, :-1], second[:, -1]))
        out = torch.empty(batch, parts, len(second), rows)
        call("network_forward", ctx.shape, ctx.arrays, out)
        return out

    @staticmethod
    def backward(ctx: Any, *gradients: Any) -> Any:
        out = tuple(map(torch.zeros_like, ctx.arrays))
        call("network_backward", ctx.shape, ctx.arrays, gradients[0].contiguous(), out)
        return out[0], torch.column_stack(out[1:3]), torch.column_stack(out[3:]), None


levels, ista, network = Levels.apply, Ista.apply, Network.apply
