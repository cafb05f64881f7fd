"""What the trainer must agree on with the library, read from the library's own sources."""
import platform
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

SOURCE = Path(__file__).resolve().parents[2] / "src"


def read_constants(*headers: str) -> SimpleNamespace:
    """Each enumerator and macro UNCLIP_NAME whose value is plain arithmetic, as NAME."""
    values: dict[str, Any] = {}
    for header in headers:
        text = re.sub(r"UNCLIP_|\(size_t\)|(?<=\d)F\b| */\*.*?\*/", "", (SOURCE / header).read_text())
        for name, value in re.findall(r"^(?:#define| {3}) ([A-Z_]+) (?:= )?(.+?),?$", text, re.MULTILINE):
            values[name] = eval(value, {"__builtins__": {}}, values)
    return SimpleNamespace(**values)


def level_flags() -> dict[str, list[str]]:
    """The compiler's flags for each SIMD level of this CPU family."""
    table = (SOURCE / "kernels/levels.txt").read_text()
    rows = re.findall(rf"^{platform.machine()}\.(\w+) =(.*)$", table, re.MULTILINE)
    return {level: flags.split() for level, flags in rows}


C = read_constants("dictionary/model.h", "kernels/rows.h")
