"""The streaming solver as a PyTorch module, one hop at a time. docs/method.md describes it."""
import functools
import math
from types import ModuleType
from typing import NamedTuple

import ops
import torch
import torch.nn.functional as F
from constants import C
from reference import beside
from shape import Shape
from torch import Tensor

PAST_SECONDS = (0.025, 0.12)
TINY = 1e-12
# The networks' four outputs at the start, and how far training lets them stray before it pulls them back.
USUAL_OUTPUTS = (torch.tensor([0.4, 0.15, 0.05, 1e-7]).log() / 3)[:, None]
OUTPUT_LEEWAY, OUTPUT_PULL = torch.tensor([[1.6], [1.6], [1.6], [3.4]]), 1e-4


class State(NamedTuple):
    """What streams carry from hop to hop. The first two are lined up with the coming frame."""
    corrections: Tensor  # [stream][channel][sample], summed with their weights
    weight: Tensor  # [stream][1][sample]
    past: Tensor  # [stream][last frame, recent mean, long mean][Stokes parameter][bin]

    @staticmethod
    def blank(streams: int, channels: int, frame: int) -> "State":
        return State(torch.zeros(streams, channels, frame), torch.zeros(streams, 1, frame),
                     torch.zeros(streams, C.PASTS, channels**2, frame // 2))


@functools.cache
def window_places(shape: Shape) -> Tensor:
    """0 to 1 where the window rises, and 1 to 2 where it falls."""
    middle, rise = torch.arange(shape.frame) + 0.5, shape.frame - shape.fall
    return torch.where(middle < rise, middle / rise, 1 + (middle - rise) / shape.fall)


@functools.cache
def knot_shares(shape: Shape, knots: int) -> Tensor:
    """[knot][sample], for straight lines between the knots."""
    return F.relu(1 - (window_places(shape) * ((knots - 1) / 2) - torch.arange(knots)[:, None]).abs())


@functools.cache
def row_places(shape: Shape, rate: int) -> Tensor:
    """Each row's frequency on a logarithmic scale, and whether it pools bins."""
    fine = min(shape.fine_bins, shape.frame // 2)
    centres = torch.cat([torch.arange(fine) + 0.5, torch.arange(fine, shape.frame // 2, C.POOL) + C.POOL / 2])
    hertz = (centres * (rate / shape.frame)).clamp_max(24000)
    return torch.stack([0.5 * ((hertz + 50) / 1000).log(), (centres > fine).float()])


@functools.cache
def context_taps() -> Tensor:
    shifted = [(2, sign * distance) for distance in (1, 2, 4, 8) for sign in (-1, 1)]
    return torch.tensor([(n, 0) for n in range(C.CONTEXT_ARRAYS)] + shifted, dtype=torch.int32)


@functools.cache
def stage_taps(memory: int, stage: int) -> Tensor:
    shifted = [(0, shift) for shift in (-1, 1, -2, 2)]
    shifted += [(C.STAGE_LEVELS + n, sign * C.DILATIONS[stage % len(C.DILATIONS)])
                for n in range(C.SHIFTED_MEMORY) for sign in (-1, 1)]
    return torch.tensor([(n, 0) for n in range(C.STAGE_LEVELS + memory)] + shifted, dtype=torch.int32)


def layer(*size: int, gain: float = 1) -> torch.nn.Parameter:
    """Random weights, and a last column of zero biases."""
    return torch.nn.Parameter(F.pad(torch.randn(*size) * (gain / math.sqrt(size[-1])), (0, 1)))


def pull_back(outputs: Tensor) -> None:
    """A saturated gain has no gradient, so nothing else stops its weights from drifting to extremes."""
    strayed = outputs.detach() - USUAL_OUTPUTS
    excess = strayed - torch.clamp(strayed, -OUTPUT_LEEWAY, OUTPUT_LEEWAY)
    outputs.register_hook(lambda gradient: gradient.add(excess, alpha=OUTPUT_PULL))


def other_part(levels: Tensor) -> Tensor:
    return levels.flip(1) if levels.shape[1] == 2 else torch.zeros_like(levels)


def unlikeness(a: Tensor, b: Tensor) -> Tensor:
    cosine = (a * b).sum(-1) / ((a * a).sum(-1) * (b * b).sum(-1) + TINY).sqrt()
    return 0.5 * (1.001 - cosine).log() + 1


def mean_direction(stokes: Tensor) -> Tensor:
    """Where a pair's sound sits, with bins weighted by amplitude. Its length is at most 1."""
    amplitude = (stokes[:, :1] + TINY).sqrt()
    return (stokes[:, 1:] / amplitude).sum(-1) / amplitude.sum(-1)


def window_net_inputs(start: Tensor, side: Tensor, past: Tensor) -> Tensor:
    """The frame's envelope and share of clipping, and how steady, tonal and coherent the past was."""
    envelope, share = (a.unflatten(-1, (C.SEGMENTS, -1)).mean(-1).mean(1) for a in (start**2, side.abs()))
    last, recent, long = past[:, :, 0].sqrt().unbind(1)
    facts = [unlikeness(last, recent), unlikeness(recent, long)]
    facts += [unlikeness(last[:, lag:], last[:, :-lag]) for lag in (1, 2, 4)]
    facts.append(0.5 * ((last.sum(-1)**2 + TINY) / ((last**2).sum(-1) + TINY)).log() - 1.5)
    if start.shape[1] == 2:
        total, tilt, real, imaginary = past[:, 2].unbind(1)
        cross, most = (real**2 + imaginary**2).sqrt().sum(-1), (total**2 - tilt**2).clamp_min(0).sqrt().sum(-1)
        facts += [torch.ones(len(start)), cross / (most + 1e-3 * total.sum(-1) + TINY),
                  mean_direction(past[:, 2])[:, 1:].norm(dim=1)]
    else:
        facts += [torch.zeros(len(start))] * 3
    return torch.cat([0.5 * (envelope + 1e-3).log(), 2 * share - 0.5, torch.stack(facts, 1)], 1)


def split_axis(now: Tensor, past: Tensor, logits: Tensor) -> Tensor:
    """The direction, bin by bin, that best parts a pair's sound from its rest."""
    last, recent, long = past[:, :, 1:].unbind(1)
    broad = mean_direction(past[:, 2])[..., None] * (past[:, 1, :1] + now[:, :1])
    sources = torch.stack([now[:, 1:], beside(now[:, 1:]), last, recent, beside(recent), long, beside(long), broad], 1)
    mixed = (logits[:, None, :-1].exp() @ sources.flatten(2)).unflatten(-1, (3, -1))[:, 0]
    trust = logits[:, -1, None, None].sigmoid()
    tilt, cross = mixed[:, :1] + TINY, trust * mixed[:, 1:]
    return torch.cat([tilt, cross], 1) * (tilt**2 + (cross**2).sum(1, keepdim=True) + TINY**2 * 1e-6).rsqrt()


class Dictionary(torch.nn.Module):
    def __init__(self, shape: Shape, steps: ModuleType = ops):
        super().__init__()
        self.shape, self.steps = shape, steps
        # For the window and the blend: knots of log gain, then the log of the sine's power as it rises and falls.
        self.windows = torch.nn.Parameter(F.pad(torch.tensor([[1, 0.6], [2, 1.6]]).log(), (C.WINDOW_KNOTS, 0)))
        self.warm_weight = torch.nn.Parameter(torch.tensor([[math.log(0.05)]]))
        stages = shape.stages + shape.light_stages
        # Per iteration: log lambda, the momentum's logit, and the stride before tanh.
        self.schedule = torch.nn.Parameter(torch.stack([
            torch.cat([torch.linspace(math.log(0.02), math.log(0.001), count * shape.stage_iterations)
                       for count in (shape.stages, shape.light_stages)]),
            torch.full((stages * shape.stage_iterations,), 2.2), torch.zeros(stages * shape.stage_iterations)]))
        self.window_first = layer(C.WINDOW_NET_HIDDEN, C.WINDOW_NET_INPUTS)
        self.window_second = layer(C.WINDOW_NET_OUTPUTS, C.WINDOW_NET_HIDDEN, gain=0.02)
        self.context_first = layer(shape.hidden, len(context_taps()))
        self.context_second = layer(shape.memory, shape.hidden)
        self.stage_first = layer(stages, shape.hidden, len(stage_taps(shape.memory, 0)))
        self.stage_second = layer(stages, C.WEIGHT_OUTPUTS + shape.memory, shape.hidden, gain=0.3)
        with torch.no_grad():
            self.stage_second[:, :C.WEIGHT_OUTPUTS] = 0
            self.stage_second[:, :C.WEIGHT_OUTPUTS, -1] = USUAL_OUTPUTS[:, 0]
            self.window_second[C.BEND_KNOTS:C.BEND_KNOTS + C.AXIS_SOURCES + 1, -1] = \
                torch.tensor([0.2, 0.2, 0.2, 0.5, 0.3, 1, 0.5, 0.5, 10]).log()

    def past_decays(self) -> Tensor:
        return torch.tensor([0, *(math.exp(-self.shape.hop / C.BASE_RATE / seconds) for seconds in PAST_SECONDS)])

    def base_windows(self, shape: Shape) -> Tensor:
        places = window_places(shape)
        # The blend's powers stay: they shape its older part, which the loss does not see.
        powers = torch.stack([self.windows[0, C.WINDOW_KNOTS:], self.windows[1, C.WINDOW_KNOTS:].detach()]).exp()
        return (torch.where(places < 1, powers[:, :1], powers[:, 1:]) * (math.pi / 2 * places).sin().log()
                + self.windows[:, :C.WINDOW_KNOTS] @ knot_shares(shape, C.WINDOW_KNOTS)).exp()

    def trained_steps(self) -> Tensor:
        """[iteration][1 / lambda^2, momentum, stride]"""
        log_lambda, momentum, stride = self.schedule
        return torch.stack([(-2 * log_lambda).exp(), momentum.sigmoid(), 0.3 * stride.tanh()], 1)

    def staged_steps(self, iterations: int, bend: float, light: bool) -> list[tuple[int, Tensor]]:
        """A schedule resampled as for `iterations` steps, with its last lambda times `bend`, cut into stages."""
        chosen, each = self.shape.stages_for(light), self.shape.stage_iterations
        iterations = math.ceil(iterations * len(chosen) / self.shape.stages)
        done = torch.arange(1, iterations + 1)
        trained = chosen.start * each + torch.div(done * len(chosen) * each - 1, iterations, rounding_mode="floor")
        steps = self.trained_steps()[trained] * F.pad(bend ** (-2 * done[:, None] / iterations), (0, 2), value=1)
        stages, counts = torch.div(trained, each, rounding_mode="floor").unique(return_counts=True)
        return list(zip(stages.tolist(), steps.split(counts.tolist())))

    def solve(self, start: Tensor, anchor: Tensor, side: Tensor, past: Tensor, choice: Tensor, rate: int,
              staged: list[tuple[int, Tensor]]) -> Tensor:
        """Consistent ISTA on windowed frames, with the shrinkage's weights set anew before each stage."""
        steps, fine = self.steps, self.shape.fine_bins
        streams, parts, size = start.shape
        axis = torch.zeros(streams, 3, size // 2)
        if parts == 2:
            axis = split_axis(steps.power(start), past, choice[:, C.BEND_KNOTS:-C.SUMMARY].clamp(-10, 10))
        fixed_axis = axis.detach()
        past_levels, energies = steps.past_levels(past, fixed_axis, fine)
        places = row_places(self.shape.at(rate), rate)
        role = torch.tensor([1.0, -1.0] if parts == 2 else [0.0])
        context = [past_levels, steps.levels(anchor, fixed_axis, fine), other_part(past_levels[:, :, 2:3]),
                   places[None, None], role[None, :, None, None], choice[:, None, -C.SUMMARY:, None]]
        memory = steps.network(torch.cat([a.expand(streams, parts, -1, places.shape[1]) for a in context], 2),
                               self.context_first, self.context_second, context_taps())
        estimate = previous = start
        firsts, seconds = self.stage_first.unbind(), self.stage_second.unbind()
        for stage, schedule in staged:
            now = steps.levels(estimate, fixed_axis, fine)
            inputs = torch.cat([now, steps.levels(estimate - anchor, fixed_axis, fine), other_part(now), memory], 2)
            taps = stage_taps(self.shape.memory, stage % self.shape.stages)
            outputs = steps.network(inputs, firsts[stage], seconds[stage], taps)
            outputs, change = outputs.split([C.WEIGHT_OUTPUTS, self.shape.memory], 2)
            memory = memory + change
            if outputs.requires_grad:
                pull_back(outputs)
            estimate, previous = steps.ista(estimate, previous, anchor, outputs, axis, schedule, side, energies, fine)
        return estimate

    def warm_start(self, samples: Tensor, state: State) -> Tensor:
        return samples + state.corrections / (state.weight + self.warm_weight.exp())

    def forward(self, samples: Tensor, side: Tensor, state: State, rate: int, iterations: int = 0,
                bend: float = 1, light: bool = False) -> State:
        """Solves one frame, scaled so that it clips near 1, and blends it into the state."""
        shape = self.shape.at(rate)
        start = self.warm_start(samples, state)
        facts = window_net_inputs(start.detach(), side, state.past)
        hidden = F.relu(facts @ self.window_first[:, :-1].T + self.window_first[:, -1])
        choice = hidden @ self.window_second[:, :-1].T + self.window_second[:, -1]
        bent = ((2 * (choice[:, :C.BEND_KNOTS] / 2).tanh()).exp() @ knot_shares(shape, C.BEND_KNOTS))[:, None]
        window, blend = self.base_windows(shape)
        window, blend = window * bent * (4 / shape.frame), blend * bent.detach()**2
        anchor = window * samples
        solved = self.solve(window * start, anchor, side, state.past, choice, rate,
                            self.staged_steps(iterations or shape.iterations, bend, light))
        blend = blend / blend[..., -shape.lookahead:].mean(-1, keepdim=True)
        return State(state.corrections + blend / window * (solved - anchor), state.weight + blend, state.past)

    @torch.no_grad()
    def advance(self, samples: Tensor, state: State, rate: int) -> State:
        """Folds the running estimate into the past, and moves on by a hop."""
        shape = self.shape.at(rate)
        now = self.steps.power(self.base_windows(shape)[0] * (4 / shape.frame) * self.warm_start(samples, state))
        past = torch.lerp(now[:, None], state.past, self.past_decays()[:, None, None])
        return State(F.pad(state.corrections[..., shape.hop:], (0, shape.hop)),
                     F.pad(state.weight[..., shape.hop:], (0, shape.hop)), past)


def blended(state: State) -> Tensor:
    return state.corrections / (state.weight + 1e-3)


def played(before: State, after: State, shape: Shape) -> Tensor:
    """The look-ahead's corrections. The new frame fades in, so that hops join without a step."""
    ramp = ((torch.arange(shape.lookahead) + 0.5) / shape.fade).clamp_max(1)
    return torch.lerp(blended(before)[..., -shape.lookahead:], blended(after)[..., -shape.lookahead:], ramp)
