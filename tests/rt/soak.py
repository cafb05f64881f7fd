"""Runs feeds of clipped programme under every kind of stress and fault, and checks each sample.

The stress is CPU hogs, 5,000 OSC messages a second, slow HTTP clients, period changes and server restarts. The faults
come at random from a seed: see soak_faults.py.
"""
import argparse
import contextlib
import itertools
import os
import random
import signal
import socket
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

from rt_support import FaultyDaemon, Jack, Probe, clipped, end, message, music
from soak_faults import Chain

FEEDS = {"a": "broadcast", "b": "broadcast", "c": "live", "d": "studio"}
MESSAGES_PER_SECOND = 5000
PERIODS = (256, 1024, 128, 512)
LONGEST_ROUND_SECONDS = 120
MEMORY_ALLOWANCE_KIB = 2048


def flood(daemon, stopping):
    """Changes that leave reliable samples alone, with questions, mistakes and junk among them."""
    osc = daemon.osc()
    packets = itertools.cycle(
        [message(f"/unclip/feed/{feed}/lambda", 10 ** (-step / 4)) for step in range(8, 16) for feed in FEEDS] +
        [message("/unclip/gain"), message("/unclip/detected/level"), message("/unclip/subscribe"),
         message("/unclip/gain", 99), message("/nowhere"), b"junk"])
    started, sent = time.monotonic(), 0
    while not stopping.wait(0.005):
        while sent < (time.monotonic() - started) * MESSAGES_PER_SECOND:
            osc.socket.send(next(packets))
            sent += 1


def dawdle(daemon, stopping):
    """Clients that send a byte now and then, and clients that ask and never read."""
    request = b"GET /status.json HTTP/1.1\r\nHost: soak\r\n\r\n"
    while not stopping.is_set():
        with contextlib.ExitStack() as stack:
            clients = [stack.enter_context(socket.create_connection(("127.0.0.1", daemon.http_port)))
                       for _ in range(16)]
            for client in clients[:4]:
                client.send(request * 20)
            for byte in request:
                for client in clients[4:]:
                    with contextlib.suppress(ConnectionError):
                        client.send(bytes([byte]))
                stopping.wait(0.2)


def play_round(jack, daemon, chain, number, seconds, second_period, is_last):
    """One life of the server, with a change of period half way. Returns the probe's counts and the memory."""
    daemon.expect("ready", number + 1)
    probe = Probe(jack, clipped(music(3)), *(f"unclip:{feed}_" for feed in FEEDS))
    chain.connect()
    try:
        for half in (0, 1):
            if half:
                jack.tool("jack_bufsize", second_period)
            chain.suffer(seconds / 2, whole_deck=is_last and half)
            counts = probe.check_more(2 * len(FEEDS) * 24000)
        delay = daemon.status()["feeds"][0]["delay_frames"]
        counts["misreported"] = int(counts.pop("latency") != delay)
        chain.rest()
        return counts, daemon.resident_kib()
    finally:
        chain.pilot.stop()
        probe.stop()


def soak(seconds, hogs, seed, periods=PERIODS, log=None, real_time=True):
    """Returns the faults that it found."""
    rounds = max(3, round(seconds / LONGEST_ROUND_SECONDS))
    totals, memory, stopping = Counter(), [], threading.Event()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        jack = stack.enter_context(contextlib.closing(Jack()))
        chain = Chain(jack, folder / "soak.ini", random.Random(seed),
                      "state = state.ini\non-alarm = true\nthreshold = -12.05\nlimit = off\n" +
                      "".join(f"[feed {name}]\npreset = {FEEDS[name]}\n" for name in FEEDS))
        daemon = chain.daemon = FaultyDaemon(jack, "--config", chain.path, "--wait")
        stack.callback(lambda: log and log.write_text(daemon.log))
        stack.callback(daemon.stop)
        daemon.expect("waiting for a JACK server")
        for _ in range(hogs):
            stack.callback(end, jack.spawn("sh", "-c", "while :; do :; done"))
        for nuisance in (flood, dawdle):
            thread = threading.Thread(target=nuisance, args=(daemon, stopping))
            thread.start()
            stack.callback(thread.join)
            stack.callback(stopping.set)
        started = time.monotonic()
        for number in range(rounds):
            jack.start(period=periods[number % len(periods)], real_time=real_time, flags=["-p", 64])
            counts, kib = play_round(jack, daemon, chain, number, seconds / rounds,
                                     periods[(number + 1) % len(periods)], number + 1 == rounds)
            totals.update(counts)
            memory.append(kib)
            print(f"round {number + 1} of {rounds}: {counts}, {kib} KiB", flush=True)
            jack.stop(signal.SIGKILL if number % 2 and number + 1 < rounds else signal.SIGTERM)
        metrics = daemon.metrics()
        rate = (metrics["unclip_osc_messages_total"] + metrics["unclip_osc_malformed_total"]) / \
            (time.monotonic() - started)
    late, hops = (sum(value for name, value in metrics.items() if name.startswith(f"unclip_{kind}_total"))
                  for kind in ("late_hops", "hops"))
    print(f"{totals['checked']} samples checked, {rate:.0f} OSC packets a second handled, "
          f"{100 * late / hops:.2f} % of hops late, {totals['xruns']} xruns")
    print(chain.summary())
    # On a machine with other work, how much of the flood gets through depends on that work.
    least_message_rate = 0.9 * MESSAGES_PER_SECOND if real_time else 100
    # The first round pays for what is set up once.
    return chain.findings + [fault for fault, found in {
        "samples were lost or moved": totals["wrong"],
        "samples were not finite": totals["not_finite"],
        "the reported delay was untrue": totals["misreported"],
        "nothing was repaired": not totals["repaired"],
        f"memory grew: {memory} KiB": max(memory[2:]) > memory[1] + MEMORY_ALLOWANCE_KIB,
        "the OSC flood was not handled": rate < least_message_rate,
        f"unclipd ended badly:\n{daemon.log[-2000:]}": daemon.process.returncode != 0}.items() if found]


def main():
    parser = argparse.ArgumentParser(prog="tools/soak", description=__doc__)
    parser.add_argument("--seconds", type=float, default=1800, help="how long to play (default 1800)")
    parser.add_argument("--hogs", type=int, default=len(os.sched_getaffinity(0)), help="default: one per core")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6), help="for the faults; default: a new one")
    parser.add_argument("--periods", type=int, nargs="+", default=PERIODS, help="the server's, in turn")
    parser.add_argument("--no-real-time", dest="real_time", action="store_false", help="for a machine with other work")
    parser.add_argument("--log", type=Path, help="where to keep the daemon's log")
    arguments = parser.parse_args()
    print(f"seed {arguments.seed}", flush=True)
    faults = soak(**vars(arguments))
    print("\n".join(f"FAILED: {fault}" for fault in faults) or "The soak passed.")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
