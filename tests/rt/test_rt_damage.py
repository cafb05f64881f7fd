"""Other damage and dense dictionaries, live."""
import numpy as np
import pytest
from rt_support import UNCLIP, UNCLIPD, clipped, music, restored, run, wait_for, write_wav


def quantized(audio):
    return (np.floor(audio * 16) + 0.5) / 16


def interrupted(audio):
    return np.where(np.arange(len(audio))[:, None] % 4000 < 3800, audio, 0)


@pytest.mark.parametrize("damage, flags", [
    (quantized, ["--damage", "quantize", "--bits", "5"]),
    (interrupted, ["--damage", "dropout"]),
    (clipped, ["--dictionary", "dct", "--iterations", "24"])], ids=["quantize", "dropout", "dct"])
def test_freewheel_equals_the_file_command_and_the_meters_tell_damage_from_clipping(jack, start, tmp_path, damage,
                                                                                    flags):
    daemon = start(jack, *flags)
    clean = music(0.4)
    audio = damage(clean)
    recording, latency = jack.play(tmp_path, audio, "--freewheel")
    expected = restored(tmp_path, audio, *flags)
    assert latency == int(daemon.expect(r"delay (\d+) frames")[1])
    assert np.array_equal(recording[latency:], expected)
    assert np.sum((clean - expected) ** 2) < np.sum((clean - audio) ** 2) / 2

    def count(name):
        return daemon.metrics()[f'unclip_{name}_samples_total{{feed="main",channel="1"}}']
    wait_for(lambda: count("damaged") >= 800, "the meters")
    assert (count("clipped") > 0) == (damage is clipped)


def test_damage_is_fixed_for_osc_dumped_and_changed_by_a_reload(jack, start, ini):
    flags = ini("damage = Quantize\nbits = 6\n[feed a]\n[feed b]\ndamage = dropout\ndictionary = DCT\n")
    daemon = start(jack, *flags)
    assert daemon.ctl("get", "damage").stdout == "a: quantize\nb: dropout\n"
    for name, value in ("damage", "noise"), ("bits", 8), ("noise-level", -40):
        assert f"{name} is fixed while running" in daemon.ctl("set", name, value, status=1).stderr
    assert daemon.ctl("--feed", "a", "set", "bits", 6).stdout == "6\n"
    dump = daemon.ctl("dump").stdout
    assert "damage = quantize\nbits = 6\n" in dump and "dictionary = dct\ndamage = dropout\ndelay" in dump

    assert daemon.reload(flags[1], dump.replace("damage = quantize\nbits = 6", "damage = noise\nnoise-level = -50 dB"))
    daemon.expect("rebuilt: 2 channels, dictionary broadcast, for noise at -50 dBFS")
    assert daemon.log.count("rebuilt") == 1
    assert [feed["damage"] for feed in daemon.status()["feeds"]] == ["noise", "dropout"]
    assert "noise-level = -50 dBFS\n" in daemon.ctl("dump").stdout


@pytest.mark.parametrize("text, message", [
    ("[feed]\ndamage = quantize", ":2: damage quantize needs bits"),
    ("[feed]\ndamage = quantize\nbits = 1", ":3: bits takes a whole number from 2 to 16, not '1'"),
    ("[feed]\nnoise-level = -40", ":2: noise-level goes with damage noise, not clip")])
def test_a_mistake_names_its_line(ini, text, message):
    assert message in run(UNCLIPD, *ini(text), "--check-config", status=1).stderr


def test_a_dictionary_for_another_rate_or_too_heavy_is_said_to_be_so(jack, start, tmp_path):
    path = tmp_path / "narrow.ucd"
    run(UNCLIP, "learn", "--frame", 512, "--atoms", 2048, "--rounds", 1, "-o", path,
        write_wav(tmp_path / "narrow.wav", music(0.1, 16000)[:, 0], 16000))
    # In plain C, these sizes take dozens of cores.
    heavy = start(jack, "--dictionary", path, "--iterations", 160, env={"UNCLIP_KERNELS": "c"})
    assert "narrow.ucd was made for 16000 Hz and JACK runs at 48000 Hz" in heavy.log
    assert "narrow.ucd is too heavy for real time on this machine" in heavy.log
    light = start(jack, "--name", "light", "--channels", 1, "--dictionary", "dct", "--iterations", 1)
    assert "was made for" not in light.log and "too heavy" not in light.log
