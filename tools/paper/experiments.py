"""Repeats the paper's experiments, and writes their tables and plots. Run it again to resume.

    tools/paper/reproduce speech/

Recordings are mixed to mono at 16 kHz and cut to 10 s. Those whose names start with "female" or "male" get
their own rows in the one-bit table. docs/paper.md describes the methods.
"""
import argparse
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import speech
import synthetic
import unclip
import write_up
from admm import Admm
from damage import Damage, damages
from journal import Case, digest, run_cases
from recordings import read_folder, spread

# The results depend on these modules, the unclip module and the two compiled libraries.
MEASURING = ("admm", "damage", "recordings", "speech", "synthetic")


@dataclass(frozen=True)
class Size:
    signals: int
    sparsities: tuple[int, ...]
    synthetic_damages: list[Damage]
    speech_damages: list[Damage]
    files: int
    one_bit_files: int
    seconds: float = 10
    rounds: int = 50


NORMAL = Size(2000, (2, 4, 8, 16), damages((0.1, 0.3, 0.5, 0.7, 0.9), (2, 3, 4, 6, 8)),
              damages((0.1, 0.3, 0.5, 1.0), (2, 3, 5, 8)), files=2, one_bit_files=10)
QUICK = Size(100, (4, 8), damages((0.3, 0.7), (3, 6)), damages((0.1, 0.3), (2, 4)), files=2, one_bit_files=2,
             seconds=1.5, rounds=4)
TENTHS, DEPTHS = tuple(n / 10 for n in range(1, 11)), tuple(range(2, 9))
COMPLETE = Size(2000, (2, 4, 6, 8, 12, 16), damages(TENTHS[:-1], DEPTHS), damages(TENTHS, DEPTHS), files=10,
                one_bit_files=10)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tools/paper/reproduce", description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("audio", type=Path, help="a folder of clean speech")
    parser.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="default: paper/ in the build folder")
    sizes = parser.add_mutually_exclusive_group()
    sizes.add_argument("--quick", dest="size", action="store_const", const=QUICK, default=NORMAL,
                       help="a small run, of seconds; the default takes about a quarter of an hour")
    sizes.add_argument("--complete", dest="size", action="store_const", const=COMPLETE,
                       help="every level and depth on ten recordings, which takes about two hours")
    parser.add_argument("--files", type=int, metavar="N", help="use this many of the recordings")
    parser.add_argument("--seed", type=int, default=1, help="of the synthetic signals (default: 1)")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.seed < 0:
        parser.error("--seed must be at least 0")
    if arguments.files is not None:
        if arguments.files < 1:
            parser.error("--files must be at least 1")
        arguments.size = replace(arguments.size, files=arguments.files, one_bit_files=arguments.files)
    return arguments


def all_cases(admm: Admm, audio: Path, size: Size, seed: int) -> list[Case]:
    recordings = read_folder(audio, size.seconds)
    return [*synthetic.cases(admm, size.synthetic_damages, size.signals, size.sparsities, seed),
            *speech.cases(spread(recordings, size.files), size.speech_damages, size.rounds),
            *speech.cases(spread(recordings, size.one_bit_files), [Damage("sign", 1)], size.rounds)]


def main() -> None:
    arguments = parse_arguments()
    output = arguments.output or arguments.build / "paper"
    admm = Admm(arguments.build)
    cases = all_cases(admm, arguments.audio, arguments.size, arguments.seed)
    sources = [Path(unclip.library.PATH), *sorted(Path(unclip.__file__).parent.glob("*.py")), admm.path,
               *(Path(__file__).with_name(f"{name}.py") for name in MEASURING)]
    code = digest([unclip.kernels.encode(), *(path.read_bytes() for path in sources)])
    output.mkdir(parents=True, exist_ok=True)
    write_up.write(output, run_cases(cases, output / "results.jsonl", code), unclip.kernels)
    print(f"The tables are in {output / 'tables.md'}, with the plots beside it.", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        raise SystemExit(f"reproduce: {error}") from error
    except KeyboardInterrupt:
        print("\nInterrupted. The same command resumes.", file=sys.stderr)
        sys.exit(130)
