"""Private JACK servers, daemons and OSC peers for the end-to-end tests and the soak."""
import contextlib
import fcntl
import itertools
import json
import mmap
import os
import re
import signal
import socket
import struct
import subprocess
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

import numpy as np
import soundfile

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("BUILD", "build")
UNCLIPD = BUILD / "unclipd"
UNCLIP = BUILD / "unclip"
SHARE = ROOT / "rt/share"
LEVEL = 0.25
PATIENCE = 30


def wait_for(condition, what="a condition", patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as holder:
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]


def run(*words, status=0, **options):
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True, timeout=120, **options)
    assert status is None or done.returncode == status, f"{words}: {done.returncode}\n{done.stdout}{done.stderr}"
    return done


def has_real_time():
    return run("chrt", "--fifo", 90, "true", status=None).returncode == 0


def end(process, number=signal.SIGTERM):
    process.send_signal(number)
    process.send_signal(signal.SIGCONT)
    try:
        return process.wait(PATIENCE)
    finally:
        process.kill()


def music(seconds=1.0, rate=48000, peak=0.5, noise=1e-3):
    """Two channels of notes with overtones and a little noise."""
    random = np.random.default_rng(5)
    times = np.arange(int(seconds * rate)) / rate
    audio = noise * random.standard_normal((len(times), 2))
    for pitch, overtone in itertools.product((196.3, 293.1, 371.7), range(1, 6)):
        wave = np.sin(2 * np.pi * pitch * overtone * times + random.uniform(0, 6)) / overtone**2
        audio += np.outer(wave, random.uniform(0.5, 1, 2))
    return (audio * peak / np.abs(audio).max()).astype(np.float32)


def clipped(audio):
    return np.clip(audio, -LEVEL, LEVEL)


def write_wav(path, audio, rate=48000):
    soundfile.write(path, audio, rate, "FLOAT")
    return path


def read_wav(path):
    return soundfile.read(path, dtype="float32", always_2d=True)[0]


def restored(folder, audio, *flags, rate=48000):
    preset = [] if "--dictionary" in flags else ["--preset", "broadcast"]
    run(UNCLIP, "restore", *preset, "--limit", "on", *flags, write_wav(folder / "in.wav", audio, rate),
        folder / "out.wav")
    return read_wav(folder / "out.wav")


def ports(prefix, channels=2):
    return ",".join(f"{prefix}{channel + 1}" for channel in range(channels))


class Graph:
    """What clients can do in a JACK graph, whoever serves it."""
    env: dict

    def tool(self, *words, status=0):
        # jackd2 now and then drops a client that arrives just as another leaves, and its jack_lsp can crash then.
        for _ in range(5):
            done = run(*words, env=self.env, status=None)
            if not (re.search("Cannot open .* client", done.stderr) or words[0] == "jack_lsp" and done.returncode < 0):
                break
        assert status is None or done.returncode == status, f"{words}: {done.returncode}\n{done.stdout}{done.stderr}"
        return done.stdout

    def spawn(self, *words, **options):
        return subprocess.Popen([str(word) for word in words], env=self.env, text=True, **options)

    def listing(self, flag):
        found = {}
        for line in self.tool("jack_lsp", flag).splitlines():
            if not line[0].isspace():
                details = found[line] = []
            else:
                details.append(line.strip())
        return found

    def peers(self, port):
        return set(self.listing("-c").get(port, ()))

    def wait_for_peers(self, port, *peers):
        wait_for(lambda: self.peers(port) == set(peers), f"{port} to be connected to {peers}")

    def latency(self, port, mode):
        return int(re.search(rf"{mode} latency = \[ \d+ (\d+)", "\n".join(self.listing("-l")[port]))[1])

    def play(self, folder, audio, *flags, prefix="unclip:", record="out_", rate=48000):
        """The recording, and the latency that JACK reported for it."""
        channels = audio.shape[1]
        report = self.tool(BUILD / "rt/play-record", *flags, "--to", ports(prefix + "in_", channels), "--from",
                           ports(prefix + record, channels), write_wav(folder / "played.wav", audio, rate),
                           folder / "recorded.wav")
        return read_wav(folder / "recorded.wav"), json.loads(report.splitlines()[-1])["latency"]


