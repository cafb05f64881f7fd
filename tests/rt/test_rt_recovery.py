"""Losing the server, anything else that stalls, and the systemd unit."""
import re
import shlex
import signal
import socket
import subprocess
import time

import numpy as np
import pytest
from rt_support import BUILD, LEVEL, PATIENCE, UNCLIPD, FaultyDaemon, clipped, music, run, wait_for

UNIT = BUILD / "rt/unclipd@.service"
LINK = "osc = off\n[feed air]\nchannels = 1\nin = system:capture_1\nout = system:playback_1\n"


@pytest.mark.parametrize("death", [signal.SIGTERM, signal.SIGKILL], ids=["stopped", "killed"])
def test_it_waits_for_a_server_and_returns_with_one_at_another_rate(own_jack, start, tmp_path, death):
    daemon = start(own_jack, "--wait", "--in", "system:capture_1,system:capture_2", "--jack-lost-clear", 0,
                   until="alarm jack-lost raised")
    assert daemon.ctl("set", "gain", "-20").stdout == "-20\n"
    own_jack.start(48000)
    daemon.expect("alarm jack-lost cleared")
    own_jack.tool("jack_connect", "unclip:out_1", "system:playback_2")
    samples = 'unclip_samples_total{feed="main",channel="1"}'
    connected_at = daemon.metrics()[samples]
    counted = wait_for(lambda: (now := daemon.metrics()[samples]) > connected_at + 30000 and now)

    own_jack.stop(death)
    daemon.expect("alarm jack-lost raised", 2)
    own_jack.start(96000, 512)
    daemon.expect("ready: JACK client unclip at 96000 Hz, period 512")
    daemon.expect("alarm jack-lost cleared", 2)
    own_jack.wait_for_peers("unclip:in_2", "system:capture_2")
    own_jack.wait_for_peers("unclip:out_1", "system:playback_2")
    assert daemon.metrics()[samples] >= counted
    for channel in "12":
        own_jack.tool("jack_disconnect", f"system:capture_{channel}", f"unclip:in_{channel}")
    recording, latency = own_jack.play(tmp_path, clipped(music(0.3, 96000)), "--freewheel", rate=96000)
    assert latency == int(daemon.expect(r"delay (\d+) frames", 2)[1])
    assert 1.2 * LEVEL < 10 * np.abs(recording).max() < 4 * LEVEL


def test_a_signal_ends_the_wait_for_a_server(own_jack, start):
    assert start(own_jack, "--wait", until="waiting for a JACK server").stop() == 0


def test_with_wait_a_delay_that_is_too_short_costs_only_a_warning(own_jack, start, ini):
    daemon = start(own_jack, *ini("[feed a]\ndelay = 1\n[feed b]\n"), "--wait", until="waiting for a JACK server")
    own_jack.start()
    daemon.expect("ready")
    assert "a delay of 1 ms is too short for the feed a" in daemon.log
    assert {"unclip:a_out_1", "unclip:b_out_1"} <= set(own_jack.listing("-c"))


def test_a_stalled_log_costs_only_lines(own_jack, start):
    daemon = start(own_jack.start(), kind=FaultyDaemon)
    daemon.stall_log()
    daemon.ctl("set", "gain", -2)
    own_jack.stop()
    own_jack.start()
    wait_for(lambda: "unclip:out_2" in own_jack.tool("jack_lsp"), "the daemon to return")
    assert daemon.osc().ask("/unclip/gain") == -2 and daemon.metrics()["unclip_jack_connections_total"] == 2
    assert daemon.stop() == 0
    assert "stopping on SIGTERM" not in daemon.log


def test_a_stalled_disk_holds_up_no_command_and_loses_no_change(own_jack, start, tmp_path):
    daemon = start(own_jack.start(), "--state", tmp_path / "state", kind=FaultyDaemon)
    daemon.disk_stalled = True
    daemon.ctl("set", "gain", -3)
    wait_for(lambda: daemon.threads("unclip-state"), "the save to begin")
    assert daemon.ctl("set", "bypass", "on").stdout == "1\n"
    daemon.process.terminate()
    daemon.expect("stopping on SIGTERM")
    daemon.disk_stalled = False
    assert daemon.process.wait() == 0
    assert "bypass = on" in (tmp_path / "state").read_text()


