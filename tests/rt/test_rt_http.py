"""Metrics, status, history, captures and health."""
import http.client
import itertools
import json
import os
import re
import select
import socket
from urllib.parse import quote

import numpy as np
import pytest
from rt_support import LEVEL, PATIENCE, music, wait_for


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


def test_only_the_daemons_own_captures_are_served(own_jack, start, tmp_path):
    folder, stem = tmp_path / "captures", "unclip-20260102T030405.678Z-"
    for inner in f"{stem}folder-before.wav", f"{stem}x-before.wav.d":
        (folder / inner).mkdir(parents=True)
    (folder / f"{stem}é-before.wav").write_text("audio" * 100000)
    others = ["notes.wav", f"{stem}main-after.wav.part", f"../{stem}out-before.wav",
              f"{stem}x-before.wav.d/../../private.wav"]
    for name in others:
        (folder / name).write_text("private")
    (folder / f"{stem}link-before.wav").symlink_to(tmp_path / "private.wav")
    os.mkfifo(folder / f"{stem}pipe-before.wav")
    others += [f"{stem}{kind}-before.wav" for kind in ("link", "pipe", "folder", "gone")]
    others += ["", f"{tmp_path}/private.wav"]

    port = start(own_jack, "--wait", "--capture-dir", folder, until="jack-lost").http_port
    assert request(port, "GET", quote(f"/captures/{stem}é-before.wav")) == (200, "audio/wav", "audio" * 100000)
    for name, safe in itertools.product(others, ("/", "")):
        assert request(port, "GET", "/captures/" + quote(name, safe))[0] == 404


def test_history_takes_a_span_and_refuses_a_wrong_one(own_jack, start):
    daemon = start(own_jack, "--wait", until="alarm jack-lost raised")
    wait_for(lambda: "ongoing" in request(daemon.http_port, "GET", "/history.json")[2])
    event, = json.loads(daemon.get("/history.json"))["events"]
    assert (event["kind"], event["feed"], event["ending"]) == ("jack-lost", None, "ongoing")
    long_ago = json.loads(daemon.get("/history.json?from=3600&to=7200"))
    assert (long_ago["from"], long_ago["step_seconds"], long_ago["events"]) == ("1970-01-01T01:00:00.000Z", 60, [])
    for query in "from=noon", "from=5&to=4", "from=0", "to=nan", "to=%ff":
        assert request(daemon.http_port, "GET", "/history.json?" + query)[0] == 400


def test_a_stuck_disk_holds_up_only_the_requests_that_need_it(own_jack, start, tmp_path, cleanup):
    history = tmp_path / "history.db"
    daemon = start(own_jack, "--wait", "--history", history, until="jack-lost")
    wait_for(lambda: request(daemon.http_port, "GET", "/history.json")[0] == 200)
    # Opening a pipe that nobody writes waits for ever.
    history.unlink()
    os.mkfifo(history)
    clients = [cleanup.enter_context(socket.create_connection(("127.0.0.1", daemon.http_port))) for _ in range(33)]
    for client in clients:
        client.send(b"GET /history.json HTTP/1.0\r\n\r\n")
    refused, = select.select(clients, [], [], PATIENCE)[0]
    assert re.match(rb"HTTP.* 503 .*The disk is busy", refused.makefile("rb").read(), re.S)
    assert daemon.status()["name"] == "unclip" and daemon.osc().ask("/unclip/gain") == 0
    assert daemon.stop() == 0


def test_a_streams_password_is_shown_nowhere(own_jack, start, ini, tmp_path, cleanup):
    deaf = cleanup.enter_context(socket.socket())
    deaf.bind(("127.0.0.1", 0))
    place = f"127.0.0.1:{deaf.getsockname()[1]}/live"
    daemon = start(own_jack, *ini(f"source = http://user:hunter2@{place}"), "--source-lost-raise", 0,
                   "--source-lost-level", 1, until="alarm source-lost raised")
    wait_for(lambda: "source-lost" in request(daemon.http_port, "GET", "/history.json")[2])
    status = daemon.status()
    assert place in status["feeds"][0]["source"] and status["feeds"][0]["condition"] == "source-lost"
    assert not status["jack"]["needed"] and daemon.get("/health") == "ok\n"
    shown = [daemon.get(path) for path in ("/status.json", "/history.json", "/metrics")]
    assert "hunter2" not in "".join(shown) + daemon.ctl("watch", "--once").stdout + daemon.ctl("dump").stdout
    for mistake in "in = http", "source = htp", "source http", "sorce = http", 'source = "http', "preset = http":
        assert not daemon.reload(tmp_path / "station.ini", f"{mistake}://user:hunter2@{place}")
        earlier = daemon.status()["time"]
        wait_for(lambda: daemon.status()["time"] != earlier)
        assert "hunter2" not in daemon.status()["reload_error"]["message"]


def test_invalid_input_is_counted(jack, start, tmp_path):
    daemon = start(jack)
    audio = music(0.2)
    audio[[100, 200, 300], 1] = np.nan, np.inf, -np.inf
    jack.play(tmp_path, audio)
    wait_for(lambda: [c["invalid_samples"] for c in daemon.status()["feeds"][0]["channels"]] == [0, 3])
    assert daemon.metrics()['unclip_invalid_samples_total{feed="main",channel="2"}'] == 3
    assert daemon.ctl("watch", "--once").stdout.splitlines()[4].endswith(" 3 NaN")
