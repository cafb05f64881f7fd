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
from unclip import Stream

BUNDLE = BUILD / "plugin/lv2/unclip.lv2"
LADSPA = BUILD / "plugin/ladspa"
# ecasound does not start without a TERM.
ENVIRONMENT = {**os.environ, "LV2_PATH": f"{BUNDLE.parent}:/usr/lib/lv2", "LADSPA_PATH": str(LADSPA),
               "LIQ_LADSPA_DIRS": str(LADSPA), "TERM": "dumb"}
PLUGINS = re.findall(r"`(urn:unclip:\S+)` \| `(\w+)` \| `(\w+)`", (ROOT / "docs/plugin.md").read_text())
CLEAN = music(0.4, 2)
CLIPPED = CLEAN.clip(-0.375, 0.375)
LOUD = CLIPPED / 0.375
DELAY = 1104


def restored(folder, *options):
    unclip("restore", *options, folder / "clipped.wav", folder / "restored.wav")
    return read(folder / "restored.wav")


def test_the_bundle_is_valid(tmp_path):
    assert "Found 0 errors" in run(f"lv2_validate '{BUNDLE}'/*.ttl", tmp_path, ENVIRONMENT)


def test_the_manual_lists_the_plugins_that_hosts_see(tmp_path):
    assert sorted(run(blocks("plugin.md")[0], tmp_path, ENVIRONMENT).split()) == sorted(row[0] for row in PLUGINS)


def test_the_description_asks_nothing_of_hosts_and_marks_the_special_ports(tmp_path):
    general, *ports = run("lv2info urn:unclip:stereo", tmp_path, ENVIRONMENT).split("\tPort ")
    port = {re.search(r"Symbol: +(\w+)", text)[1]: text for text in ports}
    assert "Required Features" not in general and "#hardRTCapable" in general
    assert "#logarithmic" in port["lambda"] and "lv2core#enabled" in port["enabled"]
    assert "lv2core#latency" in port["latency"] and "#toggled" in port["auto"]


@pytest.mark.parametrize("folder, entry", [(BUNDLE, "lv2_descriptor"), (LADSPA, "ladspa_descriptor")])
def test_the_binary_exports_only_its_descriptor_and_starts_no_thread(folder, entry):
    assert run("nm -D -j --defined-only unclip.so", folder, ENVIRONMENT).split() == [entry]
    assert set(re.findall(r"NEEDED.*\[(lib\w+)", run("readelf -d unclip.so", folder, ENVIRONMENT))) == {"libc", "libm"}
    imported = run("nm -D -j --undefined-only unclip.so", folder, ENVIRONMENT)
    assert "malloc" in imported and not re.search("pthread_|thrd_|mtx_|sem_|sleep", imported)


@pytest.mark.parametrize("uri, preset", [row[:2] for row in PLUGINS])
def test_lv2apply_equals_the_command(tmp_path, uri, preset):
    write(tmp_path / "clipped.wav", CLIPPED if "stereo" in uri else CLIPPED[:, :1])
    run(f"lv2apply -i clipped.wav -o applied.wav -c auto 0 -c threshold -8.6 -c lambda 0.003 -c gain 3 {uri}",
        tmp_path, ENVIRONMENT)
    applied = read(tmp_path / "applied.wav")
    expected = restored(tmp_path, "--preset", preset, *"--threshold -8.6 --lambda 0.003 --gain 3 --limit on".split())
    latency = Stream(48000, 1, preset).latency
    assert np.array_equal(applied[latency:], expected[:-latency])
    assert np.abs(applied).max() > 0.7


@pytest.mark.parametrize("command", blocks("plugin.md", "In other hosts")[1:], ids=["ladspa", "lv2"])
def test_the_manuals_ffmpeg_commands_equal_the_command(tmp_path, command):
    write(tmp_path / "clipped.wav", LOUD)
    run(command, tmp_path, ENVIRONMENT)
    assert np.array_equal(read(tmp_path / "repaired.wav"), restored(tmp_path, "--preset", "broadcast"))


