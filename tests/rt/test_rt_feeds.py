"""The configuration file: feeds, their connections, reloading, and the state file."""
import re
import signal
import subprocess

import pytest
from rt_support import ROOT, SHARE, UNCLIPD, clipped, end, music, run, wait_for

SAMPLES = ROOT / "tests/rt/samples"
THROUGH = ["--channels", 1, "--in", "system:capture_1", "--out", "system:playback_1"]


@pytest.fixture
def metronome(jack, cleanup):
    def start_metronome():
        process = jack.spawn("jack_metro", "-n", "late", "-b", 120, stdout=subprocess.DEVNULL)
        cleanup.callback(end, process)
        return process
    return start_metronome


@pytest.fixture
def direct_link(jack):
    jack.tool("jack_connect", "system:capture_1", "system:playback_1")
    yield
    jack.tool("jack_disconnect", "system:capture_1", "system:playback_1", status=None)


def own_ports(jack):
    return {port.removeprefix("unclip:") for port in jack.tool("jack_lsp", "unclip:").splitlines()}


def test_check_config_passes_the_samples_and_names_a_mistakes_line(ini):
    assert "3 feeds: programme, telephone, off-air" in run(UNCLIPD, "--check-config", SHARE / "example.ini").stdout
    assert "2 feeds" in run(UNCLIPD, "--check-config", SAMPLES / "station-1.ini").stdout
    assert 'station.ini:2: unknown key "chanels"; did you mean "channels"?' in \
        run(UNCLIPD, *ini("[feed a]\nchanels = 1\n"), "--check-config", status=1).stderr
    assert "a plain file of its own" in run(UNCLIPD, *ini("state = station.ini\n"), "--check-config", status=1).stderr
    assert "No such file" in run(UNCLIPD, "--check-config", SAMPLES / "absent.ini", status=1).stderr


def test_each_feed_has_its_own_ports_and_a_monitor_has_no_outputs(jack, start, ini, tmp_path):
    daemon = start(jack, *ini("[feed a]\nchannels = 1\ncue = repair\n[feed b]\nmonitor-only = yes\n[feed c]\n"))
    assert own_ports(jack) == {"a_in_1", "a_out_1", "a_cue_1", "b_in_1", "b_in_2", "c_in_1", "c_in_2", "c_out_1",
                               "c_out_2"}
    jack.tool("jack_connect", "unclip:c_out_1", "unclip:b_in_1")
    daemon.ctl("set", "bypass", "on")
    jack.play(tmp_path, clipped(music(0.5)), "--freewheel", prefix="unclip:c_")
    wait_for(lambda: daemon.metrics()['unclip_clipped_samples_total{feed="b",channel="1"}'] > 1000)
    assert daemon.metrics()['unclip_clipped_samples_total{feed="a",channel="1"}'] == 0


def test_connections_are_made_whenever_their_ports_appear_but_not_against_an_engineer(jack, start, metronome):
    daemon = start(jack, "--channels", 1, "--in", "late:120_bpm", "--unconnected-raise", 0.7, "--unconnected-clear", 0)
    daemon.expect("waiting for the port late:120_bpm")
    daemon.expect("alarm unconnected raised: 1 of 1 inputs")
    source = metronome()
    daemon.expect("alarm unconnected cleared")
    end(source)
    jack.wait_for_peers("unclip:in_1")
    metronome()
    daemon.expect("connected late:120_bpm to unclip:in_1", 2)
    wait_for(lambda: not daemon.status()["feeds"][0]["alarms"])
    raised = daemon.log.count("alarm unconnected raised")
    jack.tool("jack_disconnect", "late:120_bpm", "unclip:in_1")
    daemon.expect("alarm unconnected raised", raised + 1)
    assert not jack.peers("unclip:in_1")


def test_insert_steps_into_a_link_and_restores_it_on_exit(jack, start, direct_link):
    daemon = start(jack, "--insert", *THROUGH)
    jack.wait_for_peers("system:playback_1", "unclip:out_1")
    assert jack.peers("system:capture_1") == {"unclip:in_1"}
    assert daemon.stop() == 0
    assert jack.peers("system:playback_1") == {"system:capture_1"}
    assert "comb" not in daemon.log


def test_a_dry_link_in_parallel_gets_a_warning_and_is_left_alone(jack, start, direct_link):
    daemon = start(jack, *THROUGH)
    daemon.expect("warning: system:capture_1 is also linked straight to system:playback_1, which comb-filters")
    assert jack.peers("system:playback_1") == {"system:capture_1", "unclip:out_1"}


