"""A pool of excerpts that are being repaired, each at its own hop.

A training step moves a few of them on by one hop. So the solver learns from the states that it makes
itself, and yet successive steps see different sound."""
import excerpts
import numpy as np
import torch
import torch.nn.functional as F
from loudness import loudness_loss
from model import Dictionary, State, blended, played, window_places
from torch import Tensor

POOR_RATIO = 0.12
LIGHT_SHARE = 0.33  # of the steps, where the dictionary has a schedule for light damage


class Streams:
    def __init__(self, dictionary: Dictionary, recordings: list[excerpts.Recording], channels: int, rate: int,
                 count: int, rng: np.random.Generator, loudness_weight: float = 0):
        self.dictionary, self.recordings, self.channels, self.rate, self.rng = \
            dictionary, recordings, channels, rate, rng
        self.loudness_weight = loudness_weight
        self.shape = shape = dictionary.shape.at(rate)
        self.hops = max(56, 16384 // dictionary.shape.hop)
        self.clean = torch.zeros(count, channels, shape.frame + (self.hops - 1) * shape.hop)
        self.clipped = torch.zeros_like(self.clean)
        self.state = State.blank(count, channels, shape.frame)
        self.hop = torch.zeros(count, dtype=torch.long)
        self.end = torch.from_numpy(rng.integers(self.hops // 4, self.hops, count))
        self.damaged = torch.zeros(count, self.hops)  # samples a channel, in each look-ahead
        self.heard = torch.zeros(count, channels, shape.frame - shape.lookahead)  # the corrections that were played
        # The damage in an excerpt's typical hop, and the sums of damage and of error that it has played.
        self.totals = torch.zeros(count, 3)
        for stream in range(count):
            self.restart(stream)
        # A sample's error counts by the share of its final weight that it has gathered.
        blend = F.pad((np.pi / 2 * window_places(shape)).sin()[-shape.lookahead:] ** 1.4,
                      (0, -shape.lookahead % shape.hop))
        gathered = blend.view(-1, shape.hop).flip(0).cumsum(0).flip(0)
        self.emphasis = ((gathered / gathered[0])**2).flatten()[:shape.lookahead].clamp_min(0.01)
        self.emphasis[shape.hop:] *= 0.5

    def restart(self, stream: int) -> None:
        shape = self.shape
        length = shape.fall + (self.hops - 1) * shape.hop
        backward = shape.backward_block > 0 and self.rng.random() < 0.5
        excerpt = excerpts.draw(self.recordings, self.channels, length, self.rate, backward, self.rng)
        for store, samples in zip((self.clean, self.clipped), excerpt):
            store[stream, :, -length:] = torch.from_numpy(samples)
        lost = (self.clean[stream] - self.clipped[stream])[:, shape.frame - shape.lookahead:]
        ahead = (lost**2).sum(0).unfold(0, shape.lookahead, shape.hop).sum(1)
        self.damaged[stream] = (lost != 0).float().mean(0).unfold(0, shape.lookahead, shape.hop).sum(1)
        typical = ahead.sum() / ((ahead > 0).sum() + 1e-9) * (shape.hop / shape.lookahead) + 1e-9
        self.totals[stream] = typical * torch.tensor([1, 1, 0.1])
        self.hop[stream] = 0
        for array in (*self.state, self.heard):
            array[stream] = 0

    def frames(self, store: Tensor, chosen: Tensor) -> Tensor:
        return store.unfold(2, self.shape.frame, self.shape.hop)[chosen, :, self.hop[chosen]].contiguous()

    def states(self, chosen: Tensor) -> State:
        return State(*(array.index_select(0, chosen) for array in self.state))

    def advance(self, chosen: Tensor, state: State) -> None:
        advanced = self.dictionary.advance(self.frames(self.clipped, chosen), state, self.rate)
        for array, moved in zip(self.state, advanced):
            array.index_copy_(0, chosen, moved)
        now = blended(state)[..., -self.shape.lookahead:][..., :self.shape.hop]
        self.heard[chosen] = torch.cat([self.heard[chosen, :, self.shape.hop:], now], -1)
        self.hop[chosen] += 1
        for stream in chosen[self.hop[chosen] >= self.end[chosen]].tolist():
            self.end[stream] = self.hops
            self.restart(stream)

    def choose(self, count: int) -> tuple[Tensor, bool]:
        """Streams with damage in their look-ahead, and whether it is light. Some others move on meanwhile, unsolved."""
        # Both schedules learn the frames near the limit.
        limit = self.shape.light_limit * 2 ** self.rng.uniform(-0.7, 0.7)
        while True:
            order = torch.from_numpy(self.rng.permutation(len(self.hop)))
            ready = self.damaged[order, self.hop[order]] > 0
            idle = order[~ready][:count]
            if len(idle) == count or ready.sum() < count:
                self.advance(idle, self.states(idle))
            if ready.sum() >= count:
                light = self.damaged[order, self.hop[order]][ready] <= limit
                wanted = bool(light.all() or light.any() and self.rng.random() < LIGHT_SHARE)
                return order[ready][light == wanted][:count], wanted

    def step(self, count: int, iterations: int, bend: float) -> tuple[Tensor, float]:
        """The loss of one hop on `count` streams, and their mean gain so far in dB."""
        (chosen, light), shape = self.choose(count), self.shape
        samples, before = self.frames(self.clipped, chosen), self.states(chosen)
        lost = self.frames(self.clean, chosen) - samples
        after = self.dictionary(samples, lost.sign(), before, self.rate, iterations, bend, light)
        corrections = played(before, after, shape)
        repaired = samples + torch.cat([self.heard[chosen], corrections], -1)
        audible = loudness_loss(samples + lost, samples, repaired, self.emphasis, self.rate)
        lost = lost[..., -shape.lookahead:]
        error = ((corrections - lost)**2).sum(1)
        self.totals[chosen, 1] += (lost[..., :shape.hop]**2).sum((1, 2))
        self.totals[chosen, 2] += error[:, :shape.hop].detach().sum(1)
        typical, damage, errors = self.totals[chosen].unbind(1)
        # Gain is the log of a file's whole error, so a hop counts relative to its excerpt's error. An excerpt that
        # goes badly gets no such discount: it would be the one that spoils its file.
        usual = typical * (errors / damage).clamp_max(POOR_RATIO) * (self.emphasis.sum() / shape.hop)
        self.advance(chosen, State(*(array.detach() for array in after)))
        waveform = 2 * (error @ self.emphasis / (4 * usual)).log1p().sum()
        return waveform + self.loudness_weight * audible, float((damage / errors).log10().mean() * 10)

    def state_dict(self) -> dict[str, Tensor]:
        return {"clean": self.clean, "clipped": self.clipped, "hop": self.hop, "end": self.end,
                "damaged": self.damaged, "totals": self.totals, "heard": self.heard, **self.state._asdict()}

    def load_state_dict(self, saved: dict[str, Tensor]) -> None:
        for name, array in self.state_dict().items():
            array.copy_(saved[name])
