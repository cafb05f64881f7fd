#!/usr/bin/python3
"""Measures unclip beside its peers, and prints the results as Markdown tables.

    tools/benchmark recordings/
"""
import argparse
import itertools
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "evaluate"))
import declippers  # noqa: E402
import measures  # noqa: E402

Results = dict[str, np.ndarray]

INPUT_SDR, LIGHT_SDR = 15, 30
RACED_PRESETS = ["broadcast", "economy"]
ITERATIONS_A_SECOND = 48 * 48000 / 256  # of `broadcast`, for each channel
# OpenBLAS does not know every CPU, so it is also tried on each kernel that the CPU's flags allow.
OPENBLAS_KERNELS = {"Haswell": "avx2", "Zen": "avx2", "SkylakeX": "avx512bw", "Cooperlake": "avx512_bf16"}


def cpu_fact(name: str) -> str:
    lines = [line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines()]
    return next((value.strip() for key, _, value in lines if key.strip() == name), "")


def raced_levels() -> list[str]:
    """The best kernels, which no name forces, and AVX2 beside AVX-512, since most machines have only that."""
    return ["best", "avx2"] if "avx512dq" in cpu_fact("flags").split() else ["best"]


def timings(arguments: argparse.Namespace, *part: str, **environment: str) -> Results:
    print("Timing", *part[:1], *environment.values(), file=sys.stderr)
    done = subprocess.run([arguments.build / "tools/bench/timings", str(arguments.rounds), *part], text=True,
                          stdout=subprocess.PIPE, env={**os.environ, "OPENBLAS_NUM_THREADS": "1", **environment})
    if done.returncode:
        raise SystemExit(done.returncode)
    return {name: np.array(values, float) for name, *values in (line.split("\t") for line in done.stdout.splitlines())}


def dense_timings(arguments: argparse.Namespace) -> dict[int, Results]:
    """For each count of frames, the run in which OpenBLAS did best against us."""
    flags = cpu_fact("flags").split()
    runs = [timings(arguments, "dense")]
    if "openblas 1" not in runs[0]:
        return {1: runs[0], 64: runs[0]}
    runs += [timings(arguments, "dense", OPENBLAS_CORETYPE=name)
             for name, flag in OPENBLAS_KERNELS.items() if flag in flags]
    return {frames: runs[np.median([run[f"openblas {frames}"] / run[f"dense {frames}"] for run in runs], 1).argmin()]
            for frames in (1, 64)}


