#!/usr/bin/python3
"""Damages clean recordings in each way that clipping arrives, repairs them with no threshold given, and
prints the gains as a Markdown table.

    tools/evaluate/damage_table.py recordings/
"""
import argparse
from pathlib import Path

import declippers
import measures
import numpy as np
import soundfile
from damage_kinds import KINDS, Kind

MATCHING_SECONDS = 0.2


def measure(arguments: argparse.Namespace, kind: Kind, path: Path) -> float:
    clean, rate = soundfile.read(path, always_2d=True)
    ideal, damaged, rate = kind.apply(clean, rate, measures.clip_level(clean, arguments.sdr))
    damaged = damaged.astype(np.float32).astype(np.float64)
    command = [str(arguments.unclip.absolute()), "restore", "--preset", arguments.preset, *kind.options, "IN", "OUT"]
    restored, _ = declippers.run(command, damaged, rate)
    if kind.match_level:
        block = int(MATCHING_SECONDS * rate)
        damaged, restored = (measures.matched_in_level(ideal, audio, block) for audio in (damaged, restored))
    return measures.gain(ideal, damaged, restored)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("audio", type=Path, help="a folder of clean recordings")
    parser.add_argument("--unclip", type=Path, default=Path("build/unclip"))
    parser.add_argument("--preset", default="broadcast")
    parser.add_argument("--sdr", type=float, default=15, help="what hard clipping at the chosen level leaves, in dB")
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=list(KINDS))
    parser.add_argument("--speech", default="speech*", metavar="PATTERN",
                        help="the names of the files for the speech codecs (default: %(default)s)")
    arguments = parser.parse_args()
    files = declippers.clean_files(arguments.audio)

    print("| Damage | What happened | Files | Mean improvement, dB | Worst file, dB |")
    print("| --- | --- | ---: | ---: | ---: |")
    for name in arguments.kinds:
        kind = KINDS[name]
        gains = [measure(arguments, kind, path) for path in files
                 if not kind.speech_only or path.match(arguments.speech)]
        figures = f"{np.mean(gains):.1f} | {min(gains):.1f}" if gains else " | "
        print(f"| {name} | {kind.description} | {len(gains)} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
