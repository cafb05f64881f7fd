"""Runs cases one by one, shows progress, and keeps each result on disk so that a run can resume."""
import hashlib
import json
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    label: str
    facts: Row  # everything that the result depends on, apart from the code
    run: Callable[[], Row]


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[:16]


def read_rows(path: Path) -> list[Row]:
    rows = []
    for line in path.read_bytes().splitlines() if path.exists() else []:
        try:
            rows.append(json.loads(line))
        except ValueError:
            continue  # cut short by an interruption
    return rows


def run_cases(cases: list[Case], path: Path, code: str) -> list[Row]:
    """Each case's facts and results. A result is reused only if it came from the same `code` and facts."""
    known = {row["key"]: row for row in read_rows(path)}
    keys = [digest([code.encode(), json.dumps(case.facts, sort_keys=True).encode()]) for case in cases]
    missing = [(key, case) for key, case in zip(keys, cases) if key not in known]
    if len(missing) < len(cases):
        print(f"{len(cases) - len(missing)} of {len(cases)} cases are already in {path}", file=sys.stderr)
    start = time.monotonic()
    with path.open("a+b") as file:
        if file.tell() and not path.read_bytes().endswith(b"\n"):
            file.write(b"\n")
        for number, (key, case) in enumerate(missing, len(cases) - len(missing) + 1):
            print(f"[{number}/{len(cases)}, {time.monotonic() - start:.0f} s] {case.label}", file=sys.stderr)
            known[key] = {"key": key, **case.facts, **case.run()}
            file.write(json.dumps(known[key]).encode() + b"\n")
            file.flush()
    return [known[key] for key in keys]
