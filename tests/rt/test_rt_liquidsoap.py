"""The manual's recipe for Liquidsoap in front of the daemon."""
import re
import subprocess

import numpy as np
import soundfile
from rt_support import ROOT, end, music, read_wav, run, wait_for, write_wav

RECIPE = (ROOT / "docs/operating.md").read_text().split("## With Liquidsoap")[1]
SCRIPT, FEED = re.findall(r"```\w+\n(.*?)```", RECIPE, re.S)[:2]


def meter(folder, audio):
    """Loudness in LUFS and true peak in dBTP."""
    report = run("ffmpeg", "-i", write_wav(folder / "part.wav", audio), "-af", "ebur128=peak=true", "-f", "null", "-")
    return [float(re.findall(rf"{name}: +(\S+)", report.stderr)[-1]) for name in ("I", "Peak")]


def test_a_clipped_song_is_levelled_then_repaired_and_keeps_that_level(jack, start, ini, tmp_path, cleanup):
    (tmp_path / "music").mkdir()
    mix = music(6, peak=1.6)
    song = np.clip(mix, -1, 1)
    soundfile.write(tmp_path / "music/song.flac", song, 48000)
    (tmp_path / "radio.liq").write_text("settings.init.allow_root.set(true)\n" +
                                        SCRIPT.replace("/srv/music", str(tmp_path / "music")))
    # The long delay lets the worker ride out a busy machine.
    daemon = start(jack, *ini(FEED), "--delay", 500)
    cleanup.callback(end, jack.spawn("env", f"HOME={tmp_path}", "liquidsoap", tmp_path / "radio.liq",
                                     stdout=subprocess.DEVNULL))
    daemon.expect("connected playout:out_1", patience=120)
    wait_for(lambda: (daemon.status()["feeds"][0]["channels"][0]["damaged_samples"] or 0) > 1000, "a repair")
    jack.tool("jack_rec", "-f", tmp_path / "both.wav", "-d", 3, "-b", 32, "-B", 1 << 20, "playout:out_0",
              "playout:out_1", "unclip:programme_out_1", "unclip:programme_out_2")
    both = read_wav(tmp_path / "both.wav")
    levelled, aired = both[:-24000, :2], both[24000:, 2:]
    (before, _), (after, peak) = meter(tmp_path, levelled), meter(tmp_path, aired)
    mastered, unclipped = (meter(tmp_path, audio)[0] for audio in (song, mix))
    assert before < mastered - 6
    assert np.abs(aired).max() > 1.2 * np.abs(levelled).max()
    # Nothing is turned down, and the repair gives back no more than the clipping took.
    assert 0 <= after - before <= unclipped - mastered + 0.2 and peak <= -1
    assert daemon.ctl("get", "true-peak").stdout == "1\n"
