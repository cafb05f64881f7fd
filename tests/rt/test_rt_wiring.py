"""The links around a feed end up right, whatever an engineer, a reload or a crash does."""
import signal
import subprocess
import time

import pytest
from rt_support import UNCLIPD, FaultyDaemon, Pilot, run, wait_for

SOURCE, SINK, OTHER = "pilot-source:1_1", "pilot-sink:1_1", "system:capture_1"
INSERT = "[feed air]\ninsert = on\n" + Pilot.feed(channels=1)


@pytest.fixture
def listener(jack, pilot):
    """A programme that is on air through direct links."""
    started = pilot(jack)
    started.link()
    started.settle()
    return started


def test_an_engineers_direct_link_stays_and_an_unfed_destination_raises_its_alarm(jack, start, listener, ini):
    daemon = start(jack, *ini(INSERT + "output-raise = 0.2\noutput-clear = 0\n"))
    jack.wait_for_peers(SINK, "unclip:air_out_1")
    jack.tool("jack_connect", SOURCE, SINK)
    daemon.expect("comb-filters")
    jack.tool("jack_disconnect", "unclip:air_out_1", SINK)
    heard = listener.settle()[0]
    assert (heard["dead"], heard["delay"]) == (0, 0) and "alarm output" not in daemon.log
    jack.tool("jack_disconnect", SOURCE, SINK)
    daemon.expect(f"alarm output raised: {SINK} has no source")
    assert daemon.stop() == 0
    assert jack.peers(SINK) == {SOURCE}


def test_a_link_that_a_starting_program_makes_goes_but_returns_if_the_feed_is_unplugged_next(jack, start, pilot, ini):
    daemon = start(jack, *ini(INSERT))
    pilot(jack).link()
    daemon.expect("stepped in")
    jack.tool("jack_disconnect", "unclip:air_out_1", SINK)
    jack.wait_for_peers(SINK, SOURCE)


@pytest.mark.parametrize("insert", ["on", "off"])
def test_one_command_takes_a_feed_out_and_another_puts_it_back(jack, start, pilot, ini, insert):
    listener = pilot(jack)
    flags = ini("state = state.ini\n" + INSERT.replace("= on", "= " + insert))
    daemon = start(jack, *flags)
    delay = listener.settle()[0]["delay"]
    daemon.ctl("take-out")
    jack.wait_for_peers(SINK, SOURCE)
    assert daemon.stop() == 0
    daemon = start(jack, *flags)
    assert jack.peers(SINK) == {SOURCE} and jack.peers("unclip:air_in_1") == {SOURCE}
    daemon.ctl("put-back")
    jack.wait_for_peers(SINK, "unclip:air_out_1")
    heard = listener.settle()[0]
    assert (heard["dead"], heard["delay"]) == (0, delay)


def test_an_inserted_feed_and_its_direct_link_never_play_together(jack, start, listener, ini):
    flag, path = ini(INSERT)

    def hands_over_to(port):
        jack.wait_for_peers(SINK, port)
        heard = listener.settle()[0]
        assert (heard["dead"], heard["doubled"]) == (0, 0)
    daemon = start(jack, flag, path)
    hands_over_to("unclip:air_out_1")
    daemon.ctl("take-out")
    hands_over_to(SOURCE)
    daemon.ctl("put-back")
    hands_over_to("unclip:air_out_1")
    for text, port in ("[feed other]\n", SOURCE), (INSERT, "unclip:air_out_1"):
        assert daemon.reload(path, text)
        hands_over_to(port)
    assert daemon.stop() == 0
    hands_over_to(SOURCE)


def test_a_second_destination_loses_nothing_while_the_feed_steps_in(jack, start, pilot, ini):
    listener = pilot(jack, 2)
    listener.link()
    flag, path = ini(INSERT.replace(SINK, "pilot-sink:2_1"))
    daemon = start(jack, flag, path)
    listener.settle()
    assert daemon.reload(path, INSERT + "out = pilot-sink:2_1\n")
    jack.wait_for_peers(SINK, "unclip:air_out_1")
    assert [heard["dead"] for heard in listener.settle()] == [0, 0]


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL], ids=["exit", "crash"])
@pytest.mark.parametrize("unplugged, patched", [((SOURCE, "unclip:air_in_1"), "unclip:air_in_1"),
                                                (("unclip:air_out_1", SINK), SINK)], ids=["input", "destination"])
