#!/usr/bin/python3
"""Learns a dictionary from clean recordings, on one core. Run the same command again to resume.

    tools/train/train.py --preset broadcast -o station.ucd recordings/
"""
import os

# Before numpy loads: the matrices are tiny, and more threads only spin.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import argparse  # noqa: E402
import ctypes  # noqa: E402
import signal  # noqa: E402
import statistics  # noqa: E402
import sys  # noqa: E402
import time  # noqa: E402
from pathlib import Path  # noqa: E402
from typing import Any  # noqa: E402

import excerpts  # noqa: E402
import torch  # noqa: E402
import ucd  # noqa: E402
from constants import SOURCE  # noqa: E402
from model import Dictionary  # noqa: E402
from run import Run  # noqa: E402
from shape import PRESETS  # noqa: E402

REPORT_SECONDS = 30


def favoured(text: str) -> tuple[str, float]:
    pattern, _, weight = text.rpartition("=")
    if not pattern or not 0 < float(weight) < 1e6:
        raise ValueError(text)
    return pattern, float(weight)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("audio", nargs="+", type=Path, help="clean files, or folders of them")
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="FILE.ucd")
    parser.add_argument("--preset", choices=PRESETS, default="broadcast", help="the sizes (default: broadcast)")
    parser.add_argument("--start", metavar="FILE.ucd",
                        help="the first guess, or 'scratch' (default: the preset's own dictionary)")
    parser.add_argument("--steps", type=int, default=4000, help="default: 4000")
    parser.add_argument("--batch", type=int, default=16, help="channels per step (default: 16)")
    parser.add_argument("--learning-rate", type=float, default=5e-4, help="default: 0.0005")
    parser.add_argument("--loudness-weight", type=float, default=2,
                        help="of the loss on band loudness, against 1 for the waveform's error (default: 2)")
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    parser.add_argument("--favour", type=favoured, action="append", default=[], metavar="PATTERN=WEIGHT",
                        help="draw files whose names match that many times as often")
    arguments = parser.parse_args()
    if arguments.steps < 1 or not 2 <= arguments.batch <= 256 or not 0 < arguments.learning_rate < 1 \
            or arguments.seed < 0 or not 0 <= arguments.loudness_weight < 1e3:
        parser.error("--steps must be 1 or more, --batch 2 to 256, --learning-rate under 1, "
                     "--loudness-weight 0 to 1000, and --seed 0 or more")
    return arguments


def first_guess(arguments: argparse.Namespace) -> Dictionary:
    shape = PRESETS[arguments.preset]
    if arguments.start == "scratch":
        return Dictionary(shape)
    shipped = SOURCE / "dictionary/presets" / f"{arguments.preset}.ucd"
    return ucd.reshaped(ucd.read(Path(arguments.start or shipped)), shape)


def save(run: Run, recipe: str, output: Path, checkpoint: Path) -> None:
    """Each file is replaced whole, so that a run may be stopped at any time."""
    partial = output.with_name(output.name + ".partial")
    torch.save({"recipe": recipe, "run": run.state_dict()}, partial)
    partial.replace(checkpoint)
    partial.write_bytes(ucd.encode(run.dictionary))
    partial.replace(output)


def train(arguments: argparse.Namespace) -> bool:
    """Whether the run came to its end."""
    torch.manual_seed(arguments.seed)
    recordings = excerpts.load(arguments.audio, arguments.favour)
    run = Run(first_guess(arguments), recordings, arguments.steps, arguments.batch, arguments.learning_rate,
              arguments.seed, arguments.loudness_weight)
    recipe = repr([arguments.preset, arguments.start, arguments.batch, arguments.seed, arguments.favour,
                   arguments.loudness_weight, [recording.samples.shape for recording in recordings]])
    checkpoint = arguments.output.with_name(arguments.output.name + ".checkpoint")
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        if saved["recipe"] != recipe:
            raise ValueError(f"{checkpoint} is from other audio or options: repeat those, or delete it")
        run.load_state_dict(saved["run"])
    save(run, recipe, arguments.output, checkpoint)

    stops: list[Any] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *received: stops.append(received))
    print(f"{len(recordings)} recordings; starting at step {run.done} of {run.steps}", file=sys.stderr)
    while run.done < run.steps and not stops:
        began, first = time.monotonic(), run.done
        while run.done < run.steps and not stops and time.monotonic() - began < REPORT_SECONDS:
            run.step()
        save(run, recipe, arguments.output, checkpoint)
        minutes = (time.monotonic() - began) / max(run.done - first, 1) * (run.steps - run.done) / 60
        print(f"step {run.done} of {run.steps}: gain {statistics.fmean(run.gains or [0]):.2f} dB, "
              f"{minutes:.0f} min left", file=sys.stderr)
        run.gains.clear()
    if run.done >= run.steps:
        checkpoint.unlink()
    return run.done >= run.steps


def keep_freed_memory() -> None:
    """glibc gives large blocks back at once, and every step would fault them in again."""
    mallopt = getattr(ctypes.CDLL(None), "mallopt", lambda *_: None)
    trim_threshold, mmap_threshold = -1, -3
    mallopt(trim_threshold, 1 << 30)
    mallopt(mmap_threshold, 1 << 25)


def main() -> None:
    arguments = parse_arguments()
    keep_freed_memory()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    try:
        if not train(arguments):
            sys.exit("Stopped. The same command resumes.")
    except (OSError, ValueError) as error:
        sys.exit(f"train: {error}")


if __name__ == "__main__":
    main()
