#!/usr/bin/python3
"""Keeps the includes between folders one-way, as docs/layout.md describes. Names each line that is not."""
import re
import sys
from pathlib import Path

# A folder may use those before it.
LIBRARY = [f"src/{name}" for name in "base kernels params dictionary sparse detect solve stream".split()]
DAEMON = [f"rt/{name}" for name in "common audio config backend source history monitor station remote".split()]
ORDER = [*LIBRARY, *DAEMON, "rt"]
OUTSIDE_THE_SOLVER = [folder for folder in LIBRARY if folder not in ("src/solve", "src/sparse")]
ALLOWED = {**{folder: [*OUTSIDE_THE_SOLVER, *ORDER[len(LIBRARY):at]] if folder.startswith("rt") else ORDER[:at]
              for at, folder in enumerate(ORDER)},
           "plugin": OUTSIDE_THE_SOLVER,
           "tools/cli": [*OUTSIDE_THE_SOLVER, "rt/common", "rt/history", "rt/monitor/silence.h", "tools/bench"]}


def area(path: Path) -> str:
    return max((folder for folder in ALLOWED if path.is_relative_to(folder)), key=len, default="")


def faults(root: Path) -> list[str]:
    found = [f"{path.relative_to(root)}: only unclip.h lies loose in src"
             for path in root.glob("src/*.[ch]") if path.name != "unclip.h"]
    for path in sorted(path.relative_to(root) for path in root.glob("[prst]*/**/*.[ch]")):
        own = area(path)
        for name in re.findall(r'^#include "(.+)"', (root / path).read_text(), re.MULTILINE) if own else []:
            places = [(folder / name).resolve() for folder in (root / path.parent, root / "src", root / "rt")]
            used = next((place.relative_to(root) for place in places if place.exists()), path)
            if area(used) != own and not any(map(used.is_relative_to, ["src/unclip.h", *ALLOWED[own]])):
                found.append(f"{path}: {own} may not include {used}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parents[1]).resolve())) or None)
