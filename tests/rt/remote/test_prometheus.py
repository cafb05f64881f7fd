"""The shipped files for Prometheus and Alertmanager, run by the real programs."""
import http.server
import json
import re
import signal
import socketserver
import subprocess
import threading

from browser import MARKUP
from rt_support import ROOT, SHARE, end, free_port, run, wait_for

SHIPPED = SHARE / "prometheus"


class Pager(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.received += json.loads(self.rfile.read(int(self.headers["Content-Length"])))["alerts"]
        self.send_response(200)
        self.end_headers()


class Mailbox(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                self.server.received.append(b"".join(iter(self.rfile.readline, b".\r\n")).decode())
            self.wfile.write(b"221 bye\r\n" if line.startswith(b"QUIT") else b"250 fine\r\n")


def serve(cleanup, handler):
    server = cleanup.enter_context(socketserver.TCPServer(("127.0.0.1", 0), handler))
    server.received = []
    threading.Thread(target=server.serve_forever, args=[0.05]).start()
    cleanup.callback(server.shutdown)
    return server.received, f"127.0.0.1:{server.server_address[1]}"


def install(folder, name, changes):
    text = (SHIPPED / name).read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (folder / name).write_text(text)


def test_the_shipped_files_pass_their_checkers():
    run("promtool", "check", "config", SHIPPED / "prometheus.yml")
    run("promtool", "test", "rules", ROOT / "tests/rt/alert_cases.yml")
    run("amtool", "check-config", SHIPPED / "alertmanager.yml")


def test_of_three_daemons_the_silent_and_the_dead_wake_the_engineer(own_jack, start, ini, tmp_path, cleanup):
    own_jack.start(period=2048, synchronous=False)
    calm = "--monitor-only", "on", "--unconnected-alarm", "off", "--jack-lost-alarm", "off"
    healthy = start(own_jack, "--name", "healthy", "--silence-alarm", "off", *calm)
    silent = start(own_jack, "--name", "silent", *ini(f"[feed {MARKUP}]\nsilence-raise = 0\n"), *calm)
    misread = start(own_jack, "--name", "misread", *ini("silence-alarm = off\n"), *calm)
    assert not misread.reload(tmp_path / "station.ini", "gain = loud\n")
    run("promtool", "check", "metrics", input=silent.get("/metrics"))
    used = set(re.findall(r"unclip_\w+", (SHIPPED / "alerts.yml").read_text()))
    assert used <= {name.split("{")[0] for name in silent.metrics()}

    # Only addresses and times differ from the shipped files.
    (pages, pager), (mails, mailbox) = serve(cleanup, Pager), serve(cleanup, Mailbox)
    manager = f"127.0.0.1:{free_port()}"
    hosts = {daemon: f"127.0.0.1:{daemon.http_port}" for daemon in (healthy, silent, misread)}
    (tmp_path / "targets.yml").write_text(f"- targets: [{', '.join(hosts.values())}]")
    install(tmp_path, "prometheus.yml", {"15s": "500ms", "127.0.0.1:9093": manager})
    install(tmp_path, "alerts.yml", {"for: 1m": "for: 5s"})
    install(tmp_path, "alertmanager.yml", {"mail.example:25": mailbox, "pager.example": pager, "wait: 10s": "wait: 0s",
                                           "interval: 1m": "interval: 1s", "tls: true": "tls: false"})
    for command in (["prometheus-alertmanager", "--config.file=alertmanager.yml", "--storage.path=alerts",
                     f"--web.listen-address={manager}", "--cluster.listen-address="],
                    ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data",
                     "--rules.alert.resend-delay=1s", f"--web.listen-address=127.0.0.1:{free_port()}"]):
        cleanup.callback(end, subprocess.Popen(command, cwd=tmp_path))

    def paged():
        return {(page["labels"]["alertname"], page["labels"]["instance"], page["status"]) for page in pages}

    wait_for(paged, "a call to the pager")
    assert pages[0]["annotations"]["summary"] == f"{MARKUP} on {hosts[silent]}: silence"
    wait_for(lambda: any(hosts[misread] in mail and "UnclipReloadFailed" in mail for mail in mails), "the mail")
    silent.stop(signal.SIGKILL)
    wait_for(lambda: ("UnclipDown", hosts[silent], "firing") in paged(), "the death to be noticed")
    assert paged() == {("UnclipNoProgramme", hosts[silent], "firing"), ("UnclipDown", hosts[silent], "firing")}
