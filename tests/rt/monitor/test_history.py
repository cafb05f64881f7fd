"""The daemon's history, and `unclip report`."""
import contextlib
import csv
import io
import json
import os
import signal
import sqlite3
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from rt_support import UNCLIP, clipped, music, read_wav, run, wait_for

ODD_NAME = '=Küche, "2"'
NIGHT = "--from", "2024-05-18", "--to", "08:00"


def report(path, *flags, status=0):
    return run(UNCLIP, "report", *flags, path, status=status, env={**os.environ, "TZ": "CET-1CEST,M3.5.0,M10.5.0/3"})


def events(path, kind):
    found = report(path, "--json", status=None)
    return [event for event in json.loads(found.stdout or '{"events": []}')["events"] if event["kind"] == kind]


def unix(text):
    return datetime.fromisoformat(text).timestamp()


def execute(path, script):
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript(script)
    return path


@pytest.fixture
def sample(tmp_path):
    return execute(tmp_path / "history.db", Path(__file__).with_name("history-1.sql").read_text())


def test_a_night_of_version_1_reads_as_text_in_local_time(sample):
    lines = [" ".join(line.split()) for line in report(sample, *NIGHT).stdout.splitlines()]
    assert lines[0] == "From 2024-05-18 00:00:00 CEST to 2024-05-18 08:00:00 CEST"
    assert lines[3:5] == [f"{ODD_NAME} 7:49:00 0:11:00 1 1",
                          "studio 7:50:00 0:10:00 3 3 severe, at 2024-05-18 00:15:39"]
    assert lines[8].startswith("2024-05-18 00:15:39 42.5 s studio clipping alarm severe (3.9): 73.00 % of channel 2")
    assert lines[-2:] == [
        "2024-05-18 04:58:20 0:01:40 studio silence alarm the input stays under -60.0 dBFS [end: unknown]",
        "2024-05-18 05:00:00 0:10:00 (daemon) unknown the daemon recorded nothing"]


def test_json_has_events_that_overlap_the_span_and_its_meters(sample):
    found = json.loads(report(sample, "--json", "--feed", "studio", "--meters", "1h", "--from", "2024-05-17T22:15:50Z",
                              "--to", "2024-05-17T23:00+00:00").stdout)
    (event,), (feed,) = found["events"], found["feeds"]
    assert (event["onset"], event["seconds"], event["channel"], event["worst"], event["alarm"]) == \
        ("2024-05-17T22:15:39.000Z", 42.5, 2, 73, True)
    assert (event["capture_dir"], event["capture_before"]) == ("/nowhere", None)
    assert [(step["time"], step["clipped_percent"], step["true_peak_dbtp"]) for step in feed["meters"]] == \
        [("2024-05-17T22:00:00.000Z", 7, 0.4)]


def test_csv_keeps_names_text_and_numbers_numbers(sample):
    rows = list(csv.DictReader(io.StringIO(report(sample, *NIGHT, "--csv").stdout)))
    assert [(row["feed"], row["kind"], row["worst"]) for row in rows[2:]] == [
        ("'" + ODD_NAME, "source-lost", "1"), ("'" + ODD_NAME, "unknown", ""), ("studio", "silence", "-200"),
        ("", "unknown", "")]
    meters = list(csv.DictReader(io.StringIO(report(sample, *NIGHT, "--csv", "--meters", "1min").stdout)))
    assert [(row["feed"], row["worst_clipped_percent"]) for row in meters] == [("studio", "73"), ("studio", "30")]


@pytest.mark.parametrize("flags, hours", [(("--from", "22:00", "--to", "6:00"), (7, 8, 9)), (("--from", "12h"), (12,)),
                                          (("--from", "2 days ago", "--to", "1d"), (24,))])
def test_a_span_after_the_last_record_is_unknown_for_every_feed(sample, flags, hours):
    found = json.loads(report(sample, "--json", *flags).stdout)
    assert unix(found["to"]) <= time.time() and len(found["feeds"]) == 2
    for feed in found["feeds"]:
        assert feed["watched_seconds"] == 0 and round(feed["unknown_seconds"] / 3600) in hours


