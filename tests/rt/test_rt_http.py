"""Metrics, status, health and the page."""
import http.client
import json
import re
import shutil
import signal
import socket
import subprocess

import numpy as np
import pytest
from browser import open_browser
from rt_support import LEVEL, PATIENCE, ROOT, SHARE, clipped, end, free_port, music, run, wait_for

MARKUP = '<img src=x onerror=alert(1)>"\\&amp;</script>'


def request(port, method, path):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    connection.request(method, path)
    response = connection.getresponse()
    return response.status, response.getheader("Content-Type"), response.read().decode()


def test_meters_show_what_the_audio_is(jack, start, probe):
    daemon = start(jack, "--gain", -6, "--delay", 300)
    audio = np.clip(music(), [-1, -LEVEL], [1, LEVEL])
    probe(jack, audio, "unclip:").check_more(96000)
    feed = daemon.status()["feeds"][0]
    clean, damaged = feed["channels"]
    peak = 20 * np.log10(np.abs(audio[:, 0]).max())
    assert (feed["state"], feed["delay_frames"], clean["kind"], damaged["kind"]) == ("repairing", 14400, "none", "flat")
    assert (clean["clipped_samples"], clean["level_dbfs"], clean["lift_db"]) == (0, None, 0)
    assert [clean["peak_in_dbfs"], clean["peak_out_dbfs"]] == pytest.approx([peak, peak - 6], abs=0.2)
    assert damaged["clipped_percent"] == pytest.approx(100 * np.mean(np.abs(audio[:, 1]) == LEVEL), rel=0.3)
    assert damaged["peak_out_dbfs"] == pytest.approx(-12.04 - 6 + damaged["lift_db"], abs=0.1)
    assert damaged["lift_db"] > 1 and damaged["load_percent"] > 0
    assert damaged["true_peak_dbtp"] >= damaged["peak_out_dbfs"] - 0.01 and -30 < feed["momentary_lufs"] < -10
    wave = feed["waveform"]
    assert wave["channel"] == 2 and np.abs(wave["repaired"]).max() > 1.1 * np.abs(wave["clipped"]).max()
    assert len(feed["history"]["clipped_percent"]) * feed["history"]["bucket_seconds"] == 3600


def test_it_is_read_only_and_slow_clients_hold_nobody_up(jack, start, cleanup):
    daemon = start(jack)
    for _ in range(40):
        cleanup.enter_context(socket.create_connection(("127.0.0.1", daemon.http_port))).send(b"GET /metr")
    assert request(daemon.http_port, "GET", "/health")[::2] == (200, "ok\n")
    assert request(daemon.http_port, "HEAD", "/metrics") == (200, "text/plain; version=0.0.4; charset=utf-8", "")
    assert request(daemon.http_port, "GET", "/status.json?x=1")[:2] == (200, "application/json")
    assert request(daemon.http_port, "GET", "/../etc/passwd")[0] == 404
    assert request(daemon.http_port, "POST", "/")[0] == 405


def test_health_fails_without_a_server(own_jack, start):
    daemon = start(own_jack, "--wait", until="alarm jack-lost raised")
    assert request(daemon.http_port, "GET", "/health")[0] == 503
    assert daemon.metrics()["unclip_jack_connected"] == 0
    assert daemon.status()["feeds"][0]["state"] == "stopped"


def test_the_shipped_rules_pass_promtool():
    run("promtool", "check", "config", SHARE / "prometheus/prometheus.yml")
    run("promtool", "test", "rules", ROOT / "tests/rt/alert_cases.yml")


def test_prometheus_scrapes_two_daemons_and_fires_a_shipped_rule(jack, start, ini, tmp_path, cleanup):
    quiet = start(jack, "--name", "quiet", "--silence-alarm", "off", "--unconnected-alarm", "off")
    alarmed = start(jack, *ini(f"[feed {MARKUP}]\nsilence-raise = 0\nunconnected-alarm = off\n"))
    run("promtool", "check", "metrics", input=alarmed.get("/metrics"))
    used = set(re.findall(r"unclip_\w+", (SHARE / "prometheus/alerts.yml").read_text()))
    assert used <= {name.split("{")[0] for name in alarmed.metrics()}

    shutil.copy(SHARE / "prometheus/alerts.yml", tmp_path)
    (tmp_path / "prometheus.yml").write_text((SHARE / "prometheus/prometheus.yml").read_text().replace("15s", "300ms"))
    (tmp_path / "targets.yml").write_text(f"- targets: [127.0.0.1:{quiet.http_port}, 127.0.0.1:{alarmed.http_port}]")
    port = free_port()
    cleanup.callback(end, subprocess.Popen(
        ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data",
         f"--web.listen-address=127.0.0.1:{port}"], cwd=tmp_path, stderr=subprocess.DEVNULL))

    def query(expression):
        try:
            status, _, body = request(port, "GET", f"/api/v1/query?query={expression}")
        except ConnectionRefusedError:
            return []
        return json.loads(body)["data"]["result"] if status == 200 else []

    wait_for(lambda: len(query("unclip_jack_connected==1")) == 2, "two scrapes")
    alert, = wait_for(lambda: query('ALERTS{alertname="UnclipNoProgramme"}'), "the alert")
    assert (alert["metric"]["feed"], alert["metric"]["instance"]) == (MARKUP, f"127.0.0.1:{alarmed.http_port}")


def test_the_page_shows_every_feed_as_text_and_says_when_it_is_stale(own_jack, start, probe, ini, cleanup):
    own_jack.start(period=1024, synchronous=False)
    daemon = start(own_jack, *ini(f"[feed {MARKUP}]\nclipping-raise = 0\n[feed tuner]\nmonitor-only = on\n"))
    probe(own_jack, clipped(music()), f"unclip:{MARKUP}_")
    browser = open_browser()
    cleanup.callback(browser.quit)
    browser.get(daemon.url("/"))

    def shown(selector, what="innerText"):
        return browser.execute_script(f"return [...document.querySelectorAll(arguments[0])].map(e => e.{what})",
                                      selector)

    wait_for(lambda: shown(".state") == ["repairing", "monitoring"] and shown("path.repaired", "getBBox().height")[0])
    wait_for(lambda: "clipping raised" in shown("#events")[0])
    assert shown(".feed h2") == [MARKUP, "tuner"] and MARKUP in shown("#events")[0] and not shown("img")
    assert "channel" in shown(".alarmed .alarms")[0] and "flat -12.0" in shown(".meters tbody")[0]
    assert shown("path.repaired", "getBBox().height")[0] > shown("path.clipped", "getBBox().height")[0] > 0
    assert [height > 0 for height in shown("path.bars", "getBBox().height")] == [True, False]
    assert browser.get_log("browser") == []
    assert not re.search(r"https?:|src=", daemon.get("/"))

    daemon.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: shown("#stale", "hidden") == [False])
    assert shown("#stale")[0].startswith("Stale: the daemon has not answered")
    daemon.process.send_signal(signal.SIGCONT)
    wait_for(lambda: shown("#stale", "hidden") == [True])
