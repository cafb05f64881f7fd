#!/usr/bin/python3
"""Clips clean recordings at full scale, repairs them under a ceiling of 0 dBFS, and prints a Markdown table of
what a listener and a meter would find. A measure that is not installed leaves its column empty.

    tools/evaluate/level_table.py recordings/
"""
import argparse
import math
from pathlib import Path

import declippers
import measures
import perceptual
import soundfile
from checkout import timed_restore, unclip

# The field, its heading, and its digits.
COLUMNS = [("pesq", "PESQ", 2), ("peaq", "PEAQ", 2), ("loudness", "Loudness, LU", 2), ("peak", "True peak, dBTP", 1),
           ("clipped", "Clipped, %", 2), ("cpu", "CPU, %", 2)]


def measure(path: Path, sdr: float, is_speech: bool, preset: str | None,
            parameters: dict[str, bool]) -> dict[str, float]:
    """Without a preset, of the clipped input."""
    clean, rate = soundfile.read(path, always_2d=True)
    clean /= measures.clip_level(clean, sdr)
    clipped = clean.clip(-1, 1)
    out, spent = timed_restore(clipped, rate, preset, limit=True, **parameters) if preset else (clipped, math.nan)
    loudness, peak = perceptual.loudness(out, rate)
    return {**perceptual.grades(clean, measures.matched_in_level(clean, out, len(out)), rate, is_speech),
            "loudness": loudness - perceptual.loudness(clipped, rate)[0], "peak": peak,
            "clipped": unclip.scan(out, rate).clipped_percent, "cpu": 100 * spent * rate / clean.size}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("audio", type=Path, help="a folder of clean recordings")
    parser.add_argument("--presets", nargs="+", choices=declippers.PRESETS, default=["broadcast", "live", "studio"],
                        help="the first is also run with fit off, and with true-peak on")
    parser.add_argument("--levels", nargs="+", type=float, default=[20.0, 10.0], help="input SDRs in dB")
    declippers.add_speech_option(parser)
    arguments = parser.parse_args()
    files, first = declippers.clean_files(arguments.audio), arguments.presets[0]
    rows: dict[str, tuple[str | None, dict[str, bool]]] = {
        "the clipped input": (None, {}), **{f"`{preset}`": (preset, {}) for preset in arguments.presets},
        f"`{first}`, `true-peak on`": (first, {"true_peak": True}), f"`{first}`, `fit off`": (first, {"fit": False})}

    print("| Input SDR, dB | Output |", *(f"{heading} |" for _, heading, _ in COLUMNS))
    print("| ---: | --- |" + " ---: |" * len(COLUMNS))
    for sdr in arguments.levels:
        for name, how in rows.items():
            cases = [measure(path, sdr, path.match(arguments.speech), *how) for path in files]
            figures = {field: perceptual.mean([case[field] for case in cases]) for field in cases[0]}
            figures["peak"] = max(case["peak"] for case in cases)
            cells = (f"{figures[field]:z.{digits}f} |".replace("nan ", "") for field, _, digits in COLUMNS)
            print(f"| {sdr:g} | {name} |", *cells, flush=True)


if __name__ == "__main__":
    main()
