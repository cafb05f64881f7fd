"""docs/microphone.md, in a private PipeWire with WirePlumber's own policy and no devices."""
import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from cli_support import BUILD, ROOT, music, sdr, write
from manual_support import blocks, run
from rt_support import end, wait_for

CLEAN = music(1)[:, 0]
CLIPPED = CLEAN.clip(-0.375, 0.375)
WINDOW = 4800


class Desktop:
    def __init__(self, cleanup, plugins, edits=()):
        self.cleanup, self.home = cleanup, Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        self.env = {"PATH": os.environ["PATH"], "HOME": str(self.home), "XDG_RUNTIME_DIR": str(self.home),
                    "LADSPA_PATH": str(plugins), "DBUS_SESSION_BUS_ADDRESS": "disabled:",
                    "DBUS_SYSTEM_BUS_ADDRESS": "disabled:"}
        run(blocks("microphone.md")[0].replace("/usr/share/unclip", f"'{ROOT}/plugin/ladspa'"), self.home, self.env)
        copy, = self.home.glob(".config/pipewire/pipewire.conf.d/*")
        for old, new in edits:
            copy.write_text(copy.read_text().replace(old, new))
        shutil.copy(ROOT / "tests/rt/pipewire.conf", self.home / ".config/pipewire")
        session = self.home / ".config/wireplumber/policy.lua.d"
        session.mkdir(parents=True)
        (session / "80-defaults.lua").write_text('load_module("metadata")\nload_module("default-nodes")\n')
        self.spawn("pipewire")
        wait_for((self.home / "pipewire-0").exists)
        self.spawn("wireplumber", "-c", "policy.conf")
        write(self.home / "speech.wav", np.tile(CLIPPED, 120))
        self.spawn("pw-play", "--target", "0", "-P", "{media.class=Audio/Source node.name=mic priority.session=2000}",
                   "speech.wav")
        wait_for(lambda: "mic:" in self.tool("pw-link -o"))

    def spawn(self, *command):
        process = subprocess.Popen(command, cwd=self.home, env=self.env, stdin=subprocess.DEVNULL)
        self.cleanup.callback(end, process)

    def tool(self, command):
        return run(command, self.home, self.env, timeout=60)

    def record(self, source):
        """Two seconds of sound, in pieces, each with the clean audio of its time. A busy machine may drop blocks."""
        path = self.home / "recorded.wav"
        self.spawn("pw-record", "--target", source, "--channels", "1", "--format", "f32", path)

        def sound():
            data = path.read_bytes().partition(b"data")[2][4:] if path.exists() else b""
            samples = np.frombuffer(data[:len(data) // 4 * 4], "<f4")
            return samples[samples != 0]

        wait_for(lambda: len(sound()) > 20 * WINDOW)
        spectrum = np.fft.rfft(CLEAN)
        for piece in sound()[:20 * WINDOW].reshape(-1, WINDOW):
            fit = np.fft.irfft(spectrum * np.fft.rfft(piece, len(CLEAN)).conj())
            yield piece, np.roll(CLEAN, -fit.argmax())[:WINDOW]


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.mark.parametrize("default, edits", [
    ("mic", []), ("unclipped-microphone", []), ("mic", [("mono_live", "stereo_live"), ("MONO", "FL FR")])])
def test_a_recorder_hears_the_microphone_repaired(cleanup, default, edits):
    desktop = Desktop(cleanup, BUILD / "plugin/ladspa", edits)
    assert 'node.description = "Unclipped microphone"' in desktop.tool("pw-cli ls Node")
    wait_for(lambda: "unclipped-microphone.input" in desktop.tool("pw-link -l"))
    desktop.tool(f"""pw-metadata 0 default.configured.audio.source '{{"name": "{default}"}}' Spa:String:JSON""")
    wait_for(lambda: default in desktop.tool("pw-metadata 0 default.audio.source"))
    assert 'state: "running"' not in desktop.tool("pw-cli info mic")
    # PipeWire changes the level where it mixes between mono and stereo.
    improvements = [sdr(clean, piece / np.median(piece / clean)) - sdr(clean, clean.clip(-0.375, 0.375))
                    for piece, clean in desktop.record("unclipped-microphone")]
    assert np.median(improvements) > 5


def test_sound_works_without_the_plugin(cleanup, tmp_path):
    desktop = Desktop(cleanup, tmp_path)
    assert "Unclipped microphone" not in desktop.tool("pw-cli ls Node")
    assert np.median([np.abs(piece).max() for piece, _ in desktop.record("mic")]) == 0.375