def test_a_reload_adds_rebuilds_and_removes_feeds_with_no_gap_in_another(jack, start, probe, ini):
    flag, path = ini("[feed steady]\n[feed b]\nin = system:capture_1\n")
    daemon = start(jack, flag, path)
    jack.tool("jack_connect", "unclip:b_out_1", "system:playback_1")
    running = probe(jack, clipped(music()), "unclip:steady_")
    running.check_more()
    daemon.ctl("--feed", "steady", "set", "lambda", "0.01")

    assert daemon.reload(path, "[feed new]\n[feed steady]\nheadroom = 6\ncue = input\n"
                               "[feed b]\npreset = live\nchannels = 1\nin = system:capture_2\n")
    assert {"new_out_2", "steady_cue_2", "b_in_1"} <= own_ports(jack) and "b_in_2" not in own_ports(jack)
    jack.wait_for_peers("unclip:b_in_1", "system:capture_2")
    assert jack.peers("unclip:b_out_1") == {"system:playback_1"}
    assert re.findall(r"\[(\w+)\] rebuilt", daemon.log) == ["b"]
    assert "[steady] headroom set to 6 by the configuration" in daemon.log

    assert daemon.reload(path, "[feed steady]\n")
    assert own_ports(jack) == {"steady_in_1", "steady_in_2", "steady_out_1", "steady_out_2"}
    assert daemon.ctl("get", "lambda").stdout == "0.01\n"
    assert running.check_more()["wrong"] == 0


def test_a_bad_file_changes_nothing(jack, start, ini):
    flag, path = ini("[feed a]\ngain = -1\n")
    daemon = start(jack, flag, path)
    before = daemon.ctl("dump").stdout
    for text, reason in [("[feed a]\ngain = -2\n[feed b]\ngian = 1\n", 'station.ini:4: unknown key "gian"'),
                         ("[feed a]\ngain = -2\n[feed b]\ndelay = 1\n", "a delay of 1 ms is too short"),
                         ("", "station.ini: the file has no settings")]:
        assert not daemon.reload(path, text)
        assert reason in daemon.log
    assert daemon.ctl("dump").stdout == before
    assert daemon.metrics()["unclip_config_reload_failed"] == 1


def test_a_reload_moves_the_listeners_unless_a_port_is_taken(jack, start, ini):
    other = start(jack, "--name", "other")
    spare = start(jack, "--name", "spare")
    spare.stop()
    flag, path = ini("osc = off\n")
    daemon = start(jack, command=[UNCLIPD, flag, path])
    daemon.osc_port, daemon.http_port = spare.osc_port, spare.http_port
    assert daemon.reload(path, f"osc = {spare.osc_port}\nhttp = {spare.http_port}\n")
    assert not daemon.reload(path, f"osc = off\nhttp = {other.http_port}\ngain = -1\n")
    assert daemon.osc().ask("/unclip/gain") == 0 and daemon.get("/health") == "ok\n"


def test_live_changes_survive_a_kill_until_they_are_reset(own_jack, start, ini, tmp_path):
    own_jack.start(synchronous=False)
    flags = ini("state = state.ini\n[feed news]\ngain = -1\ncue = input\n")
    daemon = start(own_jack, *flags)
    for name, value in [("threshold", "-6.5"), ("lambda", "0.01"), ("cue", "repair"), ("armed", "off")]:
        daemon.ctl("set", name, value)
    in_force = daemon.ctl("dump").stdout.split("[feed")[1]
    state = tmp_path / "state.ini"
    wait_for(lambda: state.exists() and state.read_text() == (SAMPLES / "state-1.ini").read_text(), "the state file")
    daemon.stop(signal.SIGKILL)

    daemon = start(own_jack, *flags, "--wait")
    assert daemon.ctl("dump").stdout.split("[feed")[1] == in_force
    assert "[news] lambda set to 0.01 by the state file" in daemon.log
    daemon.ctl("reset")
    daemon.stop()
    assert start(own_jack, *flags).ctl("get", "threshold").stdout == "auto\n"


@pytest.mark.parametrize("text", ["version = 2\n", "\0\1\2", "[feed]\ngain = 3\n"])
def test_an_unreadable_state_file_is_set_aside_and_stops_nothing(jack, start, tmp_path, text):
    (tmp_path / "state").write_text(text)
    daemon = start(jack, "--state", tmp_path / "state")
    assert "starting from the configuration" in daemon.log
    assert (tmp_path / "state.bad").read_text() == text


def test_a_state_file_that_cannot_be_written_is_a_warning_and_is_tried_again(jack, start, tmp_path):
    daemon = start(jack, "--state", tmp_path / "later/state")
    assert daemon.ctl("set", "gain", "-2").stdout == "-2\n"
    daemon.expect("warning: cannot save live changes")
    (tmp_path / "later").mkdir()
    wait_for((tmp_path / "later/state").exists)
