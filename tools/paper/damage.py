"""The paper's three measurements and its two scores."""
from dataclasses import dataclass

import numpy as np
from unclip import Measurement


@dataclass(frozen=True)
class Damage:
    """Of signals with their peak at 1. `amount` is the level for "clip", and the bits for "quantize" and "sign"."""
    kind: str
    amount: float

    @property
    def step(self) -> float:
        return 2 / 2**self.amount

    def __str__(self) -> str:
        return {"clip": f"clipped at {self.amount:g}", "quantize": f"{self.amount:g} bits", "sign": "signs"}[self.kind]

    def apply(self, clean: np.ndarray) -> np.ndarray:
        clean = clean.astype("f4")
        if self.kind == "clip":
            return clean.clip(-self.amount, self.amount)
        if self.kind == "sign":
            return np.where(clean >= 0, 1, -1).astype("f4")
        # A peak of exactly 1 belongs to the top cell, or there would be a level too many.
        return self.step * (np.floor(clean / self.step).clip(max=1 / self.step - 1) + 0.5)

    def box(self, measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each sample can have been."""
        if self.kind == "clip":
            level = np.float32(self.amount)
            return np.where(measured <= -level, -np.inf, measured), np.where(measured >= level, np.inf, measured)
        if self.kind == "sign":
            return np.where(measured > 0, 0, -np.inf), np.where(measured > 0, np.inf, 0)
        return measured - self.step / 2, measured + self.step / 2

    def consistent(self, measured: np.ndarray) -> Measurement:
        if self.kind == "clip":
            return Measurement.clipped(measured, -self.amount, self.amount)
        if self.kind == "sign":
            return Measurement.sign(measured)
        return Measurement.uniform(measured, self.step)

    def score(self, clean: np.ndarray, estimate: np.ndarray) -> np.ndarray:
        """SNR in dB along the last axis. One bit loses the volume, so there it is the angular SNR."""
        size = np.linalg.norm(clean, axis=-1, keepdims=True)
        if self.kind == "sign":
            estimate = estimate * size / np.linalg.norm(estimate, axis=-1, keepdims=True).clip(min=1e-30)
        with np.errstate(divide="ignore"):
            return 20 * np.log10(size[..., 0] / np.linalg.norm(clean - estimate, axis=-1))


def damages(levels: tuple[float, ...], depths: tuple[int, ...]) -> list[Damage]:
    return [*(Damage("clip", level) for level in levels), *(Damage("quantize", bits) for bits in depths)]
