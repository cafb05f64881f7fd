"""Lists the names that a build offers to other programs, one to a line. For a new release:

    BUILD=build PYTHONPATH=tests/rt /usr/bin/python3 tests/release/interface.py > tests/release/VERSION/interface.txt
"""
import contextlib
import json
import re
import tempfile
from pathlib import Path

from rt_support import BUILD, UNCLIP, UNCLIPD, Daemon, Jack, Probe, clipped, music, run, wait_for, write_wav

COMMANDS = ["restore", "scan", "degrade", "compare", "learn", "dictionary", "bench", "ctl"]
QUESTIONS = ["cue", "armed", "detected/kind", "detected/level", "detected/level-negative", "detected/kind/1", "delay",
             "damage", "bits", "noise-level", "threshold", "threshold/norm"]
KINDS = {bool: "boolean", int: "number", float: "number", str: "string"}


def functions():
    return {f"function {name}" for name in re.findall(r" T (\w+)", run("nm", "-D", BUILD / "src/libunclip.so").stdout)}


def flags():
    """Those that a command's help names, and that it takes."""
    found = set()
    for words in [[UNCLIPD], *([UNCLIP, command] for command in COMMANDS)]:
        for flag in set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", run(*words, "--help").stdout)):
            # A second, unknown flag ends the call before it does anything.
            said = run(*words, flag, "--no-such-flag", "--no-such-flag", status=None).stderr
            if not re.search(rf"(unknown option|unexpected) \W{flag}\W|{flag} is not an option", said):
                found.add(f"flag {Path(words[-1]).name} {flag}")
    return found


def keys(prefix, value):
    if isinstance(value, dict):
        return {line for key, inner in value.items() for line in keys(f"{prefix}.{key}", inner)}
    if isinstance(value, list):
        return {line for inner in value for line in keys(f"{prefix}[]", inner)}
    return {f"json {prefix}"} | ({f"json {prefix} {KINDS[type(value)]}"} if value is not None else set())


def reports(folder):
    clean, damaged = write_wav(folder / "clean.wav", music(0.3)), write_wav(folder / "in.wav", clipped(music(0.3)))
    calls = [["scan", damaged, folder / "absent.wav"], ["degrade", "--sdr", 10, clean, folder / "out.wav"],
             ["compare", clean, damaged], ["compare", clean, folder / "out.wav", damaged], ["dictionary", "dct"],
             ["dictionary", "live"], ["bench", "--preset", "live", "--rate", 8000, "--jobs", 1]]
    return {key for call in calls for line in run(UNCLIP, *call, "--json", status=None).stdout.splitlines()
            for key in keys(call[0], json.loads(line))}


def osc_line(address, *values):
    return f"osc {address} " + "".join("s" if isinstance(value, str) else "n" for value in values)


def osc(daemon):
    peer, found = daemon.osc(), set()
    for address in [f"/unclip{feed}/{name}" for feed in ("", "/feed/main") for name in QUESTIONS] + \
            ["/unclip/feeds", "/unclip/dump", "/unclip/reset", "/unclip/no-such-address"]:
        peer.send(address)
        found |= {osc_line(*reply) for reply in peer.replies()}
    peer.send("/unclip/subscribe")
    rounds = 0
    while rounds < 3:
        got = peer.receive()
        found.add(osc_line(*got))
        rounds += got[0].endswith("/meter/kind/1")
    return found


def metrics(daemon):
    text = daemon.get("/metrics")
    samples = re.findall(r"^(\w+)(?:\{(.*)\})? ", text, re.MULTILINE)
    return {f"metric {name} {kind}" for name, kind in re.findall(r"^# TYPE (\w+) (\w+)", text, re.MULTILINE)} | {
        f"metric {name}{{{','.join(label for label, _ in labels)}}} {dict(labels).get('alarm', '')}".strip()
        for name, labels in ((name, re.findall(r'(\w+)="([^"]*)"', labels)) for name, labels in samples)}


def daemon_names():
    with contextlib.ExitStack() as stack:
        jack = stack.enter_context(contextlib.closing(Jack())).start()
        daemon = Daemon(jack, "--log", "json", "--clipping-raise", "0.1", "--delay", 300)
        stack.callback(daemon.stop)
        daemon.expect("ready")
        probe = Probe(jack, clipped(music()), "unclip:")
        stack.callback(probe.stop)
        wait_for(lambda: any(event["alarm"] == "clipping" for event in daemon.status()["recent_alarms"]), "the alarm")
        wait_for(lambda: daemon.status()["feeds"][0]["waveform"], "a waveform")
        routes = {f"route {path}" for path in ("/", "/metrics", "/status.json") if daemon.get(path)}
        daemon.expect('"alarm":"clipping"')
        log = {key for line in daemon.log.splitlines() for key in keys("log", json.loads(line))}
        ports = {f"port {name}" for name in jack.listing("-c") if name.startswith("unclip:")}
        return osc(daemon) | metrics(daemon) | keys("status", daemon.status()) | routes | log | ports


def interface():
    with tempfile.TemporaryDirectory() as folder:
        return functions() | flags() | reports(Path(folder)) | daemon_names()


if __name__ == "__main__":
    print(*sorted(interface()), sep="\n")
