"""Alarms, and where their edges go."""
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
from rt_support import LEVEL, clipped, music, read_wav, wait_for

HOSTILE_NAME = "a $(touch pwned) `touch pwned` \"b\" \\ ;é"


def test_an_edge_reaches_the_json_log_subscribers_metrics_and_the_command(jack, start, probe, ini, tmp_path):
    daemon = start(jack, *ini(f"""
        log = json
        on-alarm = cd {tmp_path} && env > draft.$$ && mv draft.$$ "$UNCLIP_ALARM-$UNCLIP_STATE"
        [feed {HOSTILE_NAME}]
        clipping-raise = 0.3
        clipping-clear = 0.1
        unconnected-alarm = off"""))
    osc, address = daemon.osc(), f"/unclip/feed/{HOSTILE_NAME}/alarm/clipping"
    osc.send("/unclip/subscribe/alarms")
    osc.until(address, 0)
    source = probe(jack, np.clip(music(), [-1, -LEVEL], [1, LEVEL]), f"unclip:{HOSTILE_NAME}_")
    said = osc.until(address, 1)[1]
    assert re.fullmatch(r"\d+\.\d\d % of channel 2's samples are clipped \(flat, at -12.0 dBFS\)", said)
    assert [value for name, value in daemon.metrics().items() if 'alarm="clipping"' in name] == [1]
    source.stop()
    osc.until(address, 0)

    edges = [line for line in map(json.loads, daemon.log.splitlines()) if "alarm" in line]
    assert [(edge["feed"], edge["alarm"], edge["state"]) for edge in edges] == \
        [(HOSTILE_NAME, "clipping", "raised"), (HOSTILE_NAME, "clipping", "cleared")]
    assert edges[0]["message"] == said and edges[0]["time"] < edges[1]["time"]
    wait_for((tmp_path / "clipping-cleared").exists)
    facts = dict(re.findall(r"^UNCLIP_(\w+)=(.*)", (tmp_path / "clipping-raised").read_text(), re.M))
    assert (facts["FEED"], facts["CHANNEL"], facts["MESSAGE"], facts["NAME"]) == (HOSTILE_NAME, "2", said, "unclip")
    assert float(facts["VALUE"]) == pytest.approx(float(said.split()[0]), abs=0.01)
    assert not (tmp_path / "pwned").exists()


def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().split()[2] != "Z"


def test_a_command_that_hangs_holds_nothing_up_and_is_killed_with_its_children(jack, start, tmp_path):
    daemon = start(jack, "--silence-raise", 0, "--unconnected-raise", 0.2, "--on-alarm-timeout", 1.5,
                   "--on-alarm", f"sleep 100 & echo $! >> {tmp_path}/pids; wait")
    daemon.expect("the alarm command timed out", 2)
    assert daemon.log.index("alarm unconnected raised") < daemon.log.index("timed out")
    pids = (tmp_path / "pids").read_text().split()
    assert len(pids) == 2
    wait_for(lambda: not any(map(is_running, pids)))
    wait_for(lambda: daemon.metrics()["unclip_alarm_command_failures_total"] == 2)


def test_silence_is_raised_disarmed_and_cleared(jack, start, probe, ini):
    daemon = start(jack, *ini("[feed a]\n[feed b]\n"), "--silence-raise", 0.2, "--silence-clear", 0)
    daemon.expect(r"\[[ab]\] alarm silence raised: the input stays under -60.0 dBFS", 2)
    daemon.osc().send("/unclip/feed/a/armed", 0)
    daemon.expect(r"\[a\] alarm silence cleared: disarmed")
    probe(jack, music(), "unclip:b_")
    daemon.expect(r"\[b\] alarm silence cleared: the input peaks at")
    assert daemon.log.count("[a] alarm silence raised") == 1
    daemon.osc().send("/unclip/feed/a/armed", 1)
    daemon.expect(r"\[a\] alarm silence raised", 2)


def test_sustained_limiting_names_a_gain_that_ends_it(jack, start, probe):
    daemon = start(jack, "--gain", 10, "--limiting-raise", 1.2)
    probe(jack, music(), "unclip:")
    advice = daemon.expect(r"alarm limiting raised: the limiter cuts 4.0 dB; set gain to (\S+) dB")[1]
    assert 5.4 < float(advice) < 20 * np.log10(2)


def test_loud_clean_music_shows_no_symptom_of_any_alarm(jack, start, probe):
    daemon = start(jack, "--clipping-raise", 0, "--limiting-raise", 0)
    probe(jack, music(peak=0.999), "unclip:").check_more(96000)
    assert "alarm" not in daemon.log
    assert daemon.status()["feeds"][0]["state"] == "clean"


def test_a_clipping_alarm_saves_aligned_audio_before_and_after_repair_under_a_quota(jack, start, probe, tmp_path):
    old, older, foreign = (tmp_path / name for name in (
        "unclip-20200102T000000.000Z-x-before.wav", "unclip-20200101T000000.000Z-x-before.wav", "interview.wav"))
    for path in (old, older, foreign):
        path.write_bytes(bytes(200_000))
    daemon = start(jack, "--capture-dir", tmp_path, "--capture-quota", 1, "--capture-before", 0.6,
                   "--capture-after", 0.3, "--clipping-raise", 0.7, "--delay", 200)
    probe(jack, clipped(music()), "unclip:")
    stem = daemon.expect(r"saved 0.9 s around the clipping as (.*)-before.wav and -after.wav")[1]
    before, after = read_wav(f"{stem}-before.wav"), read_wav(f"{stem}-after.wav")
    assert before.shape == after.shape == (43200, 2)
    reliable = np.abs(before) < 0.9 * LEVEL
    assert np.array_equal(before[reliable], after[reliable])
    assert np.abs(before).max() == LEVEL < np.abs(after).max() / 1.2
    assert (old.exists(), older.exists(), foreign.exists()) == (True, False, True)
    assert sum(os.path.getsize(path) for path in tmp_path.glob("unclip-*")) <= 1e6


def test_a_capture_larger_than_the_quota_is_refused(jack, start, probe, tmp_path):
    daemon = start(jack, "--capture-dir", tmp_path, "--capture-quota", 0.1, "--capture-after", 0.3,
                   "--clipping-raise", 0)
    probe(jack, clipped(music()), "unclip:")
    daemon.expect("cannot save the audio around the clipping: .* more than capture-quota")
    assert not list(tmp_path.iterdir())
