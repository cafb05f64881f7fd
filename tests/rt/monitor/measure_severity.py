"""measure_severity.py CLEAN...: how well the daemon's severity, and the share of clipped samples, follow PEAQ.

The first seconds of each recording are clipped to four depths and watched as streams, as they are and as MP3 at
128 kbit/s. It needs GstPEAQ's `peaq` command.
"""
import contextlib
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from scipy.stats import spearmanr

sys.path[:0] = [str(Path(__file__).resolve().parents[3] / folder)
                for folder in ("tests/rt", "tests/rt/source", "tools/evaluate")]
from perceptual import peaq  # noqa: E402
from rt_support import UNCLIP, Daemon, run, write_wav  # noqa: E402
from stream_support import NO_JACK, Web, ffmpeg  # noqa: E402

SECONDS = 4
PERCENTS = 0.1, 0.5, 2, 8
CLIP_LEVEL = 0.5
ANNOYING = 2


def watch(folder, names):
    """The worst severity and share in each of these files."""
    history = folder / f"{names[0]}.db"
    with contextlib.closing(Web(folder)) as web:
        web.hang = True
        (folder / "station.ini").write_text("".join(f"[feed {name}]\nsource = {web.url}/{name}\n" for name in names))
        daemon = Daemon(NO_JACK, "--config", folder / "station.ini", "--history", history, "--silence-raise", 0)
        try:
            for name in names:
                daemon.expect(rf"\[{name}\] alarm silence raised")
        finally:
            daemon.stop()
    events = json.loads(run(UNCLIP, "report", "--json", history).stdout)["events"]
    return [np.max([(0, 0)] + [(event["severity"], event["worst"]) for event in events
                               if (event["feed"], event["kind"]) == (name, "clipping")], axis=0) for name in names]


def measure(path):
    """For each depth: PEAQ's grade, then severity and share without the codec and with it."""
    audio, rate = soundfile.read(path, always_2d=True)
    audio, grades, names = audio[:SECONDS * rate], [], []
    with tempfile.TemporaryDirectory() as folder:
        for percent in PERCENTS:
            clean = audio * CLIP_LEVEL / np.quantile(np.abs(audio), 1 - percent / 100)
            clipped = np.clip(clean, -CLIP_LEVEL, CLIP_LEVEL)
            grades.append(peaq(clean, clipped, rate))
            plain = write_wav(Path(folder, f"{percent}.wav"), np.pad(clipped, ((0, 3 * rate), (0, 0))), rate)
            run(*ffmpeg("-i", plain, "-b:a", "128k", plain.with_suffix(".mp3")))
            names += [f"{percent}.wav", f"{percent}.mp3"]
        return np.column_stack([grades, np.reshape(watch(Path(folder), names), (len(PERCENTS), 4))])


def main(paths):
    grades, *columns = np.concatenate([measure(path) for path in paths]).T
    bad, good = grades <= -2, grades > -1
    for name, values in zip(("severity", "share", "severity in MP3", "share in MP3"), columns):
        print(f"{name}: rank correlation {-spearmanr(grades, values)[0]:.2f}; {ANNOYING} or more in",
              f"{np.sum(values[bad] >= ANNOYING)} of {bad.sum()} graded -2 or worse, and in",
              f"{np.sum(values[good] >= ANNOYING)} of {good.sum()} graded better than -1")


if __name__ == "__main__":
    main(sys.argv[1:])
