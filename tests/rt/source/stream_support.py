"""Stream servers and senders on loopback, and a listener that runs the daemon's stream source."""
import contextlib
import hashlib
import http.client
import http.server
import json
import os
import socket
import subprocess
import tempfile
import threading
import time
import types
from pathlib import Path

import numpy as np
from rt_support import BUILD, end, free_port, wait_for

PASSWORD = "s3cr3t'pw"
ENV = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
# For a daemon that must not need a JACK server.
NO_JACK = types.SimpleNamespace(env={**ENV, "JACK_DEFAULT_SERVER": f"unclip-none-{os.getpid()}"})
ICECAST = """<icecast>
  <limits><clients>300</clients><sources>4</sources><burst-size>16384</burst-size></limits>
  <authentication><source-password>feeder</source-password></authentication>
  <listen-socket><port>{port}</port><bind-address>127.0.0.1</bind-address></listen-socket>
  <mount><mount-name>/private</mount-name>
    <authentication type="htpasswd"><option name="filename" value="{folder}/users"/></authentication></mount>
  <paths><logdir>{folder}</logdir><webroot>{folder}</webroot><adminroot>{folder}</adminroot></paths>
  <logging><accesslog>-</accesslog><errorlog>-</errorlog></logging>
</icecast>"""


def tone(pitch, rate=44100, channels=2):
    """ffmpeg's options for an endless tone, with peaks of 0.5."""
    return ["-f", "lavfi", "-i", f"aevalsrc={'|'.join([f'0.5*sin(2*PI*{pitch}*t)'] * channels)}:s={rate}"]


def ffmpeg(*words):
    return ["ffmpeg", "-nostdin", "-v", "error", *map(str, words)]


def encoded(*words):
    return subprocess.run(ffmpeg(*words, "-"), capture_output=True, check=True).stdout


@contextlib.contextmanager
def running(command, **options):
    process = subprocess.Popen(command, env=ENV, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def sender(*words):
    return running(ffmpeg("-re", *words))


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def is_mounted(port, mount):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", f"/{mount}")
        return connection.getresponse().status == 200


@contextlib.contextmanager
def icecast():
    """Gives its port. The mount /private is for the user "radio"."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        Path(folder, "users").write_text(f"radio:{hashlib.md5(PASSWORD.encode()).hexdigest()}\n")
        Path(folder, "icecast.xml").write_text(ICECAST.format(port=port, folder=folder))
        # Icecast refuses to run as root.
        user = {"user": "nobody", "group": "nogroup"} if os.geteuid() == 0 else {}
        with running(["icecast2", "-c", f"{folder}/icecast.xml"], stderr=subprocess.DEVNULL, **user):
            wait_for(lambda: is_listening(port), "Icecast")
            yield port


def to_icecast(port, mount, *audio):
    return sender(*audio, "-b:a", "128k", "-content_type", "audio/mpeg", "-f", "mp3",
                  f"icecast://source:feeder@127.0.0.1:{port}/{mount}")


class Web(http.server.ThreadingHTTPServer):
    """Serves a folder's files as live streams, of no known length. With `hang`, it never ends one."""

    def __init__(self, folder):
        self.requests, self.hang = [], False
        web = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                web.requests.append((time.monotonic(), self.path))
                path = folder / self.path[1:].partition("?")[0]
                if not path.is_file():
                    return self.send_error(404)
                body = path.read_bytes()
                self.send_response(200)
                if path.suffix in (".m3u8", ".ts"):
                    self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                with contextlib.suppress(ConnectionError):
                    self.wfile.write(body)
                    self.rfile.read(web.hang)

            def log_message(self, *_):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


def children(pid):
    found = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            found += map(int, listing.read_text().split())
    return found


class Listener:
    """See listen.c."""

    def __init__(self, folder, url, channels=2, env=ENV):
        self.channels, self.file, self.log_file = channels, folder / "heard.raw", folder / "listen.log"
        with self.log_file.open("w") as log:
            self.process = subprocess.Popen([BUILD / "tests/rt/source/listen", str(channels), self.file], env=env,
                                            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True)
        print(url, file=self.process.stdin, flush=True)

    def state(self):
        print(file=self.process.stdin, flush=True)
        return {**json.loads(self.process.stdout.readline()), "reason": self.process.stdout.readline().strip()}

    def until(self, **wanted):
        return wait_for(lambda: wanted.items() <= (state := self.state()).items() and state, str(wanted))

    def expect(self, text):
        wait_for(lambda: text in self.log_file.read_text(), f"{text!r} in the log")

    def audio(self, first, frames):
        wait_for(lambda: self.state()["frames"] >= first + frames, "audio")
        samples = np.fromfile(self.file, np.float32, frames * self.channels, offset=4 * first * self.channels)
        return samples.reshape(-1, self.channels)

    def tone(self):
        """The rate, and each channel's pitch and peak, from audio that comes next."""
        state = wait_for(lambda: (state := self.state())["rate"] and state, "a connection")
        audio = self.audio(state["frames"] + state["rate"] // 4, state["rate"] // 4)
        pitches = 4 * np.abs(np.fft.rfft(audio, axis=0)).argmax(0)
        return state["rate"], [(pitch, round(float(level), 1)) for pitch, level in zip(pitches, audio.std(0) * 2**0.5)]

    def close(self):
        print(self.log_file.read_text())
        if self.process.returncode is None:
            self.process.stdin.close()
            try:
                assert self.process.wait(10) == 0
            finally:
                end(self.process)
