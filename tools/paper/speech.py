"""The paper's second experiment: classical and consistent coding and learning on damaged speech."""
from functools import partial

import numpy as np
from damage import Damage
from journal import Case, Row, digest
from recordings import FRAME, RATE, Recording, frames_of, overlap_add
from unclip import Coding, Dictionary, Measurement, code, learn, restore

ATOMS, SPARSITY = 512, 32
ITERATIONS, INNER_ITERATIONS = 50, 20
PRESET = "studio"


def classical(damage: Damage, frames: np.ndarray) -> tuple[Measurement, float]:
    """The baselines' linear view of the damage, and the cost at which their coding stops."""
    if damage.kind == "clip":
        return Measurement.mask(frames, np.abs(frames) < np.float32(damage.amount)), 0
    noise_variance = damage.step**2 / 12 if damage.kind == "quantize" else 0
    return Measurement.identity(frames), FRAME * noise_variance / 2


def restore_frames(damage: Damage, frames: np.ndarray, rounds: int) -> dict[str, np.ndarray]:
    dct, restored = Dictionary.dct(FRAME, ATOMS, SPARSITY), {}
    views = {"Classical": classical(damage, frames), "Consistent": (damage.consistent(frames), 0)}
    for view, (measurement, target) in views.items():
        coding = partial(Coding, "sparse", target_cost=target)
        restored[f"{view} coding"] = code(dct, measurement, coding(ITERATIONS)).signals
        restored[f"{view} learning"] = learn(dct, measurement, coding(INNER_ITERATIONS), rounds=rounds,
                                             updates=INNER_ITERATIONS).signals
    return restored


def run(recording: Recording, damage: Damage, rounds: int) -> Row:
    measured = damage.apply(recording.samples)
    frames = {"Damaged": frames_of(measured), **restore_frames(damage, frames_of(measured), rounds)}
    estimates = {name: overlap_add(estimate) for name, estimate in frames.items()}
    results = {}
    if damage.kind == "sign":
        # Signs lose each frame's volume, which no method restores; a score by frames leaves that error out.
        clean = frames_of(recording.samples)
        sounding = np.linalg.norm(clean, axis=1) > 0
        results["frame_snr"] = {name: float(damage.score(clean[sounding], estimate[sounding]).mean())
                                for name, estimate in frames.items()}
    else:
        # Not in the paper. Clamping keeps the samples that were never damaged, as unclip's streams do.
        estimates["Consistent learning, clamped"] = estimates["Consistent learning"].clip(*damage.box(measured))
    if damage.kind == "clip":
        estimates[f"unclip, {PRESET}"] = restore(measured, RATE, PRESET, threshold=20 * np.log10(damage.amount))
    results["snr"] = {name: float(damage.score(recording.samples, estimate)) for name, estimate in estimates.items()}
    return results


def cases(recordings: list[Recording], damages: list[Damage], rounds: int) -> list[Case]:
    return [Case(f"{recording.name}, {damage}",
                 {"experiment": "speech", **vars(damage), "file": recording.name, "voice": recording.voice,
                  "seconds": len(recording.samples) / RATE, "audio": digest([recording.samples.tobytes()]),
                  "rounds": rounds},
                 partial(run, recording, damage, rounds))
            for recording in recordings for damage in damages]
