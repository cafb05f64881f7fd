"""measure_streams.py [STREAMS [SECONDS [DRIVE]]]: what watching stereo MP3 streams at 128 kbit/s from Icecast costs.

The audio peaks DRIVE dB over the level at which it is clipped, before the encoder; 0 leaves it clean.
"""
import os
import re
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from rt_support import LEVEL, Daemon, clipped, music, write_wav  # noqa: E402
from stream_support import NO_JACK, children, icecast, to_icecast  # noqa: E402

SETTLE_SECONDS = 10


def cpu_seconds(pids):
    fields = [Path(f"/proc/{pid}/stat").read_text().split() for pid in pids]
    return sum(int(field[13]) + int(field[14]) for field in fields) / os.sysconf("SC_CLK_TCK")


def megabytes(pids):
    """With shared pages divided among those who share them."""
    return sum(int(re.search(r"Pss: *(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1]) for pid in pids) / 1000


def main(streams=50, seconds=30, drive_db=0):
    with tempfile.TemporaryDirectory() as folder, icecast() as port:
        peak = LEVEL * 10**(drive_db / 20)
        audio = write_wav(Path(folder, "a.wav"), 3 * clipped(music(10, 44100, peak, noise=0.1)), 44100)
        path = Path(folder, "station.ini")
        path.write_text("".join(f"[feed {n}]\nsource = http://127.0.0.1:{port}/live\n" for n in range(streams)))
        with to_icecast(port, "live", "-stream_loop", -1, "-i", audio):
            daemon = Daemon(NO_JACK, "--config", path)
            try:
                daemon.expect("receiving", streams)
                time.sleep(SETTLE_SECONDS)
                groups = {"daemon": [daemon.process.pid], "decoders": children(daemon.process.pid)}
                before, log = {name: cpu_seconds(pids) for name, pids in groups.items()}, daemon.log
                time.sleep(seconds)
                shares = {name: (cpu_seconds(pids) - before[name]) / seconds for name, pids in groups.items()}
                assert not re.search("source|overload", daemon.log[len(log):]), daemon.log[len(log):]
                for name, pids in groups.items():
                    print(f"{name}: {100 * shares[name]:.1f} % of a core, {megabytes(pids):.0f} MB")
                print(f"{streams / sum(shares.values()):.0f} streams would fill one core")
            finally:
                daemon.stop()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
