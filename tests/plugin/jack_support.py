"""A private JACK server, and programs that run in it for a while."""
import contextlib
import json
import os
import signal
import subprocess
import tempfile
import time

from cli_support import BUILD, read
from manual_support import run


def wait_until(holds):
    deadline = time.monotonic() + 60
    while not (result := holds()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


@contextlib.contextmanager
def running(command, environment):
    """Runs a shell command until the block ends, and gives a function that returns what it has printed."""
    with tempfile.NamedTemporaryFile("w+") as log:
        process = subprocess.Popen(["bash", "-c", f"exec {command}"], env=environment, stdin=subprocess.PIPE,
                                   stdout=log, stderr=log)

        def printed():
            with open(log.name) as file:
                text = file.read()
            assert process.poll() is None, text
            return text

        try:
            yield printed
        finally:
            process.send_signal(signal.SIGTERM)
            try:
                process.communicate(timeout=10)
            finally:
                process.kill()


@contextlib.contextmanager
def jack_server(environment):
    """Gives the environment that leads clients to it."""
    name = f"unclip-manual-{os.getpid()}"
    environment = {**environment, "JACK_DEFAULT_SERVER": name, "JACK_NO_AUDIO_RESERVATION": "1",
                   "JACK_NO_START_SERVER": "1"}
    with running(f"jackd -n {name} --no-realtime --sync -t 5000 -d dummy -r 48000 -p 256", environment):
        run("jack_wait -w -t 30", "/", environment)
        yield environment


@contextlib.contextmanager
def daemon(command, environment):
    with running(command, environment) as printed:
        wait_until(lambda: "ready:" in printed())
        yield


def play_through(inputs, outputs, path, environment):
    """What comes back in freewheel, lined up by the latency that JACK reports, and that latency."""
    recording = path.with_name("recorded.wav")
    printed = run(f"'{BUILD}/rt/play-record' --freewheel --trim --to {inputs} --from {outputs} '{path}' '{recording}'",
                  "/", environment, timeout=120)
    return read(recording), json.loads(printed.splitlines()[-1])["latency"]
