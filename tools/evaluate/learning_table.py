#!/usr/bin/python3
"""Damages clean recordings, learns a dictionary from the first 70 % of the damaged audio alone, and prints the
gains in dB on that part and on the rest as a Markdown table. Each pattern is one row, and its files have one rate.

    tools/evaluate/learning_table.py 'speech/*.flac' saxophone.flac
"""
import argparse
import glob
import subprocess
import tempfile
from pathlib import Path

import declippers
import measures
import numpy as np
import soundfile
from other_damage_table import KINDS, PEAK

SEEN_SHARE = 0.7


def joined(pattern: str) -> tuple[np.ndarray, int, int]:
    """The start of each file's first channel and then the rest of each; where those meet; and the rate."""
    recordings = [soundfile.read(path, always_2d=True) for path in sorted(glob.glob(pattern))]
    if len({rate for _, rate in recordings}) != 1:
        raise SystemExit(f"{pattern} must match files of one sample rate")
    starts, rests = zip(*(np.split(audio[:, :1] * PEAK / np.abs(audio[:, 0]).max(), [int(SEEN_SHARE * len(audio))])
                          for audio, _ in recordings))
    return np.concatenate(starts + rests), sum(map(len, starts)), recordings[0][1]


def gains(arguments: argparse.Namespace, pattern: str, folder: str) -> list[float]:
    clean, cut, rate = joined(pattern)
    damaged, flags = KINDS[arguments.kind](clean, rate)
    soundfile.write(f"{folder}/seen.wav", damaged[:cut], rate, "FLOAT")
    learned = f"{folder}/learned.ucd"
    if subprocess.run([arguments.unclip, "learn", "--quiet", *flags.split(), *arguments.options.split(),
                       "-o", learned, f"{folder}/seen.wav"]).returncode:
        raise SystemExit(f"cannot learn from {pattern}")
    dense = [["--dictionary", "dct"], ["--dictionary", learned]]
    presets = [["--preset", "broadcast"], ["--preset", "studio"]]
    found = []
    for part, choices in (slice(cut), dense), (slice(cut, None), dense + presets):
        for choice in choices:
            command = [str(arguments.unclip), "restore", *choice, *flags.split(), "IN", "OUT"]
            found.append(measures.gain(clean[part], damaged[part], declippers.run(command, damaged[part], rate)[0]))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("patterns", nargs="+", help="clean recordings")
    parser.add_argument("--unclip", type=Path, default=Path("build/unclip"))
    parser.add_argument("--kind", choices=[kind for kind in KINDS if kind != "signs"], default="clipped-10dB")
    parser.add_argument("--options", default="", help="for unclip learn, as in --options='--rounds 10'")
    arguments = parser.parse_args()

    print("| Audio | Seen: `dct` | learned | Unseen: `dct` | learned | `broadcast` | `studio` |")
    print("| --- |" + " ---: |" * 6)
    for pattern in arguments.patterns:
        with tempfile.TemporaryDirectory() as folder:
            print(f"| {pattern} |", *(f"{gain:.1f} |" for gain in gains(arguments, pattern, folder)), flush=True)


if __name__ == "__main__":
    main()
