"""The commands of docs/jack.md, on private servers, and the paths in docs/layout.md."""
import contextlib
import re
import shlex
import socket
import tempfile

import pytest
from manual_support import add_command, blocks, run
from rt_support import ROOT, UNCLIP, UNCLIPD, Daemon, Jack, PipeWire, end, free_port

LIST_PORTS, CONNECT, INSERT, MICROPHONE = blocks("jack.md", "Between a source and a destination")


@pytest.fixture(scope="module")
def jack():
    with contextlib.closing(Jack()) as server:
        yield server.start()


@contextlib.contextmanager
def started(graph, command, folder):
    """Runs a daemon's command line. The commands on the path that it gives use an OSC port of their own."""
    osc = f"--osc {free_port(socket.SOCK_DGRAM)}"
    add_command(folder, "unclipd", f'exec "{UNCLIPD}" {osc} "$@"')
    add_command(folder, "unclip", f'command=$1; shift; exec "{UNCLIP}" "$command" {osc} --timeout 10 "$@"')
    path = {"PATH": f"{folder}:{graph.env['PATH']}"}
    daemon = Daemon(graph, command=shlex.split(command), env=path)
    try:
        daemon.expect("ready:")
        yield path
    finally:
        status = daemon.stop()
    assert status == 0


def test_the_daemon_connects_and_follows_ctl(jack, tmp_path):
    assert "system:capture_1" in run(LIST_PORTS, tmp_path, jack.env)
    with started(jack, CONNECT, tmp_path) as path:
        jack.wait_for_peers("unclip:in_2", "system:capture_2")
        jack.wait_for_peers("unclip:out_1", "system:playback_1")
        run(blocks("jack.md", "While it runs")[0], tmp_path, path)
        assert run("unclip ctl get gain", tmp_path, path) == "-6\n"


def test_insert_replaces_the_direct_link_and_puts_it_back(jack, tmp_path):
    jack.tool("jack_connect", "system:capture_1", "system:playback_1")
    with started(jack, INSERT, tmp_path):
        jack.wait_for_peers("system:playback_1", "unclip:out_1")
    jack.tool("jack_disconnect", "system:capture_1", "system:playback_1")


def test_a_microphone_gets_one_channel(jack, tmp_path):
    with started(jack, MICROPHONE, tmp_path):
        assert jack.tool("jack_lsp", "unclip:").split() == ["unclip:in_1", "unclip:out_1"]


def test_the_daemon_joins_a_pipewire_graph(tmp_path):
    with tempfile.TemporaryDirectory() as short_path, contextlib.ExitStack() as cleanup:
        pipewire = PipeWire(short_path)
        pipewire.start()
        cleanup.callback(end, pipewire.process)
        del pipewire.env["LD_LIBRARY_PATH"]
        with started(pipewire, blocks("jack.md", "Under PipeWire")[0], tmp_path):
            assert "unclip:out_2" in pipewire.tool("pw-jack", "jack_lsp")


def test_the_layout_names_only_what_exists():
    paths = re.findall(r"`((?:src|rt|plugin|tools|tests)/[^` ]*)`", (ROOT / "docs/layout.md").read_text())
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
