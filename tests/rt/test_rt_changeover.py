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
        delay = daemon.status()["feeds"][0]["delay_frames"]
        assert (heard["dead"], heard["doubled"], heard["delay"]) == (0, 0, delay), text
        assert len(jack.peers("pilot-sink:1_1")) == 1
    assert "own:" not in jack.tool("jack_lsp")


@pytest.mark.parametrize("name, keys", [("air", "preset = live\n"), ("air", "client = own\n"), ("renamed", "")],
                         ids=["preset", "client", "name"])
def test_a_rebuild_at_the_same_delay_changes_no_clean_sample(jack, start, pilot, ini, name, keys):
    listener = pilot(jack)
    flag, path = ini(AIR + "delay = 100\n")
    daemon = start(jack, flag, path)
    listener.settle()
    assert daemon.reload(path, AIR.replace("air", name) + "delay = 100\n" + keys)
    assert daemon.log.count("2 channels") == 2
    heard = listener.settle()[0]
    assert [heard[fault] for fault in Pilot.FAULTS] == [0, 0, 0]


def chain(*feeds):
    """Feeds in a row, each given as CLIENT:NAME."""
    text, source = "channels = 1\nthreshold = -12.05\nlimit = off\ndelay = 200\n", "pilot-source:1_1"
    for feed in feeds:
        client, name = feed.split(":")
        text += f"[feed {name}]\nclient = {client}\nin = {source}\n"
        source = f"{feed}_out_1"
    return text + "out = pilot-sink:1_1\n"


def test_the_programme_flows_while_the_feeds_of_a_chain_change(jack, start, pilot, ini):
    listener = pilot(jack)
    flag, path = ini(chain("x:a"))
    daemon = start(jack, flag, path)
    listener.settle()
    # Where the chain's length changes, one of the two paths is a plain link, which cannot fade.
    for feeds, faults in ((["y:b", "x:a"], ["dead"]), (["y:c", "x:a"], ["dead", "doubled"]),
                          (["y:d", "x:e"], ["dead", "doubled"]), (["x:e"], ["dead"])):
        assert daemon.reload(path, chain(*feeds))
        heard = listener.settle(24000)[0]
        assert not any(heard[fault] for fault in faults) and heard["delay"] == 9600 * len(feeds), (feeds, heard)


def test_two_feeds_swap_destinations_with_no_gap(jack, start, pilot, ini):
    listener = pilot(jack, 2)
    text = AIR + "[feed other]\n" + Pilot.feed(2)
    flag, path = ini(text)
    daemon = start(jack, flag, path)
    listener.settle()
    assert daemon.reload(path, text.replace("sink:1", "sink:0").replace("sink:2", "sink:1").replace("sink:0", "sink:2"))
    assert [heard["dead"] for heard in listener.settle()] == [0, 0]
    assert jack.peers("pilot-sink:2_1") == {"unclip:air_out_1"}


def test_a_feed_that_steps_in_while_another_goes_leaves_no_gap(jack, start, pilot, ini):
    listener = pilot(jack, 2)
    listener.link(chain=2)
    flag, path = ini(AIR)
    daemon = start(jack, flag, path)
    listener.settle()
    assert daemon.reload(path, AIR.replace("air", "renamed") + "delay = 400\n[feed new]\ninsert = on\n" + Pilot.feed(2))
    assert [heard["dead"] for heard in listener.settle()] == [0, 0]
    assert jack.peers("pilot-sink:2_1") == {"unclip:new_out_1"}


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
