#!/usr/bin/python3
"""Clips clean recordings to several SDRs, repairs them, and prints the improvements as Markdown tables.
The rows of PESQ and PEAQ stay empty where those are not installed.

    tools/evaluate/quality_table.py --plot gain.png recordings/
"""
import argparse
import csv
import hashlib
import json
import sys
from collections.abc import Callable
from pathlib import Path

import declippers
import measures
import numpy as np
import perceptual
import soundfile
from checkout import timed_restore, unclip
from declippers import PRESETS
from plots import DELAY_MS, plot_gain_against_delay

HEADLINE_LEVELS = [3.0, 10.0, 20.0]
# Under this SDR adeclip needs from 10 to 300 times real time, so it gets a file's loudest moment only.
ADECLIP_WHOLE_FROM, ADECLIP_SECONDS = 15, 0.1

Case = dict[str, float]


def loudest(clean: np.ndarray, length: int) -> slice:
    energy = np.square(clean).sum(1).cumsum()
    start = int((energy[length:] - energy[:-length]).argmax()) if len(clean) > length else 0
    return slice(start, start + length)


def measure(method: str, path: Path, target_sdr: float, is_speech: bool) -> Case:
    clean, rate = soundfile.read(path, always_2d=True)
    level = measures.clip_level(clean, target_sdr)
    if method == "adeclip" and target_sdr < ADECLIP_WHOLE_FROM:
        clean = clean[loudest(clean, int(ADECLIP_SECONDS * rate))]
    clipped = clean.clip(-level, level)
    restored, cpu = declippers.adeclip(clipped, rate) if method == "adeclip" \
        else timed_restore(clipped, rate, method, threshold=20 * np.log10(level))
    masking = measures.noise_to_mask(clean, clipped, rate) - measures.noise_to_mask(clean, restored, rate)
    return {"gain": measures.gain(clean, clipped, restored), "masking": masking, "cpu": cpu * rate / clean.size,
            "loudness": perceptual.loudness(restored, rate)[0] - perceptual.loudness(clean, rate)[0],
            **perceptual.grades(clean, restored, rate, is_speech)}


def measure_all(arguments: argparse.Namespace) -> dict[str, list[list[Case]]]:
    """[method][level][file]"""
    cache = json.loads(arguments.cache.read_text()) if arguments.cache and arguments.cache.exists() else {}
    files, results = declippers.clean_files(arguments.audio), {}
    for method in arguments.methods:
        version = "" if method == "adeclip" else hashlib.sha256(Path(unclip.library.PATH).read_bytes()).hexdigest()[:12]
        keys = [[f"{method} {version} {level} {path.resolve()}" for path in files] for level in arguments.levels]
        for level, row in zip(arguments.levels, keys):
            print(f"{method} at {level:g} dB", file=sys.stderr)
            for path, key in zip(files, row):
                if key not in cache:
                    cache[key] = measure(method, path, level, path.match(arguments.speech))
                    if arguments.cache:
                        arguments.cache.write_text(json.dumps(cache))
        results[method] = [[cache[key] for key in row] for row in keys]
    return results


def published_gains(path: Path, levels: list[float]) -> dict[str, list[float]]:
    with path.open(newline="") as file:
        header, *rows = csv.reader(file, delimiter="\t")
    return {row[0]: [float(dict(zip(header, row)).get(f"{level:g}", "nan")) for level in levels] for row in rows}


def headline(levels: list[float], values: list[float]) -> float:
    chosen = [value for level, value in zip(levels, values) if level in HEADLINE_LEVELS]
    return float(np.mean(chosen)) if len(chosen) == len(HEADLINE_LEVELS) else float("nan")


def print_table(title: str, levels: list[float], rows: dict[str, list[float]], digits: int = 2) -> None:
    print(f"\n| {title} |", *(f"{level:g} |" for level in levels), "3, 10, 20 |")
    print("| --- |" + " ---: |" * (len(levels) + 1))
    for name, values in rows.items():
        cells = (f"{value:.{digits}f}" if np.isfinite(value) else "" for value in [*values, headline(levels, values)])
        print(f"| {name} |", *(f"{cell} |" for cell in cells))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("audio", type=Path, help="a folder of clean recordings")
    parser.add_argument("--methods", nargs="+", choices=[*PRESETS, "adeclip"], default=[*PRESETS, "adeclip"])
    parser.add_argument("--levels", nargs="+", type=float, default=[1.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, 40.0])
    parser.add_argument("--published", type=Path, metavar="FILE.tsv",
                        help="others' gains on this audio: a row per method, and a column per input SDR")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw gain against delay")
    parser.add_argument("--cache", type=Path, metavar="FILE.json", help="keep results here, and resume from them")
    declippers.add_speech_option(parser)
    arguments = parser.parse_args()
    levels, results = arguments.levels, measure_all(arguments)

    def summary(field: str, reduce: Callable[[list[float]], float] = perceptual.mean) -> dict[str, list[float]]:
        return {method: [reduce([case[field] for case in row]) for row in rows] for method, rows in results.items()}

    published = published_gains(arguments.published, levels) if arguments.published else {}
    print_table("Mean improvement, dB", levels, summary("gain") | published)
    print_table("Worst file's improvement, dB", levels, summary("gain", min))
    print_table("Fall in noise-to-mask ratio, dB", levels, summary("masking"))
    print_table("PESQ of speech", levels, summary("pesq"))
    print_table("PEAQ of the rest", levels, summary("peaq"))
    print_table("Loudness over the clean recording's, LU", levels, summary("loudness"))
    print_table("Share of a core per channel", levels, summary("cpu"), 3)
    if arguments.plot:
        gains = {method: dict(zip(levels, values)) for method, values in summary("gain").items() if method in DELAY_MS}
        plot_gain_against_delay(arguments.plot, gains,
                                {name: headline(levels, values) for name, values in published.items()})


if __name__ == "__main__":
    main()
