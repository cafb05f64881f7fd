"""OSC, as controllers and `unclip ctl` use it."""
import math
import os
import pty
import re
import socket
import struct

import numpy as np
import pytest
from rt_support import (LEVEL, PATIENCE, UNCLIP, UNCLIPD, bundle, clipped, end, free_port, message, music, pad,
                        restored, run, wait_for)

TWO_FEEDS = "[feed a]\n[feed b c]\npreset = live\ngain = -1\n"


def test_a_number_of_any_type_sets_and_no_argument_asks(jack, start):
    osc = start(jack).osc()
    for value, kind in [(-3, "i"), (-4, "h"), (-5.5, "f"), (-6.25, "d")]:
        osc.send("/unclip/threshold", value, types=kind)
        osc.send("/unclip/threshold")
        assert osc.replies() == [("/unclip/threshold", value)]
    assert osc.ask("/unclip/auto") == 0
    osc.send("/unclip/threshold", "auto")
    osc.send("/unclip/bypass", types="T")
    osc.send("/unclip/lambda/norm", 0.5)
    osc.send("/unclip/iterations", 6.7)
    assert [osc.ask(f"/unclip/{name}") for name in ("auto", "bypass", "lambda-db", "lambda/norm", "iterations")] == \
        pytest.approx([1, 1, -60, 0.5, 7])


def test_a_change_from_oscsend_is_heard_and_logged_with_its_sender(jack, start, tmp_path):
    daemon = start(jack)
    audio, flags = clipped(music(0.3)), []
    for name, value in [("lambda", 0.1), ("threshold", -3)]:
        run("oscsend", "127.0.0.1", daemon.osc_port, f"/unclip/{name}", "f", value)
        daemon.expect(rf"\[main\] {name} set to {value} by 127\.0\.0\.1:\d+")
        recording = jack.play(tmp_path, audio, "--freewheel", "--trim")[0]
        assert not np.array_equal(recording, restored(tmp_path, audio, *flags))
        flags += [f"--{name}", value]
        assert np.array_equal(recording, restored(tmp_path, audio, *flags))


def test_a_wrong_message_gets_an_error_and_changes_nothing(jack, start):
    daemon = start(jack)
    osc, before = daemon.osc(), daemon.ctl("dump").stdout
    wrong = [message("/unclip/lambda", value) for value in (0.0, 2, math.nan, math.inf, "0.5")]
    wrong += [message(address, 1) for address in (
        "/unclip/lamda", "/unclip/*", "/*", "/unclip", "/unclip/", "/unclip/gain/", "/unclip/gain/x", "/other/gain",
        "/unclip/feed/none/gain", "/unclip/feed/*/gain", "/unclip/feed/main", "/unclip/rese?", "/unclip/quit",
        "/unclip/detected/level", "/unclip/dump", "/unclip/cue", "/unclip/channels", "/unclip/" + "é" * 200)]
    wrong += [message(f"/unclip/{name}", "/tmp/x") for name in ("dictionary", "state", "on-alarm", "reset", "dump")]
    wrong += [message("/unclip/gain", 1, 2), message("/unclip/gain", types="T"), message("/unclip/gain", types="N"),
              message("/unclip/gain/norm", 1.5), message("/unclip/gain/norm", math.nan), message("/unclip/armed", 2),
              message("/unclip/gain", 1e300, types="d"), message("/unclip/iterations", 2**40, types="h"),
              pad(b"/unclip/gain") + pad(b",b"), message("/unclip/subscribe", 70000),
              message("/unclip/subscribe", "127.0.0.2"), message("/unclip/subscribe", daemon.osc_port)]
    for packet in wrong:
        osc.socket.send(packet)
        (address, culprit, reason), = osc.replies()
        assert address == "/unclip/error" and packet.startswith(culprit.encode()) and reason
    osc.send("/unclip/error", "/x", "why")
    assert osc.replies() == []
    assert daemon.ctl("dump").stdout == before
    assert daemon.metrics()["unclip_osc_refused_total"] == len(wrong)


def nested(packet, depth):
    return nested(bundle(packet), depth - 1) if depth else packet


def test_bundles_work_within_limits_and_malformed_packets_are_counted(jack, start):
    daemon = start(jack)
    osc, change = daemon.osc(), message("/unclip/gain", -9)
    malformed = [b"", b"/", b"text", change[:-4], change[:-1], change + b"\0" * 4, b"/unclip/gain",
                 pad(b"/unclip/gain") + b",fff", bundle(change)[:-4], bundle(change, b"junk"), bundle(change, b""),
                 bundle(change) + struct.pack(">i", -4), bundle(*[change] * 65), nested(change, 5),
                 bundle(change, message("/x", "y" * 9000))]
    for packet in malformed:
        osc.socket.send(packet)
    assert osc.replies() == [] and osc.ask("/unclip/gain") == 0
    assert daemon.metrics()["unclip_osc_malformed_total"] == len(malformed)
    osc.socket.send(bundle(*[change] * 62, nested(message("/unclip/ceiling", -2), 3), message("/unclip/gain"),
                           time_tag=2**63))
    assert osc.replies() == [("/unclip/gain", -9)] and osc.ask("/unclip/ceiling") == -2


