"""measure_streams.py RECORDING [STREAMS [SECONDS]]: the cost of watching it from Icecast, as stereo MP3 at 128k."""
import os
import re
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from rt_support import Daemon, wait_for  # noqa: E402
from stream_support import NO_JACK, children, icecast, is_mounted, to_icecast  # noqa: E402

SETTLE_SECONDS = 10
RATE = 44100


def cpu_seconds(pids):
    fields = [Path(f"/proc/{pid}/stat").read_text().split() for pid in pids]
    return sum(int(field[13]) + int(field[14]) for field in fields) / os.sysconf("SC_CLK_TCK")


def megabytes(pids):
    """With shared pages divided among those who share them."""
    return sum(int(re.search(r"Pss: *(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1]) for pid in pids) / 1000


def audio_seconds(daemon):
    return sum(feed["channels"][0]["samples"] for feed in daemon.status()["feeds"]) / RATE


def main(recording, streams=50, seconds=30):
    with tempfile.TemporaryDirectory() as folder, icecast() as port:
        path = Path(folder, "station.ini")
        path.write_text("".join(f"[feed {n}]\nsource = http://127.0.0.1:{port}/live\n" for n in range(streams)))
        with to_icecast(port, "live", "-stream_loop", -1, "-i", recording, "-ac", 2, "-ar", RATE):
            wait_for(lambda: is_mounted(port, "live"), "the stream")
            daemon = Daemon(NO_JACK, "--config", path)
            try:
                daemon.expect("receiving", streams, patience=300)
                time.sleep(SETTLE_SECONDS)
                groups = {"daemon": [daemon.process.pid], "decoders": children(daemon.process.pid)}
                before, log = {name: cpu_seconds(pids) for name, pids in groups.items()}, daemon.log
                heard = audio_seconds(daemon)
                time.sleep(seconds)
                # Time is counted in audio, since a busy machine may fall behind.
                heard = (audio_seconds(daemon) - heard) / streams
                shares = {name: (cpu_seconds(pids) - before[name]) / heard for name, pids in groups.items()}
                assert "trying again" not in daemon.log[len(log):], daemon.log
                print(f"{heard:.1f} s of each stream in {seconds} s;", daemon.log.count("source-lost raised"), "lost")
                for name, pids in groups.items():
                    print(f"{name}: {100 * shares[name]:.1f} % of a core, {megabytes(pids):.0f} MB")
                print(f"{streams / sum(shares.values()):.0f} streams would fill one core")
            finally:
                daemon.stop()


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