def test_a_hung_server_holds_up_neither_alarms_nor_exit_nor_the_stop_command(own_jack, start, ini):
    flag, path = ini(LINK.replace("osc = off", ""))
    daemon = start(own_jack.start(synchronous=False), flag, path)
    own_jack.process.send_signal(signal.SIGSTOP)
    wiring = own_jack.spawn(UNCLIPD, flag, path, "--wire-through", stderr=subprocess.PIPE)
    started = time.monotonic()
    path.write_text("[feed other]\n")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.expect("alarm jack-lost raised")
    assert daemon.ctl("set", "gain", -3).stdout == "-3\n"
    assert daemon.stop() == 0
    assert "the JACK server does not answer" in wiring.communicate()[1] and wiring.returncode == 1
    assert time.monotonic() - started < int(re.search(r"TimeoutStopSec=(\d+)", UNIT.read_text())[1])


def test_the_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "unclipd@radio.service"
    unit.write_text(re.sub(r"/\S*/unclipd", str(UNCLIPD), UNIT.read_text()))
    checked = run("systemd-analyze", "verify", "--man=no", unit)
    assert "unclipd@" not in checked.stderr
    run("systemd-analyze", "security", "--offline=true", "--threshold=30", unit)
    assert not re.search(r"^(PrivateIPC|RemoveIPC|PrivateUsers|DynamicUser|RestrictRealtime)", unit.read_text(), re.M)


class Manager:
    """Plays systemd's part for the shipped unit."""

    def __init__(self, folder):
        self.config = folder / "radio.ini"
        self.config.write_text(LINK)
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind("")
        self.env = {"NOTIFY_SOCKET": "@" + self.socket.getsockname()[1:].decode(), "WATCHDOG_USEC": "400000",
                    "RUNTIME_DIRECTORY": str(folder)}

    def command(self, key):
        line = re.search(rf"^{key}=-?\S+ (.*)", UNIT.read_text(), re.M)[1]
        return [UNCLIPD, *shlex.split(line.replace("/etc/unclip/%i.ini", str(self.config)))]

    def hears(self, word, within=PATIENCE):
        self.socket.settimeout(within)
        try:
            while word not in self.socket.recv(4096).decode():
                pass
        except TimeoutError:
            return False
        return True

    def pings(self):
        """How many come in the next second."""
        while self.hears("", within=0.001):
            pass
        time.sleep(1)
        return sum(iter(lambda: self.hears("WATCHDOG=1", within=0.001), False))


@pytest.fixture
def manager(tmp_path):
    return Manager(tmp_path)


def test_the_watchdog_is_fed_while_there_is_no_server_or_it_hangs(own_jack, start, manager):
    daemon = start(own_jack, command=manager.command("ExecStart"), env=manager.env, until="waiting for a JACK")
    assert manager.hears("READY=1\nSTATUS=Waiting") and manager.hears("WATCHDOG=1") and manager.hears("WATCHDOG=1")
    own_jack.start(synchronous=False)
    assert manager.hears("STATUS=Running 1 feed") and manager.hears("WATCHDOG=1")
    own_jack.wait_for_peers("system:playback_1", "unclip:air_out_1")
    daemon.expect("alarm jack-lost cleared")
    own_jack.process.send_signal(signal.SIGSTOP)
    daemon.expect("alarm jack-lost raised: the JACK server runs no cycles")
    assert manager.pings() > 0
    own_jack.process.send_signal(signal.SIGCONT)
    daemon.process.send_signal(signal.SIGHUP)
    assert manager.hears("RELOADING=1") and manager.hears("READY=1")
    daemon.process.terminate()
    assert manager.hears("STOPPING=1")


def test_the_watchdog_starves_while_the_callback_is_stuck(own_jack, start, manager):
    daemon = start(own_jack.start(synchronous=False), kind=FaultyDaemon, env=manager.env)
    assert manager.hears("WATCHDOG=1")
    daemon.callback_stalled = True
    daemon.expect("alarm jack-lost raised")
    pings = manager.pings()
    daemon.callback_stalled = False
    assert pings == 0 and manager.hears("WATCHDOG=1")


def test_after_a_kill_the_stop_command_wires_through_and_the_daemon_takes_over_again(own_jack, start, manager):
    own_jack.start(synchronous=False)
    for life in ("crashes", "hangs"):
        manager.config.write_text(LINK)
        daemon = start(own_jack, command=manager.command("ExecStart"), env=manager.env)
        own_jack.wait_for_peers("system:playback_1", "unclip:air_out_1")
        own_jack.wait_for_peers("system:capture_1", "unclip:air_in_1")
        manager.config.write_text("[half an edit")
        if life == "hangs":
            daemon.process.send_signal(signal.SIGSTOP)
        daemon.stop(signal.SIGKILL)
        run(*manager.command("ExecStopPost"), env={**own_jack.env, **manager.env})
        own_jack.wait_for_peers("system:playback_1", "system:capture_1")