def test_a_message_without_types_asks_and_an_unknown_type_costs_only_its_own_message(jack, start):
    osc = start(jack).osc()
    strange = [pad(b"/unclip/gain") + pad(types) + bytes(4) for types in (b",r", b",[i]", b",b", b"")]
    osc.socket.send(bundle(*strange, message("/unclip/ceiling", -2), pad(b"/unclip/ceiling")))
    osc.socket.send(pad(b"/unclip/gain"))
    assert [got[:2] for got in osc.replies()] == \
        [("/unclip/error", "/unclip/gain")] * 4 + [("/unclip/ceiling", -2), ("/unclip/gain", 0)]


def test_each_feed_has_a_legal_alias_of_its_own(jack, start, ini):
    names = ["Café 2", "a b", "a_b", "a/b", "x{1,2}*?#", "Москва", "Казань"]
    daemon = start(jack, *ini("".join(f"[feed {name}]\n" for name in names)))
    osc = daemon.osc()
    osc.send("/unclip/aliases")
    aliases = [got[3] for got in osc.replies()]
    assert aliases[0] == "Cafe_2" and aliases[2] == "a_b" and len(set(aliases)) == len(names)
    assert all(re.fullmatch(r"[\w-]+", alias, re.ASCII) for alias in aliases)
    assert aliases == [feed["osc_alias"] for feed in daemon.status()["feeds"]]
    for amount, alias in enumerate(aliases):
        osc.send(f"/unclip/feed/{alias}/amount", amount)
    assert [osc.ask(f"/unclip/feed/{name}/amount") for name in names] == list(range(len(names)))
    osc.send("/unclip/subscribe")
    for path in "alarm/silence", "amount", "meter/peak-in/1":
        osc.until(f"/unclip/feed/Café 2/{path}")
        osc.until(f"/unclip/feed/Cafe_2/{path}")


@pytest.mark.parametrize("topic, count_type", [("meters", b"d"), ("float-meters", b"f")])
def test_counts_come_as_doubles_or_floats(jack, start, topic, count_type):
    osc = start(jack).osc()
    osc.send(f"/unclip/subscribe/{topic}")
    osc.until("/unclip/done")
    packets = b"".join(osc.socket.recv(65536) for _ in range(3))
    assert re.findall(rb"meter/(?:xruns|[a-z]+-(?:hops|samples)/\d)\0+,(.)", packets) == [count_type] * 7


def test_a_refused_reload_keeps_the_listeners_and_their_subscribers(jack, start, ini, tmp_path, cleanup):
    port, http_port = free_port(socket.SOCK_DGRAM), free_port()
    taken = cleanup.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    daemon = start(jack, command=[UNCLIPD, *ini(f"[daemon]\nosc = {port}\nhttp = {http_port}")])
    daemon.osc_port, daemon.http_port = port, http_port
    osc = daemon.osc()
    osc.send("/unclip/subscribe/parameters")
    osc.until("/unclip/done")
    for gain, elsewhere in enumerate([free_port(socket.SOCK_DGRAM), f"127.0.0.2:{port}"], 1):
        assert not daemon.reload(tmp_path / "station.ini", f"[daemon]\nosc = {elsewhere}\nhttp = {taken}")
        daemon.ctl("set", "gain", gain)
        osc.until("/unclip/feed/main/gain", gain)
        assert f"127.0.0.1:{taken}" in wait_for(lambda: daemon.status()["reload_error"])["message"]
    daemon.osc_port = free_port(socket.SOCK_DGRAM)
    assert daemon.reload(tmp_path / "station.ini", f"[daemon]\nosc = {daemon.osc_port}\nhttp = localhost:{http_port}")
    assert daemon.osc().ask("/unclip/gain") == 2
    wait_for(lambda: daemon.status()["reload_error"] is None)