@pytest.mark.parametrize("flags, status, message", [
    (("--from", "25:00"), 2, "--from takes a time such as"), (("--to", "2024-02-30"), 2, "--to takes a time"),
    (("--from", "1h", "--to", "2h"), 2, "before --to"), (("--json", "--meters", "90"), 2, "whole minutes"),
    (("--feed", "studi"), 1, "nothing on a feed 'studi'")])
def test_a_wrong_call_names_its_cause(sample, flags, status, message):
    assert message in report(sample, *flags, status=status).stderr


@pytest.mark.parametrize("spoil, message", [
    (lambda path: execute(path, "PRAGMA user_version = 2"), "version 2"),
    (lambda path: execute(path, "PRAGMA application_id = 0"), "not an unclip history"),
    (lambda path: path.write_text("[daemon]\n" * 100), "not a database")], ids=["newer", "foreign", "text"])
def test_another_file_is_named_and_left_alone(jack, start, sample, spoil, message):
    spoil(sample)
    before = sample.read_bytes()
    assert message in report(sample, status=1).stderr
    daemon = start(jack, "--history", sample)
    daemon.expect(f"cannot write the history .*{message}")
    assert daemon.stop() == 0 and sample.read_bytes() == before


def test_one_shout_raises_no_alarm_but_is_an_event_with_a_capture(jack, start, tmp_path):
    path = tmp_path / "history.db"
    daemon = start(jack, "--history", path, "--capture-dir", tmp_path, "--capture-after", 1, "--clipping-raise", 20)
    interview = music(2.5, peak=0.1)
    interview[24000:48000, 1] = clipped(5 * interview[24000:48000, 1])
    began = time.time()
    jack.play(tmp_path, interview)
    ended = time.time()
    daemon.expect("saved .* around the clipping")
    daemon.stop()
    (event,) = events(path, "clipping")
    assert (event["alarm"], event["channel"], event["grade"], event["ending"]) == (False, 2, "severe", "cleared")
    assert began < unix(event["onset"]) < unix(event["end"]) < ended
    assert event["worst"] == pytest.approx(100 * np.sum(np.abs(interview) == 0.25) / 48000, rel=0.5)
    assert np.abs(read_wav(Path(event["capture_dir"], event["capture_before"]))).max() == 0.25


def test_the_history_outlives_a_kill_and_shows_the_downtime_as_unknown(own_jack, start, sample):
    flags = "--history", sample, "--wait", "--jack-lost-raise", 0.5
    daemon = start(own_jack, *flags, until="alarm jack-lost raised")
    raised = unix(daemon.expect(r"(\S+) alarm jack-lost raised")[1])
    (event,) = wait_for(lambda: events(sample, "jack-lost"))
    assert event["ending"] == "ongoing" and unix(event["onset"]) <= raised - 0.49
    daemon.stop(signal.SIGKILL)
    killed = time.time()
    time.sleep(1)
    start(own_jack, *flags, until="alarm jack-lost raised").stop()
    assert [event["ending"] for event in events(sample, "jack-lost")] == ["unknown", "exit"]
    assert any(unix(gap["from"]) <= killed and unix(gap["to"]) >= killed + 1
               for gap in json.loads(report(sample, "--json").stdout)["unknown"])
    assert len(json.loads(report(sample, "--json", *NIGHT).stdout)["events"]) == 4


def test_a_history_that_is_locked_holds_nothing_up(jack, start, sample):
    with contextlib.closing(sqlite3.connect(sample)) as other:
        other.execute("BEGIN EXCLUSIVE")
        daemon = start(jack, "--history", sample, "--unconnected-raise", 0)
        daemon.expect("alarm unconnected raised")
        daemon.ctl("set", "armed", "off")
        daemon.expect("cannot write the history .* locked")
    daemon.expect("is written again")
    daemon.stop()
    assert [event["ending"] for kind in ("unconnected", "disarmed") for event in events(sample, kind)] == \
        ["disarmed", "exit"]
