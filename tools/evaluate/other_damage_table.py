#!/usr/bin/python3
"""Damages clean recordings in each way that --damage names, repairs them with presets and dense dictionaries,
and prints the mean gain in dB, and the worst file's in brackets, as a Markdown table.

    tools/evaluate/other_damage_table.py recordings/ --solvers broadcast dct station.ucd
"""
import argparse
from collections.abc import Callable
from pathlib import Path

import declippers
import measures
import numpy as np
import soundfile
from declippers import PRESETS

PEAK = 0.9999
GAP_EVERY_SECONDS = 0.2

# Takes clean audio and its rate, and gives the damaged audio and the flags that repair it.
Harm = Callable[[np.ndarray, int], tuple[np.ndarray, str]]


def quantized(bits: int) -> Harm:
    steps = 2 ** (bits - 1)
    return lambda clean, _: ((np.floor(clean * steps) + 0.5) / steps, f"--damage quantize --bits {bits}")


def noisy(sdr: float) -> Harm:
    def harm(clean: np.ndarray, _: int) -> tuple[np.ndarray, str]:
        level_db = 10 * np.log10(np.square(clean).mean()) - sdr
        noise = np.random.default_rng(0).normal(0, 10 ** (level_db / 20), clean.shape)
        return clean + noise, f"--damage noise --noise-level {level_db:.6f}"
    return harm


def interrupted(milliseconds: float) -> Harm:
    def harm(clean: np.ndarray, rate: int) -> tuple[np.ndarray, str]:
        lost = (np.arange(len(clean)) / rate + GAP_EVERY_SECONDS / 2) % GAP_EVERY_SECONDS < milliseconds / 1000
        return np.where(lost[:, None], 0, clean), "--damage dropout"
    return harm


def clipped(sdr: float) -> Harm:
    def harm(clean: np.ndarray, _: int) -> tuple[np.ndarray, str]:
        level = measures.clip_level(clean, sdr)
        return clean.clip(-level, level), "--damage clip"
    return harm


KINDS: dict[str, Harm] = {
    **{f"{bits}-bit": quantized(bits) for bits in (2, 4, 6, 8, 12)},
    "signs": lambda clean, _: (np.sign(clean) / 8, "--damage sign"),
    **{f"noise-{sdr}dB": noisy(sdr) for sdr in (5, 20, 40)},
    **{f"gaps-{milliseconds}ms": interrupted(milliseconds) for milliseconds in (1, 5, 20)},
    "clipped-10dB": clipped(10),
}


def measure(unclip: Path, solver: str, kind: str, path: Path) -> tuple[float, float]:
    """The gain, and the CPU seconds for a second of one channel."""
    clean, rate = soundfile.read(path, always_2d=True)
    clean *= PEAK / np.abs(clean).max()
    damaged, flags = KINDS[kind](clean, rate)
    choice = "--preset" if solver in PRESETS else "--dictionary"
    command = [str(unclip.absolute()), "restore", choice, solver, *flags.split(), "IN", "OUT"]
    restored, spent = declippers.run(command, damaged, rate)
    if kind == "signs":  # they have lost the volume
        damaged, restored = (measures.matched_in_level(clean, audio, len(clean)) for audio in (damaged, restored))
    return measures.gain(clean, damaged, restored), spent * rate / clean.size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("audio", type=Path, help="a folder of clean recordings")
    parser.add_argument("--unclip", type=Path, default=Path("build/unclip"))
    parser.add_argument("--solvers", nargs="+", default=[*PRESETS, "dct"], help="presets, dct or .ucd files")
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=list(KINDS))
    arguments = parser.parse_args()
    files = declippers.clean_files(arguments.audio)

    print("| Damage |", *(f"`{Path(solver).name}` |" for solver in arguments.solvers))
    print("| --- |" + " ---: |" * len(arguments.solvers))
    loads = []
    for kind in arguments.kinds:
        results = np.array([[measure(arguments.unclip, solver, kind, path) for path in files]
                            for solver in arguments.solvers])
        cells = (f"{gains.mean():z.1f} ({gains.min():z.1f}) |" for gains in results[..., 0])
        print(f"| {kind} |", *cells, flush=True)
        loads.append((kind, results[..., 1].mean(1)))
    print("\n| Share of a core for one channel |", *(f"`{Path(solver).name}` |" for solver in arguments.solvers))
    print("| --- |" + " ---: |" * len(arguments.solvers))
    for kind, shares in loads:
        print(f"| {kind} |", *(f"{100 * share:.1f} % |" for share in shares))


if __name__ == "__main__":
    main()