def test_ctl_takes_a_feed_out_of_the_chain_and_puts_it_back(jack, start, ini):
    daemon = start(jack, *ini("[feed air]\nchannels = 1\nin = system:capture_1\nout = system:playback_1\n"
                              "[feed tuner]\nmonitor-only = on\n"))
    jack.wait_for_peers("system:playback_1", "unclip:air_out_1")
    daemon.ctl("take-out")
    jack.wait_for_peers("system:playback_1", "system:capture_1")
    assert daemon.ctl("get", "in-chain").stdout == "air: 0\ntuner: 1\n"
    assert "[out of the chain]" in daemon.ctl("watch", "--once").stdout
    daemon.ctl("--feed", "air", "put-back")
    jack.wait_for_peers("system:playback_1", "unclip:air_out_1")
    daemon.ctl("--feed", "tuner", "take-out", status=1)
    assert "takes 0 or 1" in daemon.ctl("set", "in-chain", "0.5", status=1).stderr


def test_an_address_reaches_all_feeds_or_the_one_that_it_names(jack, start, ini):
    daemon = start(jack, *ini(TWO_FEEDS))
    osc = daemon.osc()
    osc.send("/unclip/ceiling", -3)
    osc.send("/unclip/feed/b c/ceiling", -4)
    assert daemon.ctl("get", "ceiling").stdout == "a: -3\nb c: -4\n"
    assert daemon.ctl("--feed", "a", "set", "Max_Lift", "6 dB").stdout == "6\n"
    assert daemon.ctl("get", "max-lift").stdout == "a: 6\nb c: 30\n"
    assert "no such feed" in daemon.ctl("--feed", "b", "get", "gain", status=1).stderr


def test_detection_is_logged_and_can_be_asked_for(jack, start, probe):
    daemon = start(jack)
    osc = daemon.osc()
    assert (osc.ask("/unclip/detected/kind"), osc.ask("/unclip/detected/level")) == ("none", -200)
    probe(jack, np.clip(music(), [-1, -LEVEL / 2], [1, LEVEL]), "unclip:")
    daemon.expect(r"channel 2: detected flat clipping at -1\d\.\d dBFS")
    wait_for(lambda: osc.ask("/unclip/detected/level/2") > -200 < osc.ask("/unclip/detected/level-negative/2"))
    answers = [osc.ask(f"/unclip/detected/{name}") for name in ("kind/1", "kind/2", "kind", "level", "level-negative")]
    assert answers == ["none", "flat", "flat", pytest.approx(-12.04, abs=0.05), pytest.approx(-18.06, abs=0.05)]
    assert daemon.ctl("get", "detected/kind").stdout == "flat\n"


def test_a_threshold_with_no_plateau_near_it_gets_a_warning(jack, start, probe):
    daemon = start(jack, "--threshold", -15)
    probe(jack, music(), "unclip:")
    daemon.expect("warning: channel 1: no plateau is near the threshold of -15 dBFS")


def test_subscribers_get_changes_and_echoing_them_is_harmless(jack, start):
    daemon = start(jack)
    osc, before = daemon.osc(), daemon.ctl("dump").stdout
    osc.send("/unclip/subscribe/parameters")
    state = osc.replies()
    assert ("/unclip/feed/main/headroom", 9) in state and ("/unclip/auto", 1) in state
    for got in state:
        osc.send(*got)
    assert osc.replies() == [] and daemon.ctl("dump").stdout == before
    daemon.ctl("set", "lambda", "0.01")
    assert osc.until("/unclip/feed/main/lambda-db") == pytest.approx([-40])


def test_a_threshold_that_was_not_just_reported_turns_auto_off_even_at_the_same_number(jack, start):
    osc = start(jack).osc()
    osc.send("/unclip/threshold", 0)
    assert osc.ask("/unclip/auto") == 0


def test_meters_go_to_the_reply_port_of_the_senders_own_host_until_they_expire(jack, start, probe):
    daemon = start(jack)
    probe(jack, clipped(music()), "unclip:")
    listener = daemon.osc(host="127.0.0.2")
    other_host = daemon.osc(port=listener.port)
    daemon.osc(host="127.0.0.2").send("/unclip/subscribe/meters", listener.port, 2)
    listener.until("/unclip/feed/main/meter/kind/2", "flat")
    assert listener.until("/unclip/feed/main/meter/peak-in/1") == pytest.approx([-12.04], abs=0.01)
    wait_for(lambda: daemon.metrics()["unclip_osc_subscribers"] == 0)
    listener.replies()
    assert listener.replies() == [] and other_host.replies() == []


def test_subscribers_are_capped_and_may_renew_or_leave(jack, start):
    daemon = start(jack)
    peers = [daemon.osc() for _ in range(17)]
    for peer in peers[:16] + peers[:1]:
        peer.send("/unclip/subscribe/alarms")
        peer.until("/unclip/done")
    peers[16].send("/unclip/subscribe/alarms")
    assert peers[16].replies() == [("/unclip/error", "/unclip/subscribe/alarms", "there already are 16 subscribers")]
    peers[3].send("/unclip/unsubscribe")
    peers[16].send("/unclip/subscribe/alarms")
    assert ("/unclip/alarm/jack-lost", 0, "") in peers[16].replies()


