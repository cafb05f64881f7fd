"""The paper's second experiment: classical and consistent coding and learning on damaged speech."""
from functools import partial

import numpy as np
from damage import Damage
from journal import Case, Row, digest
from library import SPARSE, Coding, Handle, Library
from recordings import FRAME, RATE, Recording, frames_of, overlap_add

ATOMS, SPARSITY = 512, 32
ITERATIONS, INNER_ITERATIONS = 50, 20
PRESET = "studio"


def classical(library: Library, damage: Damage, frames: np.ndarray) -> tuple[Handle, float]:
    """The baselines' linear view of the damage, and the cost at which their coding stops."""
    if damage.kind == "clip":
        return library.measurement("mask", frames, (np.abs(frames) < np.float32(damage.amount)).astype("u1")), 0
    noise_variance = damage.step**2 / 12 if damage.kind == "quantize" else 0
    return library.measurement("identity", frames), FRAME * noise_variance / 2


def run(library: Library, recording: Recording, damage: Damage, rounds: int) -> Row:
    measured = damage.apply(recording.samples)
    frames, dct = frames_of(measured), library.dct(FRAME, ATOMS)
    views = {"Classical": classical(library, damage, frames), "Consistent": (damage.consistent(library, frames), 0)}
    estimates = {"Damaged": measured}
    for view, (measurement, target) in views.items():
        coding = partial(Coding, SPARSE, sparsity=SPARSITY, target_cost=target)
        estimates[f"{view} coding"] = overlap_add(library.code(dct, measurement, coding(ITERATIONS))[1])
        estimates[f"{view} learning"] = overlap_add(
            library.learn(dct, measurement, coding(INNER_ITERATIONS), rounds, INNER_ITERATIONS)[1])
    # The rest is not in the paper. Clamping keeps the samples that were never damaged, as unclip's streams do.
    if damage.kind != "sign":
        estimates["Consistent learning, clamped"] = estimates["Consistent learning"].clip(*damage.box(measured))
    if damage.kind == "clip":
        estimates[f"unclip, {PRESET}"] = library.declip(PRESET, measured, RATE, damage.amount)
    return {"snr": {name: float(damage.score(recording.samples, estimate)) for name, estimate in estimates.items()}}


def cases(library: Library, recordings: list[Recording], damages: list[Damage], rounds: int) -> list[Case]:
    return [Case(f"{recording.name}, {damage}",
                 {"experiment": "speech", **vars(damage), "file": recording.name, "voice": recording.voice,
                  "seconds": len(recording.samples) / RATE, "audio": digest([recording.samples.tobytes()]),
                  "rounds": rounds},
                 partial(run, library, recording, damage, rounds))
            for recording in recordings for damage in damages]
