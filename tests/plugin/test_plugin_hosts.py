"""The built plugins in real hosts."""
import contextlib
import os
import re
import shlex
import subprocess

import numpy as np
import pytest
from cli_support import BUILD, ROOT, music, read, sdr, unclip, write
from manual_support import blocks, run
from rt_support import Jack, end, wait_for

BUNDLE = BUILD / "plugin/lv2/unclip.lv2"
ENVIRONMENT = {**os.environ, "LV2_PATH": f"{BUNDLE.parent}:/usr/lib/lv2"}
PLUGINS = re.findall(r"`(urn:unclip:\S+)` \| `(\w+)`", (ROOT / "docs/plugin.md").read_text())
CLEAN = music(0.4, 2)
CLIPPED = CLEAN.clip(-0.375, 0.375)


def restored(folder, *options):
    unclip("restore", *options, folder / "clipped.wav", folder / "restored.wav")
    return read(folder / "restored.wav")


def test_the_bundle_is_valid(tmp_path):
    assert "Found 0 errors" in run(f"lv2_validate '{BUNDLE}'/*.ttl", tmp_path, ENVIRONMENT)


def test_the_manual_lists_the_plugins_that_hosts_see(tmp_path):
    assert sorted(run(blocks("plugin.md")[0], tmp_path, ENVIRONMENT).split()) == sorted(uri for uri, _ in PLUGINS)


def test_the_description_asks_nothing_of_hosts_and_marks_the_special_ports(tmp_path):
    general, *ports = run("lv2info urn:unclip:stereo", tmp_path, ENVIRONMENT).split("\tPort ")
    port = {re.search(r"Symbol: +(\w+)", text)[1]: text for text in ports}
    assert "Required Features" not in general and "#hardRTCapable" in general
    assert "#logarithmic" in port["lambda"] and "lv2core#enabled" in port["enabled"]
    assert "lv2core#latency" in port["latency"] and "#toggled" in port["auto"]


def test_the_binary_exports_only_its_descriptor_and_starts_no_thread(tmp_path):
    assert run("nm -D -j --defined-only unclip.so", BUNDLE, ENVIRONMENT).split() == ["lv2_descriptor"]
    imported = run("nm -D -j --undefined-only unclip.so", BUNDLE, ENVIRONMENT)
    assert "malloc" in imported and not re.search("pthread_|thrd_|mtx_|sem_|sleep", imported)


@pytest.mark.parametrize("uri, preset", PLUGINS)
def test_lv2apply_equals_the_command(tmp_path, uri, preset):
    write(tmp_path / "clipped.wav", CLIPPED if "stereo" in uri else CLIPPED[:, :1])
    run(f"lv2apply -i clipped.wav -o applied.wav -c auto 0 -c threshold -8.6 -c lambda 0.003 -c gain 3 {uri}",
        tmp_path, ENVIRONMENT)
    applied = read(tmp_path / "applied.wav")
    expected = restored(tmp_path, "--preset", preset, *"--threshold -8.6 --lambda 0.003 --gain 3 --limit on".split())
    latency = np.flatnonzero(applied[:, 0])[0]
    assert np.array_equal(applied[latency:], expected[:-latency])
    assert np.abs(applied).max() > 0.7


def test_the_manuals_ffmpeg_command_equals_the_command(tmp_path):
    write(tmp_path / "clipped.wav", CLIPPED)
    run(blocks("plugin.md", "In other hosts")[1], tmp_path, ENVIRONMENT)
    assert np.array_equal(read(tmp_path / "repaired.wav"), restored(tmp_path, "--preset", "broadcast"))


def test_jalv_repairs_with_the_latency_that_it_tells_jack(tmp_path):
    with contextlib.closing(Jack()) as jack, contextlib.ExitStack() as cleanup:
        jack.start().env["LV2_PATH"] = ENVIRONMENT["LV2_PATH"]
        jalv = jack.spawn(*shlex.split(blocks("plugin.md", "In other hosts")[0]), stdin=subprocess.PIPE)
        cleanup.callback(end, jalv)
        cleanup.callback(jalv.stdin.close)
        # jalv learns the latency from the plugin's first run. Version 1.6.8 sets it on the wrong side's ports.
        told = wait_for(lambda: re.search(r"latency = \[ ([1-9]\d*)", jack.tool("jack_lsp", "-l", "unclip-lv2:")))
        jack.tool(BUILD / "rt/play-record", "--freewheel", "--to", "unclip-lv2:in_left,unclip-lv2:in_right",
                  "--from", "unclip-lv2:out_left,unclip-lv2:out_right",
                  write(tmp_path / "clipped.wav", CLIPPED), tmp_path / "recorded.wav")
    aligned = read(tmp_path / "recorded.wav")[int(told[1]):]
    clean, clipped = CLEAN[:len(aligned)], CLIPPED[:len(aligned)]
    assert sdr(clean, aligned) > sdr(clean, clipped) + 3
    assert np.array_equal(aligned[np.abs(clean) < 0.3], clean[np.abs(clean) < 0.3])
