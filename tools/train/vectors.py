#!/usr/bin/python3
"""Writes the vectors with which the tests compare the C solver and the trainer.

    tools/train/vectors.py tests/solver/data/version-1.ucd tests/solver/data/vectors.bin

The file holds, as little-endian floats, for each case: its rate, channels, frames, iterations and lambda,
then the clipped channels, then what the trainer's plain PyTorch makes of them."""
import argparse
from pathlib import Path

import reference
import torch
import torch.nn.functional as F
import ucd
from model import Dictionary, State, played
from torch import Tensor

CLIP_LEVEL, DEFAULT_LAMBDA, HOPS = 0.25, 1e-3, 10
# Rate, channels, iterations (0 for the trained count) and lambda.
CASES = ((48000, 1, 0, 1e-3), (44100, 2, 0, 1e-3), (8000, 2, 19, 2e-3), (96000, 1, 4, 1e-3), (16000, 1, 100, 3e-4))


@torch.no_grad()
def restore(dictionary: Dictionary, clipped: Tensor, rate: int, iterations: int = 0, bend: float = 1) -> Tensor:
    """Repairs [channel][sample], clipped at 1, hop by hop as the library does."""
    shape, length = dictionary.shape.at(rate), clipped.shape[1]
    padded = F.pad(clipped, (shape.frame - shape.hop, shape.lookahead + shape.hop))
    state, corrections = State.blank(1, len(clipped), shape.frame), []
    for frame in padded.unfold(1, shape.frame, shape.hop).unbind(1):
        samples = frame[None].contiguous()
        side = samples.sign() * (samples.abs() >= 1)
        damaged = float(side[..., -shape.lookahead:].abs().sum()) / len(clipped)
        light = shape.light_stages > 0 and damaged <= shape.light_limit
        solved = dictionary(samples, side, state, rate, iterations, bend, light) if damaged else state
        corrections.append(played(state, solved, shape)[0, :, :shape.hop])
        state = dictionary.advance(samples, solved, rate)
    return clipped + torch.cat(corrections, 1)[:, shape.lookahead - shape.hop:][:, :length]


def swelling_chord(channels: int, length: int, rate: int) -> Tensor:
    """Clean at first, and then ever more clipped."""
    pitches = torch.tensor([196.0, 311.0, 588.0, 933.0, 1567.0, 3100.0])[:, None]
    phases = 6.3 * torch.rand(channels, len(pitches), 1)
    partials = torch.sin(2 * torch.pi * pitches * torch.arange(length) / rate + phases) * (196 / pitches)
    clean = (partials.sum(1) + 0.02 * torch.randn(channels, length)) * torch.linspace(0.3, 1.8, length)
    # The library counts a sample that is a hair under the level as clipped.
    return torch.where(clean.abs() > 0.99, clean.sign(), clean)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("dictionary", type=Path)
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    dictionary = ucd.read(arguments.dictionary)
    dictionary.steps = reference
    torch.manual_seed(1)
    arrays = []
    for rate, channels, iterations, last_lambda in CASES:
        iterations = min(iterations, 4 * dictionary.shape.iterations)
        length = HOPS * dictionary.shape.at(rate).hop
        clipped = swelling_chord(channels, length, rate)
        ratio = last_lambda / DEFAULT_LAMBDA
        restored = restore(dictionary, clipped, rate, iterations, ratio * max(ratio, 1) ** 0.5)
        arrays += [torch.tensor([rate, channels, length, iterations or dictionary.shape.iterations, last_lambda]),
                   CLIP_LEVEL * clipped.flatten(), CLIP_LEVEL * restored.flatten()]
    arguments.output.write_bytes(torch.cat(arrays).numpy().astype("<f4").tobytes())


if __name__ == "__main__":
    main()