@pytest.mark.parametrize("preset, label", [row[1:] for row in PLUGINS])
def test_ladspa_reports_its_delay_and_has_the_librarys_defaults(tmp_path, preset, label):
    write(tmp_path / "clipped.wav", LOUD if "stereo" in label else LOUD[:, :1])
    run(f"ffmpeg -i clipped.wav -af ladspa=unclip:{label}:latency=1 -c:a pcm_f32le out.wav", tmp_path, ENVIRONMENT)
    assert np.array_equal(read(tmp_path / "out.wav"), restored(tmp_path, "--preset", preset, "--limit", "on"))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Keeps the list of plugins that GStreamer makes on its first run."""
    return str(tmp_path_factory.mktemp("home"))


GSTREAMER, ECASOUND = blocks("plugin.md", "In GStreamer and ecasound")
GST_PLUGIN, ECASOUND_PLUGIN = "urn-unclip-stereo", "-elv2:urn:unclip:stereo"


@pytest.mark.parametrize("plugin, options", [
    (GST_PLUGIN, "--limit on"),
    ("ladspa-unclip-so-unclip-stereo", "--limit on"),
    (f"{GST_PLUGIN} enabled=true auto=true link=true", ""),
    (f"{GST_PLUGIN} enabled=true threshold=-1 threshold-negative=-2 amount=50",
     "--threshold -1 --threshold-negative -2 --amount 50 --link off"),
    (f"{GST_PLUGIN} literal-zeros=true", "--bypass on"),
    (ECASOUND_PLUGIN, "--limit on"),
    ("-el:unclip_stereo", "--limit on"),
    # All that version 0.1.0 had, by position.
    (f"{ECASOUND_PLUGIN},0,0,0,0,-1,0,-96,0,0.001,48,1,0,30,0,0,9,1", "--threshold -1")])
def test_hosts_that_start_controls_at_zero_repair(tmp_path, home, plugin, options):
    write(tmp_path / "clipped.wav", LOUD)
    command = (ECASOUND.replace(ECASOUND_PLUGIN, plugin) if plugin.startswith("-") else
               GSTREAMER.replace(GST_PLUGIN, plugin))
    run(command, tmp_path, {**ENVIRONMENT, "HOME": home, "XDG_CACHE_HOME": home})
    expected = restored(tmp_path, "--preset", "broadcast", *options.split())[:-DELAY]
    # ecasound clamps what it writes.
    assert np.array_equal(read(tmp_path / "repaired.wav")[DELAY:].clip(-1, 1), expected.clip(-1, 1))


def test_the_liquidsoap_recipe_repairs_a_playlist(tmp_path):
    (tmp_path / "music").mkdir()
    write(tmp_path / "music/song.wav", CLIPPED, "PCM_16")
    *recipe, _ = blocks("plugin.md", language="liquidsoap")[0].splitlines()
    (tmp_path / "radio.liq").write_text("\n".join([
        "settings.init.allow_root.set(true)", *recipe,
        'output.file(%wav, "aired.wav", fallible=true, on_stop=shutdown, once(programme))']))
    run("liquidsoap radio.liq", tmp_path, {**ENVIRONMENT, "HOME": str(tmp_path)})
    aired = read(tmp_path / "aired.wav")[DELAY:len(CLEAN)]
    assert sdr(CLEAN[:-DELAY], aired) > sdr(CLEAN, CLIPPED) + 5


def test_jalv_repairs_with_the_latency_that_it_tells_jack(tmp_path):
    with contextlib.closing(Jack()) as jack, contextlib.ExitStack() as cleanup:
        # jalv calls the server from its audio thread, which can stall a synchronous one.
        jack.start(synchronous=False).env["LV2_PATH"] = ENVIRONMENT["LV2_PATH"]
        jalv = jack.spawn(*shlex.split(blocks("plugin.md", "In other hosts")[0]), stdin=subprocess.PIPE)
        cleanup.callback(end, jalv)
        cleanup.callback(jalv.stdin.close)
        # jalv learns the latency from the plugin's first run. Version 1.6.8 sets it on the wrong side's ports.
        told = wait_for(lambda: re.search(r"latency = \[ ([1-9]\d*)", jack.tool("jack_lsp", "-l", "unclip-lv2:")))
        jack.tool(BUILD / "rt/play-record", "--freewheel", "--to", "unclip-lv2:in_left,unclip-lv2:in_right",
                  "--from", "unclip-lv2:out_left,unclip-lv2:out_right",
                  write(tmp_path / "clipped.wav", CLIPPED / 2), tmp_path / "recorded.wav")
    aligned = 2 * read(tmp_path / "recorded.wav")[int(told[1]):]
    clean, clipped = CLEAN[:len(aligned)], CLIPPED[:len(aligned)]
    assert sdr(clean, aligned) > sdr(clean, clipped) + 3
    assert np.array_equal(aligned[np.abs(clean) < 0.3], clean[np.abs(clean) < 0.3])
