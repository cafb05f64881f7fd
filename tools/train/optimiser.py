"""Adam in the eigenbasis of each matrix's gradients (the SOAP method), which Debian's PyTorch lacks.

The networks are tiny, their inputs are strongly correlated and a gradient is dear, so whitening pays."""
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

MOMENTUM, MEMORY, REBASE_EVERY = 0.95, 0.995, 20


def eigenvectors(covariance: Tensor) -> Tensor:
    scaled = covariance.double() / (covariance.abs().amax((-2, -1), keepdim=True).double() + 1e-60)
    return torch.linalg.eigh(scaled + 1e-9 * torch.eye(scaled.shape[-1]))[1].float()


class WhitenedAdam(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Any]):
        super().__init__(parameters, {"lr": 0.0})

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:
        for group in self.param_groups:
            for matrix in group["params"]:
                matrix -= group["lr"] * self.direction(self.state[matrix], matrix.grad)

    @staticmethod
    def direction(state: dict[str, Any], gradient: Tensor) -> Tensor:
        rows, columns = gradient @ gradient.mT, gradient.mT @ gradient
        if not state:
            state.update(count=0, mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient), rows=rows,
                         columns=columns, left=torch.eye(rows.shape[-1]), right=torch.eye(columns.shape[-1]))
        state["count"] += 1
        state["rows"].lerp_(rows, 1 - MEMORY)
        state["columns"].lerp_(columns, 1 - MEMORY)
        if state["count"] % REBASE_EVERY == 0:
            left, right = eigenvectors(state["rows"]), eigenvectors(state["columns"])
            # Mixing the old variances would blur them a little at every turn, so they are taken afresh.
            by_row = (left * (state["rows"] @ left)).sum(-2).clamp_min(0)[..., None]
            by_column = (right * (state["columns"] @ right)).sum(-2).clamp_min(0)[..., None, :]
            fresh = by_row * by_column / (by_row.sum(-2, keepdim=True) + 1e-30) * (1 - MEMORY ** state["count"])
            carried = (left.mT @ state["left"])**2 @ state["square"] @ (state["right"].mT @ right)**2
            state.update(left=left, right=right, square=(carried * fresh).sqrt())
        left, right = state["left"], state["right"]
        state["mean"].lerp_(gradient, 1 - MOMENTUM)
        state["square"].lerp_((left.mT @ gradient @ right)**2, 1 - MEMORY)
        size = (state["square"] / (1 - MEMORY ** state["count"])).sqrt()
        size = size + 1e-4 * size.amax((-2, -1), keepdim=True) + 1e-12
        return left @ (left.mT @ state["mean"] @ right / size).clamp(-1, 1) @ right.mT
