"""The steps of ops.py in plain PyTorch: slow, and the definition that the C is tested against.

Frames are [stream][channel][sample]. src/kernels/kernels.h explains power, parts and axis."""
import math

import torch
import torch.nn.functional as F
from constants import C
from torch import Tensor

SPLIT_GUARD = 1.00001


def half_bin_turn(size: int) -> Tensor:
    return torch.polar(torch.ones(size), torch.arange(size) * (math.pi / size))


def transform(frames: Tensor) -> Tensor:
    size = frames.shape[-1]
    return torch.fft.ifft(frames * half_bin_turn(size), norm="forward")[..., :size // 2]


def transform_back(spectra: Tensor) -> Tensor:
    size = 2 * spectra.shape[-1]
    return 2 * (torch.fft.fft(spectra, size, norm="forward") / half_bin_turn(size)).real


def spectral_power(spectra: Tensor) -> Tensor:
    energy = spectra.real**2 + spectra.imag**2
    if spectra.shape[1] == 1:
        return energy
    cross = spectra[:, 0] * spectra[:, 1].conj()
    return torch.stack([energy.mean(1), (energy[:, 0] - energy[:, 1]) / 2, cross.real, cross.imag], 1)


def power(frames: Tensor) -> Tensor:
    return spectral_power(transform(frames.detach()))


def beside(values: Tensor) -> Tensor:
    padded = F.pad(values, (1, 1))
    return padded[..., :-2] + padded[..., 2:]


def energies(stokes: Tensor, axis: Tensor) -> Tensor:
    """[stream][part][own, beside][bin]"""
    both = torch.stack([stokes, beside(stokes)], 2)
    if stokes.shape[1] == 1:
        return both
    total, along = SPLIT_GUARD * both[:, 0], (both[:, 1:] * axis[:, :, None]).sum(1)
    return torch.stack([total + along, total - along], 1)


def row_levels(energy: Tensor, fine_bins: int) -> Tensor:
    high = energy[..., fine_bins:]
    pooled = high.reshape(*high.shape[:-1], high.shape[-1] // C.POOL, C.POOL).mean(-1)
    return C.LEVEL_SLOPE * ((torch.cat([energy[..., :fine_bins], pooled], -1) + C.LEVEL_FLOOR).log() + C.LEVEL_OFFSET)


def past_levels(past: Tensor, axis: Tensor, fine_bins: int) -> tuple[Tensor, Tensor]:
    """The levels of each past, and the energies of the first two."""
    energy = torch.cat([energies(one, axis.detach()) for one in past.unbind(1)], 2)
    return row_levels(energy, fine_bins), energy[:, :, 0:4:2]


def levels(frames: Tensor, axis: Tensor, fine_bins: int) -> Tensor:
    return row_levels(energies(spectral_power(transform(frames)), axis.detach()), fine_bins)


def shrink(spectra: Tensor, gains: Tensor, axis: Tensor) -> Tensor:
    if spectra.shape[1] == 1:
        return gains * spectra
    left, right = spectra.unbind(1)
    cross = torch.complex(axis[:, 1], axis[:, 2])
    mirrored = torch.stack([axis[:, 0] * left + cross * right, cross.conj() * left - axis[:, 0] * right], 1)
    return gains.mean(1, keepdim=True) * spectra + (gains[:, :1] - gains[:, 1:]) / 2 * mirrored


def ista(estimate: Tensor, previous: Tensor, anchor: Tensor, outputs: Tensor, axis: Tensor, schedule: Tensor,
         side: Tensor, past: Tensor, fine_bins: int) -> tuple[Tensor, Tensor]:
    """A sample may pass its `anchor` toward its `side` (1, -1, or 0 if it is reliable)."""
    by_row = (C.WEIGHT_SLOPE * outputs).clamp(-C.WEIGHT_LIMIT, C.WEIGHT_LIMIT).exp()
    weights = torch.cat([by_row[..., :fine_bins], by_row[..., fine_bins:].repeat_interleave(C.POOL, -1)], -1)
    offset = (weights[:, :, 1:3] * past).sum(2) + weights[:, :, 3]
    for scale, momentum, stride in schedule:
        spectra = transform(estimate)
        ratio = (scale * (weights[:, :, 0] * energies(spectral_power(spectra), axis)[:, :, 0] + offset)).clamp_max(1e9)
        fresh = transform_back(shrink(spectra, 1 - (ratio + 1) / (ratio**2 + ratio + 1), axis))
        moved = fresh + momentum * (fresh - previous) + stride * (fresh - estimate)
        estimate, previous = anchor + side * F.relu(side * (moved - anchor)), fresh
    return estimate, previous


def network(inputs: Tensor, first: Tensor, second: Tensor, taps: Tensor) -> Tensor:
    """Each tap names a channel of `inputs` and a shift along its rows. A matrix's last column is its bias."""
    padded, rows = F.pad(inputs, (32, 32)), inputs.shape[-1]
    columns = torch.stack([padded[:, :, channel, 32 + shift:32 + shift + rows] for channel, shift in taps.tolist()], 2)
    hidden = F.relu(first[:, :-1] @ columns + first[:, -1:])
    return second[:, :-1] @ hidden + second[:, -1:]