def write_clean_programme(files: list[Path], path: Path) -> None:
    """A second from the middle of each file, as the left channel and then the right."""
    pieces = []
    for file in files:
        audio, rate = soundfile.read(file, always_2d=True, dtype="float32")
        pieces.append(audio[len(audio) // 2:][:rate, [0, -1]])
    np.concatenate(pieces).T.tofile(path)


def race_adeclip(unclip: Path, files: list[Path], rounds: int, input_sdr: int) -> Results:
    """CPU seconds for all files in each round, and each file's improvement."""
    rivals = [f"{preset} {level}" for preset in RACED_PRESETS for level in raced_levels()] + ["adeclip"]
    seconds, improvements = np.zeros((len(rivals), rounds)), np.zeros((len(rivals), len(files)))
    for number, file in enumerate(files):
        print("Timing adeclip on", file.name, "at", input_sdr, "dB", file=sys.stderr)
        clean, rate = soundfile.read(file, always_2d=True)
        level = measures.clip_level(clean, input_sdr)
        clipped = clean.clip(-level, level)
        for turn, (side, rival) in itertools.product(range(rounds), enumerate(rivals)):
            preset, _, kernels = rival.partition(" ")
            command = ["env", f"UNCLIP_KERNELS={kernels}", str(unclip), "restore", "--preset", preset, "IN", "OUT"]
            restored, spent = declippers.run(command, clipped, rate) if kernels else declippers.adeclip(clipped, rate)
            seconds[side, turn] += spent
            improvements[side, number] = measures.gain(clean, clipped, restored)
    return {**dict(zip(rivals, seconds)), **{f"{rival} dB": row for rival, row in zip(rivals, improvements)}}


def seconds_side_by_side(restore: list[str], files_for_cores: dict[str, list[Path]], folder: Path) -> float:
    with tempfile.TemporaryDirectory(dir=folder) as out:
        start = time.monotonic()
        running = [subprocess.Popen(["taskset", "-c", cores, *restore, "--out-dir", out, *map(str, files)])
                   for cores, files in files_for_cores.items()]
        if any([process.wait() for process in running]):
            raise SystemExit("unclip restore failed")
        return time.monotonic() - start


def race_files(unclip: Path, file: Path, folder: Path, rounds: int) -> Results:
    """Eight copies of a file on one core and on two, and the file beside one ten times as long."""
    print("Timing files", file=sys.stderr)
    clean, rate = soundfile.read(file, always_2d=True)
    level = measures.clip_level(clean, INPUT_SDR)
    clipped = clean.clip(-level, level)
    copies = [folder / f"{number}.wav" for number in range(8)]
    for copy in copies:
        soundfile.write(copy, clipped, rate, "FLOAT")
    restore = [str(unclip), "restore", "--preset", "broadcast", "--quiet"]
    cores = [str(core) for core in sorted(os.sched_getaffinity(0))][:2]
    results: dict[str, list[float]] = {}
    # Two processes share nothing, so they show what the machine itself allows.
    plans = {"files on 1": {cores[0]: copies}}
    if len(cores) == 2:
        plans |= {"files on 2": {",".join(cores): copies}, "files apart": {cores[0]: copies[:4], cores[1]: copies[4:]}}
    for _ in range(rounds):
        for name, plan in plans.items():
            results.setdefault(name, []).append(seconds_side_by_side(restore, plan, folder))
        for times in (1, 10):
            spent = declippers.run([*restore, "IN", "OUT"], np.tile(clipped, (times, 1)), rate)[1]
            results.setdefault(f"length {times}", []).append(spent)
    return {name: np.array(values) for name, values in results.items()}


def spread(values: np.ndarray, unit: str = "") -> str:
    """The median, and half the distance between the quartiles."""
    low, median, high = np.percentile(values, [25, 50, 75]) * {"µs": 1e6, "%": 100}.get(unit, 1)
    digits = max(0, 2 - int(np.floor(np.log10(median))))
    scatter = f" ± {(high - low) / 2:.{digits}f}" if len(values) > 1 else ""
    return f"{median:.{digits}f}{scatter} {unit}".rstrip()


def print_race(work: str, ours: np.ndarray | None, peer: str, theirs: np.ndarray | None, unit: str) -> None:
    if ours is not None:
        beside = [spread(theirs, unit), spread(theirs / ours)] if theirs is not None else ["not installed", ""]
        print("|", " | ".join([work, spread(ours, unit), peer, *beside]), "|")


def print_races(results: Results, dense: dict[int, Results]) -> None:
    get = results.get
    print("| Work | unclip | Beside | Its time | Times as fast |\n| --- | ---: | --- | ---: | ---: |")
    for size in (2048, 4096, 8192):
        print_race(f"Forward and inverse FFT, {size} points", get(f"fft {size}"), "FFTW", get(f"fftw {size}"), "µs")
    peer = "FFTW's two transforms"
    print_race("A `broadcast` iteration, mono", results["mono iteration 2048"], peer, get("fftw 2048"), "µs")
    print_race("The same, per channel of a pair", results["stereo iteration 2048"], peer, get("fftw 2048"), "µs")
    print_race("The same with its share of a whole stream", results["stream stereo"] / ITERATIONS_A_SECOND, peer,
               get("fftw beside streams 2048"), "µs")
    for frames, run in dense.items():
        kernel = next((name.split()[-2] for name in run if name.startswith("#")), "")
        peer = f"OpenBLAS, two {'sgemv' if frames == 1 else 'sgemm'} ({kernel})"
        work = f"A dense iteration, 256 × 512, {frames} frame{'s' * (frames > 1)}"
        print_race(work, run[f"dense {frames}"], peer, run.get(f"openblas {frames}"), "µs")
        print_race("The same with no zeros to skip", run[f"dense with no zeros {frames}"], "the same",
                   run.get(f"openblas {frames}"), "µs")
    print_race("A channel of clean audio, share of a core", results["stream clean"], "fully clipped",
               results["stream stereo"], "%")
    for level in ("sse2", "avx2", "avx512", "neon"):
        print_race(f"A fully clipped channel on `{level}`", get(f"stream {level}"), "plain C", results["stream c"], "%")
    print_race("A channel among 64", results["stream 64"], "one of a pair", results["stream stereo"], "%")
    print_race("A file ten times as long, per tenth", results["length 10"] / 10, "the file", results["length 1"], "s")
    print_race("Eight files on two cores", get("files on 2"), "one core", get("files on 1"), "s")
    print_race("The same as two separate processes", get("files apart"), "one core", get("files on 1"), "s")
    print_race("Eight feeds of the daemon on two cores", get("feeds on 2"), "one core", get("feeds on 1"), "s")


def print_adeclip(races: dict[int, Results]) -> None:
    print("\n| `restore` | Input SDR | Kernels | CPU time | Beside | Its time | Times as fast | Improvement | Its |")
    print("| --- | ---: | --- | ---: | --- | ---: | ---: | ---: | ---: |")
    for preset, (input_sdr, race), level in itertools.product(RACED_PRESETS, races.items(), raced_levels()):
        ours, theirs = race[f"{preset} {level}"], race["adeclip"]
        print(f"| `{preset}` | {input_sdr} dB | {level} | {spread(ours, 's')} | `adeclip=m=s` |",
              f"{spread(theirs, 's')} | {spread(theirs / ours)} | {race[f'{preset} {level} dB'].mean():.2f} dB |",
              f"{race['adeclip dB'].mean():.2f} dB |")


def print_tails(results: Results) -> None:
    print("\n| Fully clipped stereo, 256 frames | Mean | 99.9th percentile | Over the mean |")
    print("| --- | ---: | ---: | ---: |")
    for work, name in [("A hop", "hops"), ("A hop, least of three passes", "least hops"),
                       ("The daemon's callback", "callbacks")]:
        mean, tail = results[name].mean(), np.percentile(results[name], 99.9)
        print(f"| {work} | {mean * 1e6:.0f} µs | {tail * 1e6:.0f} µs | {tail / mean:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/benchmark", description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("audio", type=Path, help="a folder of clean recordings, each of a few seconds")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--rounds", type=int, default=21, choices=range(1, 22), metavar="1-21",
                        help="turns for each rival; adeclip gets a seventh as many")
    arguments = parser.parse_args()
    files, unclip = declippers.clean_files(arguments.audio), arguments.build / "unclip"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_clean_programme(files, folder / "clean")
        results = timings(arguments, "transforms") | timings(arguments, "streams", str(folder / "clean")) \
            | timings(arguments, "hops") | timings(arguments, "daemon") \
            | race_files(unclip, files[0], folder, arguments.rounds)
    races = {sdr: race_adeclip(unclip, files, max(1, arguments.rounds // 7), sdr) for sdr in (INPUT_SDR, LIGHT_SDR)}
    dense = dense_timings(arguments)

    version = subprocess.run([unclip, "--version"], capture_output=True, text=True, check=True).stdout.strip()
    print(f"{version} on {cpu_fact('model name') or platform.machine()}\n")
    print_races(results, dense)
    print_tails(results)
    print_adeclip(races)
    print(f"\nMemory per channel of `broadcast`: {results['bytes mono'][0] / 1024:.0f} KiB in mono,",
          f"{results['bytes stereo'][0] / 1024:.0f} KiB in stereo")


if __name__ == "__main__":
    main()
