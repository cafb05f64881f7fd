"""A loss on the loudness of each critical band, which follows the ear better than the waveform's error does."""
import functools

import torch
from shape import rate_factor
from torch import Tensor

# At the base rate. The long window tells a voice's partials apart, and the short one hears a click between them.
WINDOWS = (1536, 384)
POWER = 0.15
# Sound that was added is heard more than sound that is missing.
ADDED_WEIGHT = 3


@functools.cache
def half_bark_bands(size: int, rate: int) -> Tensor:
    """[bin][band]"""
    hertz = torch.arange(size // 2 + 1) * (rate / size)
    bark = 13 * torch.atan(0.00076 * hertz) + 3.5 * torch.atan((hertz / 7500) ** 2)
    return (1 - (2 * bark[:, None] - torch.arange(1, int(2 * bark[-1]))).abs()).relu()


def band_energies(audio: Tensor, size: int, count: int, rate: int) -> Tensor:
    """[stream][channel][window][band], for the last `count` windows that overlap by half."""
    pieces = audio[..., -(count + 1) * size // 2:].unfold(-1, size, size // 2)
    spectra = torch.fft.rfft(pieces * (torch.hann_window(size) * (WINDOWS[0] / size) ** 0.5))
    return (spectra.real**2 + spectra.imag**2) @ half_bark_bands(size, rate)


def loudness_loss(clean: Tensor, damaged: Tensor, repaired: Tensor, emphasis: Tensor, rate: int) -> Tensor:
    """For frames, [stream][channel][sample], that clip near 1. `emphasis` weighs the look-ahead's samples."""
    lookahead, loss = len(emphasis), torch.zeros(())
    for length in WINDOWS:
        size = int(length * rate_factor(rate))
        count = max(lookahead // (size // 2), 1)
        weights = emphasis[(lookahead - torch.arange(count, 0, -1) * (size // 2)).clamp_min(0)]
        truth, given, made = (band_energies(audio, size, count, rate) for audio in (clean, damaged, repaired))
        floor = 1e-6 * truth.amax((-2, -1), keepdim=True) + 1e-6
        truth, given, made = ((energies + floor) ** POWER for energies in (truth, given, made))
        left, before, whole = ((errors**2 * torch.where(errors > 0, ADDED_WEIGHT, 1)).sum((1, 3)) @ weights
                               for errors in (made - truth, given - truth, -truth))
        loss = loss + (left / (0.1 * before + 1e-5 * whole)).log1p().sum()
    return loss / len(WINDOWS)
