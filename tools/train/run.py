"""A training run: its steps, and all that must be saved to resume it."""
import math
from typing import Any

import numpy as np
import ops
import torch
from constants import C
from excerpts import Recording
from model import Dictionary
from optimiser import WhitenedAdam
from streams import Streams

# Channels, rate and share of the steps. The low rates have fewer bins, and clip with more aliasing.
POOLS = ((1, C.BASE_RATE, 0.44), (2, C.BASE_RATE, 0.34), (1, 16000, 0.16), (1, 8000, 0.06))
# Users change `iterations` and `lambda`, and overload cuts iterations, so some steps do too: a factor, and its share.
ITERATION_FACTORS = ((1, 0.78), (0.75, 0.05), (0.5, 0.12), (0.25, 0.02), (2, 0.025), (4, 0.005))
BENT_SHARE = 0.04
WARM_UP_STEPS = 100
# Most streams stay well under this.
LARGEST_GRADIENT = 0.5


class Run:
    def __init__(self, dictionary: Dictionary, recordings: list[Recording], steps: int, batch: int,
                 learning_rate: float, seed: int, loudness_weight: float = 0):
        self.dictionary, self.steps, self.batch, self.learning_rate = dictionary, steps, batch, learning_rate
        ops.Ista.largest_gradient = LARGEST_GRADIENT
        self.rng = np.random.default_rng(seed)
        self.pools = [Streams(dictionary, recordings, channels, rate, (12 if share > 0.1 else 6) * batch // channels,
                              self.rng, loudness_weight) for channels, rate, share in POOLS]
        self.optimiser = WhitenedAdam(dictionary.parameters())
        self.done, self.usual_norms = 0, [float(batch)] * len(POOLS)
        self.gains: list[float] = []

    def step(self) -> None:
        index = self.rng.choice(len(POOLS), p=[share for *_, share in POOLS])
        pool = self.pools[index]
        factors, shares = zip(*ITERATION_FACTORS)
        iterations = max(1, round(self.dictionary.shape.iterations * self.rng.choice(factors, p=shares)))
        bend = 10 ** self.rng.uniform(-1.5, 0.7) if self.rng.random() < BENT_SHARE else 1
        loss, gain = pool.step(self.batch // pool.channels, iterations, bend)
        self.optimiser.zero_grad()
        loss.backward()
        # A rare frame has a huge gradient through the many iterations.
        limit = 1.5 * self.usual_norms[index]
        norm = float(torch.nn.utils.clip_grad_norm_(self.dictionary.parameters(), limit))
        self.done += 1
        if math.isfinite(norm):
            self.usual_norms[index] += 0.03 * (min(norm, limit) - self.usual_norms[index])
            share = min(self.done / WARM_UP_STEPS, 1, 1.5 * (1 - self.done / self.steps) + 0.01)
            self.optimiser.param_groups[0]["lr"] = self.learning_rate * share
            # Whitening also moves what has no gradient, and the blend's powers would drift out of their range.
            blend_powers = self.dictionary.windows.data[1, C.WINDOW_KNOTS:]
            held = blend_powers.clone()
            self.optimiser.step()
            blend_powers.copy_(held)
            self.gains.append(gain)

    def state_dict(self) -> dict[str, Any]:
        return {"dictionary": self.dictionary.state_dict(), "optimiser": self.optimiser.state_dict(),
                "pools": [pool.state_dict() for pool in self.pools], "rng": self.rng.bit_generator.state,
                "done": self.done, "usual_norms": self.usual_norms}

    def load_state_dict(self, saved: dict[str, Any]) -> None:
        self.dictionary.load_state_dict(saved["dictionary"])
        self.optimiser.load_state_dict(saved["optimiser"])
        for pool, state in zip(self.pools, saved["pools"]):
            pool.load_state_dict(state)
        self.rng.bit_generator.state = saved["rng"]
        self.done, self.usual_norms = saved["done"], saved["usual_norms"]