def test_a_source_that_an_engineer_patched_in_stays_alone_on_air(own_jack, start, pilot, ini, tmp_path, ending,
                                                                 unplugged, patched):
    pilot(own_jack.start(synchronous=False)).link()
    service = {"RUNTIME_DIRECTORY": str(tmp_path)}
    daemon = start(own_jack, *ini(INSERT), env=service)
    own_jack.wait_for_peers(SINK, "unclip:air_out_1")
    own_jack.tool("jack_connect", OTHER, patched)
    own_jack.tool("jack_disconnect", *unplugged)
    wait_for(lambda: SOURCE not in (tmp_path / "wiring").read_text())
    daemon.stop(ending)
    run(UNCLIPD, *ini(INSERT), "--wire-through", env={**own_jack.env, **service})
    own_jack.wait_for_peers(SINK, OTHER)


@pytest.mark.parametrize("text, after_reload, after_exit", [
    (INSERT.replace(SINK, "system:playback_1"), {SOURCE}, {SOURCE}),
    (INSERT.replace(SOURCE, OTHER), {SOURCE, "unclip:air_out_1"}, {SOURCE, OTHER}),
    (INSERT.replace("insert = on", ""), {"unclip:air_out_1"}, {SOURCE}),
    (f"[feed air]\nmonitor-only = on\nin = {SOURCE}\n", {SOURCE}, {SOURCE}),
    ("[feed other]\n", {SOURCE}, {SOURCE})], ids=["out", "in", "insert", "monitor-only", "removed"])
def test_a_removed_link_returns_once_the_feed_stops_standing_in_for_it(jack, start, listener, ini, text, after_reload,
                                                                       after_exit):
    flag, path = ini(INSERT)
    daemon = start(jack, flag, path)
    jack.wait_for_peers(SINK, "unclip:air_out_1")
    assert daemon.reload(path, text)
    jack.wait_for_peers(SINK, *after_reload)
    assert daemon.stop() == 0
    assert jack.peers(SINK) == after_exit and listener.take()[0]["dead"] == 0


@pytest.mark.parametrize("first, second", [("out = unclip:b_in_1", ""), ("", "in = unclip:a_out_1")])
def test_chained_feeds_are_wired_through_from_end_to_end(jack, start, pilot, ini, first, second):
    listener = pilot(jack)
    flags = ini(f"channels = 1\nthreshold = -12.05\n[feed a]\nin = {SOURCE}\n{first}\n"
                f"[feed b]\nout = {SINK}\n{second}\n")
    run(UNCLIPD, *flags, "--wire-through", env=jack.env)
    assert jack.peers(SINK) == {SOURCE}
    jack.tool("jack_disconnect", SOURCE, SINK)
    daemon = start(jack, *flags, "--insert")
    assert listener.settle()[0]["delay"] == 2 * daemon.status()["feeds"][0]["delay_frames"]
    assert daemon.stop() == 0
    assert jack.peers(SINK) == {SOURCE}
    # The next start must take the place of that link too.
    start(jack, *flags, "--insert")
    jack.wait_for_peers(SINK, "unclip:b_out_1")


def test_wiring_through_waits_for_a_server_that_a_late_client_holds_up(jack, start, pilot, ini):
    pilot(jack)
    late = start(jack, "--name", "late", kind=FaultyDaemon)
    wiring = jack.spawn(UNCLIPD, *ini(INSERT), "--wire-through", stderr=subprocess.PIPE)
    while wiring.poll() is None:
        for late.callback_stalled, seconds in (True, 0.2), (False, 0.002):
            time.sleep(seconds)
    assert f"wired {SOURCE} straight to {SINK}" in wiring.communicate()[1] and wiring.returncode == 0


def test_a_link_that_the_server_ignores_is_not_called_connected(own_jack, start, pilot, ini):
    pilot(own_jack.start(flags=["-a", "e"])).link()
    daemon = start(own_jack, *ini(INSERT))
    daemon.expect(f"warning: cannot connect {SOURCE}")
    assert "connected pilot" not in daemon.log and own_jack.peers(SINK) == {SOURCE}


def test_a_loop_is_named_and_a_client_of_its_own_ends_it(jack, start, pilot, ini):
    listener = pilot(jack)
    start(jack, "--name", "mixer", "--channels", 1, "--threshold", -12.05, "--out", SINK)
    text = (f"channels = 1\nthreshold = -12.05\n[feed air]\nin = {SOURCE}\nout = mixer:in_1\n"
            "[feed tap]\nmonitor-only = on\nin = mixer:out_1\n")
    flag, path = ini(text)
    daemon = start(jack, flag, path)
    daemon.expect(r"\[air\] warning: its output comes back .* from mixer:out_1 to unclip:tap_in_1")
    assert daemon.reload(path, text + "client = meters\n")
    assert jack.peers("meters:tap_in_1") == {"mixer:out_1"}
    assert listener.settle()[0]["delay"] == 2 * daemon.status()["feeds"][0]["delay_frames"]
    assert daemon.log.count("comes back") == 1
