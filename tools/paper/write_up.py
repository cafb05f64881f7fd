"""Turns the experiments' results into Markdown tables and plots."""
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from journal import Row
from matplotlib.figure import Figure

AXES = {"clip": "Clip level", "quantize": "Bits"}
STYLES = {
    "Damaged": "k:",
    "Algorithm 1": "C0o-", "Algorithm 1, FISTA": "C0o--", "Algorithm 2": "C3s-", "Algorithm 2, FISTA": "C3s--",
    "ADMM, nested": "C2^-",
    "Classical coding": "C0o--", "Classical learning": "C0s-",
    "Consistent coding": "C3o--", "Consistent learning": "C3s-",
}

Table = dict[Any, dict[str, float]]  # [column][method]


def where(rows: list[Row], **facts: object) -> list[Row]:
    return [row for row in rows if all(row[name] == value for name, value in facts.items())]


def means(rows: list[Row], field: str, column_of: Callable[[Row], Any]) -> Table:
    columns: dict[Any, list[Row]] = {}
    for row in rows:
        columns.setdefault(column_of(row), []).append(row[field])
    return {column: {method: float(np.mean([case[method] for case in cases])) for method in cases[0]}
            for column, cases in columns.items()}


def by_amount(rows: list[Row], kind: str, field: str = "snr") -> Table:
    return means(where(rows, kind=kind), field, lambda row: row["amount"])


def markdown(corner: str, table: Table, digits: int = 1) -> str:
    lines = [[corner, *map(str, table)], ["---", *["---:"] * len(table)]]
    for method in next(iter(table.values())):
        lines.append([method, *(f"{column[method]:.{digits}f}".replace("inf", "∞") for column in table.values())])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def plot(path: Path, title: str, rows: list[Row]) -> str:
    """Returns the Markdown that shows it."""
    figure = Figure(figsize=(8.5, 3.6), layout="constrained")
    for (kind, label), axes in zip(AXES.items(), figure.subplots(1, len(AXES))):
        table = by_amount(rows, kind)
        for method in filter(STYLES.__contains__, next(iter(table.values()))):
            axes.plot(list(table), [column[method] for column in table.values()], STYLES[method], label=method,
                      linewidth=1.2, markersize=4)
        axes.set(xlabel=label, ylabel="SNR, dB", xticks=list(table))
        axes.grid(alpha=0.3)
    figure.axes[-1].legend(fontsize="small")
    figure.suptitle(title)
    figure.savefig(path, dpi=90)
    return f"![{title}: SNR against clip level and against bits]({path.name})"


def synthetic_sections(folder: Path, rows: list[Row], kernels: str) -> list[str]:
    groups = {f"K = {sparsity}": where(rows, sparsity=sparsity) for sparsity in sorted({r["sparsity"] for r in rows})}
    inner = np.mean([row["inner"]["ADMM, nested"] for row in rows])
    sections = [f"# Synthetic signals\n\n{rows[0]['signals']} signals of K atoms each, from seed {rows[0]['seed']}.",
                "## CPU seconds for all signals",
                f"Means over K and the damage, on the `{kernels}` kernels. Nested ADMM took {inner:.1f} inner "
                "iterations for each outer one.", markdown("CPU, s", means(rows, "cpu", lambda row: row["kind"]), 3)]
    for field, title in ("snr", "SNR of all signals together"), ("mean_snr", "Mean of the signals' SNRs"):
        sections += [f"## {title}, dB", "Means over the damage:",
                     *(markdown(f"K, {kind}", means(where(rows, kind=kind), field, lambda row: row["sparsity"]))
                       for kind in AXES)]
        for name, group in groups.items():
            sections += [f"### {name}", *(markdown(AXES[kind], by_amount(group, kind, field)) for kind in AXES)]
            if field == "snr":
                sections.append(plot(folder / f"synthetic-{group[0]['sparsity']}.png", f"Synthetic, {name}", group))
    return sections


def speech_sections(folder: Path, rows: list[Row]) -> list[str]:
    def described(kind: str) -> str:
        files = {row["file"]: row["seconds"] for row in where(rows, kind=kind)}
        return ", ".join(f"`{name}` ({seconds:.1f} s)" for name, seconds in files.items())

    signs = where(rows, kind="sign")
    return ["# Speech\n\nThe paper used speech from SiSEC, and these figures are for the recordings named below. "
            f"Learning ran for {rows[0]['rounds']} rounds.",
            f"## Mean SNR, dB\n\nOn {described('clip')}.",
            *(markdown(label, by_amount(rows, kind)) for kind, label in AXES.items()),
            plot(folder / "speech.png", "Speech", rows),
            f"## One bit: mean angular SNR, dB\n\nOn {described('sign')}.",
            *(markdown(corner, means(signs, field, lambda row: row["voice"]), 2)
              for field, corner in (("snr", "Whole recordings"), ("frame_snr", "Frame by frame")))]


def write(folder: Path, rows: list[Row], kernels: str) -> None:
    sections = [*synthetic_sections(folder, where(rows, experiment="synthetic"), kernels),
                *speech_sections(folder, where(rows, experiment="speech"))]
    (folder / "tables.md").write_text("\n\n".join(sections) + "\n", encoding="utf-8", errors="surrogateescape")
