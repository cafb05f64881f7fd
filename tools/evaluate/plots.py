"""The pictures of docs/quality.md."""
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

# In JACK at 48 kHz with a period of 128; `archive` as the file command runs it.
DELAY_MS = {"live": 10, "broadcast": 23, "studio": 90, "archive": 1620}
SHOWN_LEVELS = (3.0, 10.0, 20.0)


def plot_gain_against_delay(path: Path, gains: dict[str, dict[float, float]], offline: dict[str, float]) -> None:
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = figure.subplots()
    delays = [DELAY_MS[preset] for preset in gains]
    levels = [level for level in SHOWN_LEVELS if all(level in row for row in gains.values())]
    table = np.array([[row[level] for row in gains.values()] for level in levels])
    for level, row in zip(levels, table):
        axes.plot(delays, row, "o--", linewidth=1, markersize=4, label=f"input SDR {level:g} dB")
    if levels:
        axes.plot(delays, table.mean(0), "ko-", linewidth=2, label="their mean")
    known = [(gain, name) for name, gain in offline.items() if np.isfinite(gain)]
    if known:
        best, name = max(known)
        axes.axhline(best, color="grey", linestyle=":", label=f"best published mean, offline: {name}")
    axes.set(xscale="log", xlabel="Delay, ms", ylabel="Improvement in SDR, dB")
    axes.set_xticks(delays, [f"{DELAY_MS[preset]}\n{preset}" for preset in gains])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    figure.savefig(path, dpi=100)