class Jack(Graph):
    """A dummy server. A synchronous one waits for late clients, so a busy machine loses no cycle."""
    numbers = itertools.count()

    def __init__(self):
        self.name = f"unclip-test-{os.getpid()}-{next(self.numbers)}"
        self.env = {**os.environ, "JACK_DEFAULT_SERVER": self.name, "JACK_NO_AUDIO_RESERVATION": "1",
                    "JACK_NO_START_SERVER": "1"}
        self.process = None

    def start(self, rate=48000, period=256, synchronous=True, real_time=False, flags=()):
        flags = [*flags, "-S", "-t", 5000] if synchronous else flags
        self.process = self.spawn("jackd", "-n", self.name, "-R" if real_time else "-r", *flags, "-d", "dummy", "-r",
                                  rate, "-p", period, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_for(lambda: "system:" in self.tool("jack_lsp", status=None), "jackd")
        return self

    def stop(self, number=signal.SIGTERM):
        return end(self.process, number)

    def close(self):
        # A server that did not end cleanly keeps one of the machine's eight places until its name is used again.
        if self.process and self.stop() != 0:
            self.start().stop()
        for leftover in Path("/dev/shm").glob(f"jack_sem.*_{self.name}_*"):
            leftover.unlink()


class PipeWire(Graph):
    def __init__(self, folder):
        libraries = run("pw-jack", "printenv", "LD_LIBRARY_PATH").stdout.strip()
        self.env = {"PATH": os.environ["PATH"], "XDG_RUNTIME_DIR": folder, "LD_LIBRARY_PATH": libraries,
                    "DISABLE_RTKIT": "1"}

    def start(self):
        self.process = self.spawn("pipewire", "-c", ROOT / "tests/rt/pipewire.conf", stderr=subprocess.DEVNULL)
        wait_for(lambda: run("jack_lsp", env=self.env, status=None).returncode == 0, "PipeWire")
        return self


def pad(data):
    return data + b"\0" * (4 - len(data) % 4)


def message(address, *values, types=None):
    types = types or "".join({int: "i", float: "f", str: "s"}[type(value)] for value in values)
    body = b"".join(pad(value.encode()) if kind in "sS" else struct.pack(">" + kind.replace("h", "q"), value)
                    for kind, value in zip(types, values))
    return pad(address.encode()) + pad(b"," + types.encode()) + body


def bundle(*parts, time_tag=1):
    return b"#bundle\0" + struct.pack(">Q", time_tag) + b"".join(struct.pack(">i", len(part)) + part for part in parts)


def decode(packet):
    """A list of (address, values...)."""
    if packet.startswith(b"#bundle"):
        found, packet = [], packet[16:]
        while packet:
            size = struct.unpack_from(">i", packet)[0]
            found, packet = found + decode(packet[4:4 + size]), packet[4 + size:]
        return found

    def take(kind):
        nonlocal packet
        value = packet[:packet.index(0)].decode() if kind == "s" else struct.unpack_from(">" + kind, packet)[0]
        packet = packet[len(pad(value.encode())) if kind == "s" else struct.calcsize(kind):]
        return value

    address = take("s")
    return [(address, *(take(kind) for kind in take("s")[1:]))]


class Osc:
    def __init__(self, daemon_port, host="127.0.0.1", port=0):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.socket.bind((host, port))
        # Being connected, it takes replies from the listening port alone.
        self.socket.connect(("127.0.0.1", daemon_port))
        self.socket.settimeout(PATIENCE)
        self.port = self.socket.getsockname()[1]
        self.inbox = []

    def send(self, address, *values, types=None):
        self.socket.send(message(address, *values, types=types))

    def receive(self):
        while not self.inbox:
            self.inbox = decode(self.socket.recv(65536))
        return self.inbox.pop(0)

    def until(self, address, *first_values):
        """Skips messages up to one that starts so, and returns its values."""
        deadline = time.monotonic() + PATIENCE
        while (got := self.receive())[:1 + len(first_values)] != (address, *first_values):
            assert time.monotonic() < deadline, f"no {address} {first_values}"
        return got[1:]

    def ask(self, address):
        self.send(address)
        return self.until(address)[0]

    def replies(self):
        """All that the daemon has to say about what was sent so far."""
        self.send("/unclip/delay")
        return list(itertools.takewhile(lambda got: got[0] != "/unclip/delay", iter(self.receive, None)))


class Daemon:
    """unclipd on its own OSC and HTTP ports, unless `command` gives the whole command line."""

    def __init__(self, graph, *flags, command=None, env=None, program=(UNCLIPD,), stderr=None):
        self.osc_port, self.http_port = free_port(socket.SOCK_DGRAM), free_port()
        self.log_file = tempfile.NamedTemporaryFile("a+")
        command = command or [*program, "--osc", self.osc_port, "--http", self.http_port, *flags]
        self.process = subprocess.Popen([str(word) for word in command], env={**graph.env, **(env or {})},
                                        stderr=stderr or self.log_file)

    @property
    def log(self):
        """The whole lines so far. A thread writes them, so `expect` one before counting on it."""
        written = Path(self.log_file.name).read_bytes()
        return written[:written.rfind(b"\n") + 1].decode()

    def expect(self, pattern, count=1, patience=PATIENCE):
        """Waits until the log has that many matches, and returns the last."""
        def matches():
            ended = self.process.poll() is not None
            found = list(re.finditer(pattern, self.log))
            assert len(found) >= count or not ended, f"unclipd ended without {pattern!r}:\n{self.log}"
            return found[count - 1:]
        return wait_for(matches, f"{pattern!r} in the log", patience)[-1]

    def threads(self, name):
        found = []
        for task in Path(f"/proc/{self.process.pid}/task").iterdir():
            with contextlib.suppress(OSError):
                found += [int(task.name)] * ((task / "comm").read_text() == name + "\n")
        return found

    def resident_kib(self):
        return int(re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[1])

    def osc(self, **options):
        return Osc(self.osc_port, **options)

    def ctl(self, *words, status=0):
        return run(UNCLIP, "ctl", "--osc", self.osc_port, "--timeout", PATIENCE, *words, status=status)

    def url(self, path):
        return f"http://127.0.0.1:{self.http_port}{path}"

    def get(self, path):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(self.url(path), timeout=PATIENCE) as response:
            return response.read().decode()

    def status(self):
        return json.loads(self.get("/status.json"))

    def metrics(self):
        samples = (line.rsplit(" ", 1) for line in self.get("/metrics").splitlines() if not line.startswith("#"))
        return {name: float(value) for name, value in samples}

    def reload(self, path, text):
        count = len(re.findall("reloaded|nothing has changed", self.log))
        path.write_text(text)
        self.process.send_signal(signal.SIGHUP)
        return self.expect("reloaded|nothing has changed", count + 1)[0] == "reloaded"

    def stop(self, number=signal.SIGTERM):
        return end(self.process, number)


class Fault:
    """A number in the file that faults.c reads."""

    def __init__(self, place):
        self.offset = 4 * place

    def __get__(self, daemon, _):
        return struct.unpack_from("i", daemon.faults, self.offset)[0]

    def __set__(self, daemon, value):
        struct.pack_into("i", daemon.faults, self.offset, value)


class FaultyDaemon(Daemon):
    """One whose calls fail or wait on demand, and whose log goes through a pipe that can be stalled."""
    countdown, disk_stalled, callback_stalled, latencies_from_callbacks = (Fault(place) for place in range(4))

    def __init__(self, graph, *flags, env=None):
        self.faults_file = tempfile.NamedTemporaryFile()
        self.faults_file.truncate(16)
        self.faults = mmap.mmap(self.faults_file.fileno(), 16)
        self.log_flows = threading.Event()
        self.log_flows.set()
        super().__init__(graph, *flags, env={**(env or {}), "UNCLIP_FAULTS": self.faults_file.name},
                         program=[BUILD / "tests/rt/unclipd-faulty"], stderr=subprocess.PIPE)
        fcntl.fcntl(self.process.stderr, fcntl.F_SETPIPE_SZ, 4096)
        threading.Thread(target=self.copy_log, daemon=True).start()

    def copy_log(self):
        while self.log_flows.wait() and (text := os.read(self.process.stderr.fileno(), 4096)):
            os.write(self.log_file.fileno(), text.replace(b"\0", b""))

    def stall_log(self):
        """Until `log_flows` is set."""
        self.log_flows.clear()
        with open(f"/proc/self/fd/{self.process.stderr.fileno()}", "wb", buffering=0) as pipe:
            os.set_blocking(pipe.fileno(), False)
            # The reader takes one more helping before it stops.
            for _ in range(2):
                time.sleep(0.1)
                while pipe.write(b"\0"):
                    pass


class Pilot:
    """Says what reaches the ends of chains; see pilot.c."""
    FAULTS = ("dead", "doubled", "mistimed")

    def __init__(self, graph, chains=1):
        self.graph = graph
        self.process = graph.spawn(BUILD / "tests/rt/pilot", chains, stdout=subprocess.PIPE)
        assert self.process.stdout.readline()

    @staticmethod
    def feed(chain=1, channels=2):
        """The keys of a feed between a chain's ends."""
        return (f"channels = {channels}\nthreshold = -12.05\nlimit = off\n"
                f"in = {ports(f'pilot-source:{chain}_', channels)}\nout = {ports(f'pilot-sink:{chain}_', channels)}\n")

    def link(self, chain=1, tool="jack_connect"):
        for channel in (1, 2):
            self.graph.tool(tool, f"pilot-source:{chain}_{channel}", f"pilot-sink:{chain}_{channel}")

    def take(self):
        """For each chain, the counts since the last call."""
        self.process.send_signal(signal.SIGUSR1)
        return json.loads(self.process.stdout.readline())

    def settle(self, frames=4800):
        """Waits until every chain has played that long without a fault, and returns all since the last call."""
        totals, clean, latest = self.take(), 0, []

        def settled():
            nonlocal clean
            latest[:] = self.take()
            for total, counts in zip(totals, latest):
                total.update({key: total[key] + counts[key] for key in ("good", *self.FAULTS)}, delay=counts["delay"])
            faulty = any(counts[key] for counts in latest for key in self.FAULTS)
            clean = 0 if faulty else clean + latest[0]["good"]
            return clean >= frames
        wait_for(settled, ("one path at the reported delay; the last counts were", latest))
        return totals

    def stop(self):
        return end(self.process)


class Probe:
    """Loops audio through stereo feeds, and checks each sample against the reported latency; see probe.c."""

    def __init__(self, graph, audio, *prefixes):
        with tempfile.NamedTemporaryFile() as loop:
            audio.astype(np.float32).tofile(loop.name)
            self.process = graph.spawn(BUILD / "tests/rt/probe", loop.name, *prefixes, stdout=subprocess.PIPE)
            assert self.process.stdout.readline()

    def counts(self):
        self.process.send_signal(signal.SIGUSR1)
        return json.loads(self.process.stdout.readline())

    def check_more(self, samples=48000):
        """Waits for that many more samples to be checked, and returns the counts."""
        goal = self.counts()["checked"] + samples
        wait_for(lambda: self.counts()["checked"] >= goal, "the probe")
        return self.counts()

    def stop(self):
        return end(self.process)