def test_only_allowed_networks_are_heard(jack, start):
    daemon = start(jack, "--osc-allow", "127.0.0.4/31")
    daemon.osc(host="127.0.0.5").send("/unclip/gain", -1)
    daemon.osc(host="127.0.0.6").send("/unclip/gain", -2)
    assert daemon.osc().ask("/unclip/gain") == -1
    assert daemon.metrics()["unclip_osc_denied_total"] == 1


def test_osc_is_on_loopback_by_default_and_http_is_off(jack, start):
    daemon = start(jack, command=[UNCLIPD], until="ready|Address already in use")
    if "ready" not in daemon.log:
        daemon.process.wait()
        pytest.skip("another program has the default OSC port")
    assert "OSC listens on 127.0.0.1:9733" in daemon.log and "http" not in daemon.log
    assert run(UNCLIP, "ctl", "get", "threshold").stdout == "auto\n"


def test_a_flood_of_changes_leaves_a_short_log_that_ends_with_the_last(jack, start):
    daemon = start(jack)
    osc = daemon.osc()
    for step in range(1, 2001):
        osc.send("/unclip/gain", -step / 100)
        if step % 100 == 0:
            osc.replies()
    daemon.expect(rf"gain set to -20 by 127\.0\.0\.1:{osc.port}")
    assert daemon.log.count("gain set to") < 200


def test_ctl_sets_gets_resets_and_dumps(jack, start, ini):
    daemon = start(jack, *ini(TWO_FEEDS))
    configured = daemon.ctl("dump").stdout
    assert daemon.ctl("set", "threshold", "-6").stdout == "a: -6\nb c: -6\n"
    assert daemon.ctl("--feed", "a", "set", "threshold", "auto").stdout == "auto\n"
    assert daemon.ctl("--feed", "a", "set", "threshold", "-6").stdout == "-6\n"
    assert daemon.ctl("--feed", "a", "set", "bypass", "on").stdout == "1\n"
    assert "lambda takes 1e-06 to 1, not 3" in daemon.ctl("set", "lambda", "3", status=1).stderr
    assert "gain takes" in daemon.ctl("set", "gain", "loud", status=1).stderr
    assert "no such address" in daemon.ctl("get", "volume", status=1).stderr
    dump = daemon.ctl("dump").stdout
    daemon.ctl("reset")
    assert daemon.ctl("dump").stdout == configured != dump
    daemon.stop()
    assert "no unclipd listens on" in daemon.ctl("dump", status=1).stderr

    again = start(jack, command=[UNCLIPD, *ini(dump)])
    again.osc_port = daemon.osc_port
    assert again.ctl("dump").stdout == dump


def test_ctl_tells_a_wrong_call_from_a_silent_daemon():
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        ctl = [UNCLIP, "ctl", "--osc", silent.getsockname()[1], "--timeout", 0.2]
        assert "no answer from" in run(*ctl, "get", "gain", status=1).stderr
        for words in ([], ["set", "gain"], ["quit"], ["get", "gain", "--loud"]):
            assert "--help" in run(*ctl, *words, status=2).stderr


def test_ctl_watch_shows_meters_and_alarms_and_redraws_on_a_terminal(jack, start, probe, ini):
    daemon = start(jack, *ini(TWO_FEEDS), "--clipping-raise", 0)
    probe(jack, clipped(music()), "unclip:b c_")
    daemon.expect("alarm clipping raised")
    daemon.ctl("--feed", "a", "set", "bypass", "on")
    daemon.ctl("--feed", "a", "set", "threshold", "-6")
    lines = daemon.ctl("watch", "--once").stdout.splitlines()
    feed = next(index for index, line in enumerate(lines) if line.startswith("b c"))
    assert lines[feed - 3].endswith("[threshold -6 dBFS, bypass on]")
    assert lines[feed].endswith(": clipping [gain -1 dB]")
    assert "none" in lines[feed - 1] and "flat" in lines[feed + 1] and "-12.0" in lines[feed + 1]
    assert lines[feed + 3].lstrip().startswith("ALARM clipping: ")

    screen, terminal = pty.openpty()
    watch = jack.spawn(UNCLIP, "ctl", "--osc", daemon.osc_port, "--timeout", PATIENCE, "watch", stdout=terminal)
    os.close(terminal)
    shown = b""
    while shown.count(b"\033[H") < 3:
        shown += os.read(screen, 4096)
    assert end(watch) == 0
    os.close(screen)
    wait_for(lambda: daemon.metrics()["unclip_osc_subscribers"] == 0)
