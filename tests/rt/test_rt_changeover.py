"""A reload either happens, with the programme flowing, or leaves things as they were."""
import itertools
import signal

import numpy as np
import pytest
from rt_support import FaultyDaemon, Pilot, music, ports, wait_for

AIR = "[feed air]\n" + Pilot.feed()


def test_each_allocation_thread_and_port_can_fail_without_harm(jack, start, pilot, ini, tmp_path):
    listener = pilot(jack)
    flag, path = ini(AIR)
    daemon = start(jack, flag, path, "--capture-dir", tmp_path, "--capture-before", 0.1, "--capture-after", 0,
                   kind=FaultyDaemon)
    listener.settle()
    before = daemon.ctl("dump").stdout, jack.listing("-c"), len(daemon.threads("unclip-worker"))
    changed = AIR + "preset = live\ncue = input\n[feed new]\nchannels = 1\nclient = other\n"
    reasons = set()
    for call in itertools.count(1):
        daemon.countdown = call
        if daemon.reload(path, changed):
            break
        reasons.add(daemon.expect(".*nothing has changed.*")[0])
        assert (daemon.ctl("dump").stdout, jack.listing("-c"), len(daemon.threads("unclip-worker"))) == before
        assert daemon.metrics()["unclip_config_reload_failed"] == 1
        assert [listener.take()[0][fault] for fault in Pilot.FAULTS] == [0, 0, 0]
    for cause in ("out of memory", "MiB of memory", "worker thread", "memory for the meters", "start a thread",
                  "port unclip:air_cue_2", "port other:new_out_1"):
        assert any(cause in reason for reason in reasons), cause
    assert listener.settle()[0]["dead"] == 0 and "other:new_in_1" in jack.listing("-c")


def test_a_server_that_is_out_of_ports_refuses_the_reload(own_jack, start, pilot, ini):
    listener = pilot(own_jack.start(flags=["-p", 32]))
    full = AIR + "[feed filler]\nmonitor-only = on\nchannels = 18\n"
    flag, path = ini(full)
    daemon = start(own_jack, flag, path)
    listener.settle()
    for text in (full.replace("channels = 2", "channels = 8"), full.replace("limit", "cue = input\nlimit")):
        assert not daemon.reload(path, text)
        assert "JACK refused the port" in daemon.expect(".*nothing has changed.*")[0]
    assert [listener.settle()[0][fault] for fault in Pilot.FAULTS] == [0, 0, 0]


@pytest.mark.parametrize("insert", ["on", "off"])
def test_the_programme_flows_through_every_kind_of_rebuild(jack, start, pilot, ini, insert):
    listener = pilot(jack)
    flag, path = ini(AIR)
    daemon = start(jack, flag, path, f"--insert={insert}")
    listener.settle()
    for text in (AIR + "preset = studio\n", AIR + "delay = 300\n", "[feed air]\n" + Pilot.feed(channels=1),
                 AIR + "client = own\n", AIR.replace("air", "renamed"), AIR.replace(" air", "")):
        assert daemon.reload(path, text)
        heard = listener.settle()[0]
        assert (heard["dead"], heard["delay"]) == (0, daemon.status()["feeds"][0]["delay_frames"]), text
        assert len(jack.peers("pilot-sink:1_1")) == 1
    assert "own:" not in jack.tool("jack_lsp")


def test_a_rebuild_at_the_same_delay_changes_no_clean_sample(jack, start, pilot, ini):
    listener = pilot(jack)
    flag, path = ini(AIR + "delay = 100\n")
    daemon = start(jack, flag, path)
    listener.settle()
    assert daemon.reload(path, AIR + "delay = 100\npreset = live\n") and "rebuilt" in daemon.log
    heard = listener.settle()[0]
    assert [heard[fault] for fault in Pilot.FAULTS] == [0, 0, 0]


def test_a_misnamed_feed_gets_its_live_changes_back_also_after_a_restart(jack, start, ini):
    flag, path = ini("state = state.ini\n[feed news]\n")
    daemon = start(jack, flag, path)
    daemon.ctl("set", "gain", -4)
    for restart in (False, True):
        assert daemon.reload(path, "state = state.ini\n[feed nwes]\n")
        if restart:
            assert daemon.stop(signal.SIGINT) == 0
            daemon = start(jack, flag, path)
        assert daemon.ctl("get", "gain").stdout == "0\n"
        assert daemon.reload(path, "state = state.ini\n[feed news]\n")
        assert daemon.ctl("get", "gain").stdout == "-4\n"


def test_the_backup_is_on_air_while_the_input_is_silent(jack, start, pilot, ini, tmp_path):
    listener = pilot(jack)
    daemon = start(jack, *ini(AIR.replace("in = ", "backup = ") + "silence-raise = 0.2\nsilence-clear = 0.2\n"
                              "silence-alarm = off\n"))
    daemon.expect("the backup is on air")
    assert listener.settle()[0]["delay"] == daemon.status()["feeds"][0]["delay_frames"]
    assert jack.peers("unclip:air_backup_2") == {"pilot-source:1_2"}
    programme = music(3, peak=0.1)
    recording = jack.play(tmp_path, programme, "--trim", prefix="unclip:air_")[0]
    daemon.expect("back on the main input")
    assert recording[100, 0] >= 0.125 and np.array_equal(recording[-24000:], programme[-24000:])
    # The fade has no step, though the ramp itself may start again.
    assert np.sort(np.abs(np.diff(recording[:, 0])))[-2] < 0.02
    daemon.expect("the backup is on air", 2)
    wait_for(lambda: listener.take()[0]["good"])


def test_the_backup_stays_on_air_through_a_rebuild(jack, start, pilot, ini):
    listener = pilot(jack)
    text = AIR.replace("in = ", "backup = ") + "silence-raise = 0.2\nsilence-clear = 0\ndelay = 30\n"
    flag, path = ini(text)
    daemon = start(jack, flag, path)
    listener.settle()
    assert daemon.reload(path, text + "preset = live\n") and "rebuilt" in daemon.log
    heard = listener.settle(48000)[0]
    assert [heard[fault] for fault in Pilot.FAULTS] == [0, 0, 0]


def test_many_monitored_channels_take_little_memory_and_few_threads(jack, start, ini):
    daemon = start(jack, *ini("channels = 64\nmonitor-only = on\n[feed a]\n[feed b]\n"))
    assert set(ports("unclip:b_in_", 64).split(",")) <= set(jack.listing("-c"))
    assert len(daemon.threads("unclip-worker")) == 2
    assert daemon.resident_kib() < 128 * 175 + 4000
