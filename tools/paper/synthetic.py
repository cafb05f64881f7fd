"""The paper's first experiment: signals that are exactly sparse in a random dictionary."""
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from admm import ATOMS, LENGTH, NESTED, SPLIT, Admm, Variant
from damage import Damage
from journal import Case, Row
from unclip import Coding, Dictionary, code

ITERATIONS, LAMBDA, CONSISTENCY = 400, 1e-2, 1e-3
ADMM_TOLERANCE = 1e-4
OURS = {
    "Algorithm 1": Coding("l1", ITERATIONS, lambda_=LAMBDA),
    "Algorithm 2": Coding("adaptive", ITERATIONS, target_cost=CONSISTENCY),
    "Algorithm 1, FISTA": Coding("l1", ITERATIONS, lambda_=LAMBDA, accelerated=True),
    "Algorithm 2, FISTA": Coding("adaptive", ITERATIONS, target_cost=CONSISTENCY, accelerated=True),
}
BASELINES = {"ADMM, nested": NESTED, "ADMM, split": SPLIT}


def make_signals(count: int, sparsity: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The atoms, which depend on the seed alone, and signals with their peaks at 1."""
    random = np.random.default_rng(seed)
    atoms = random.normal(size=(ATOMS, LENGTH))
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
    codes = random.permuted(random.normal(size=(count, ATOMS)) * (np.arange(ATOMS) < sparsity), axis=1)
    signals = codes @ atoms
    return atoms, signals / np.abs(signals).max(1, keepdims=True)


def run(admm: Admm, damage: Damage, count: int, sparsity: int, seed: int) -> Row:
    atoms, clean = make_signals(count, sparsity, seed)
    measured = damage.apply(clean)
    results: Row = {"snr": {"Damaged": float(damage.score(clean.ravel(), measured.ravel()))},
                    "mean_snr": {"Damaged": float(damage.score(clean, measured).mean())}, "cpu": {}, "inner": {}}

    def ours(coding: Coding) -> np.ndarray:
        return code(Dictionary.from_atoms(atoms), damage.consistent(measured), coding).codes

    def baseline(name: str, variant: Variant) -> np.ndarray:
        codes, outer, inner = admm.solve(variant, atoms, damage.box(measured), ITERATIONS, ADMM_TOLERANCE)
        results["inner"][name] = inner / outer
        return codes

    solvers: dict[str, Callable[[], np.ndarray]] = {name: partial(ours, coding) for name, coding in OURS.items()}
    solvers |= {name: partial(baseline, name, variant) for name, variant in BASELINES.items()}
    for name, solve in solvers.items():
        start = time.process_time()
        codes = solve()
        results["cpu"][name] = time.process_time() - start
        estimate = codes @ atoms
        results["snr"][name] = float(damage.score(clean.ravel(), estimate.ravel()))
        results["mean_snr"][name] = float(damage.score(clean, estimate).mean())
    return results


def cases(admm: Admm, damages: list[Damage], count: int, sparsities: tuple[int, ...], seed: int) -> list[Case]:
    return [Case(f"synthetic, K = {sparsity}, {damage}",
                 {"experiment": "synthetic", **vars(damage), "signals": count, "sparsity": sparsity, "seed": seed},
                 partial(run, admm, damage, count, sparsity, seed))
            for sparsity in sparsities for damage in damages]
