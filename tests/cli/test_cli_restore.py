"""What restore does to the audio, what it says, and how it takes flags and folders."""
import os
import pty
import re
import select
import subprocess

import numpy as np
import pytest
import soundfile
from cli_support import (BUILD, ROOT, TIMEOUT, UNCLIP, clipped, floats, music, names_in, read, sdr, unclip, wav, write)


@pytest.fixture
def source(tmp_path):
    return write(tmp_path / "in.wav", clipped(channels=2))


def restored(source, *options):
    return np.frombuffer(unclip("restore", *options, "--format", "raw", source, "-").stdout, "<f4").reshape(-1, 2)


@pytest.mark.parametrize("preset", ["live", "broadcast", "studio", "archive", "economy"])
def test_clipped_audio_is_repaired_in_place(source, preset):
    clean, damaged = music(channels=2), read(source)
    out = restored(source, "--preset", preset)
    assert sdr(clean, out) > sdr(clean, damaged) + 3
    intact = np.abs(damaged) < 0.499
    assert np.array_equal(out[intact], damaged[intact])


def test_output_equals_the_library_stream_less_its_delay(source):
    stream = subprocess.run([BUILD / "tests/cli/stream-filter"], input=floats(read(source)), capture_output=True,
                            check=True, timeout=TIMEOUT).stdout
    assert floats(restored(source, "--preset", "broadcast", "--limit", "on", "--ceiling", "-4")) == stream


def test_default_is_studio_without_the_limiter(tmp_path):
    source = write(tmp_path / "in.wav", music(channels=2, peak=1.6).clip(-1, 1))
    assert np.array_equal(restored(source), restored(source, "--preset", "studio", "--limit", "off"))
    assert np.abs(restored(source)).max() > 1
    assert np.abs(restored(source, "--limit")).max() <= 1


@pytest.mark.parametrize("flags", [
    "--threshold -8", "--threshold-offset=-1", "--threshold-negative -8", "--auto off", "--lambda 0.3",
    "--lambda-db -10", "--iterations 2", "--bypass", "--gain -3dB", "--max-lift 0.5", "--link off",
    "--limit on --ceiling -6", "--limit --ceiling -6 --headroom 0",
])
def test_each_parameter_reaches_the_stream(source, flags):
    words = flags.split()
    assert not np.array_equal(restored(source, "--preset", "live", *words),
                              restored(source, "--preset", "live", *words[:-2]))


def test_dictionary_file_takes_the_place_of_the_preset(source, tmp_path):
    dictionary = next((ROOT / "src").rglob("live.ucd"))
    assert np.array_equal(restored(source, "--dictionary", dictionary), restored(source, "--preset", "live"))
    (tmp_path / "cut.ucd").write_bytes(dictionary.read_bytes()[:-5])
    assert "damaged" in unclip("restore", "--dictionary", tmp_path / "cut.ucd", source, "-", status=1).said
    assert "No such file" in unclip("restore", "--dictionary", tmp_path / "no.ucd", source, "-", status=1).said


@pytest.mark.parametrize("low, high, words", [
    (-0.5, 0.5, "flat clipping at -6.0 dBFS, "),
    (-0.25, 0.5, "flat clipping at -6.0 dBFS (upper) and -12.0 dBFS (lower), "),
    (-1, 0.5, "flat clipping at -6.0 dBFS (upper side only), "),
])
def test_kind_level_and_share_are_told(tmp_path, low, high, words):
    audio = music(1).clip(low, high)
    said = unclip("restore", "--preset", "live", write(tmp_path / "in.wav", audio), tmp_path / "out.wav").said
    assert words in said
    share = float(re.search(r"([\d.]+) % of samples repaired", said)[1])
    assert share == pytest.approx(100 * np.mean(audio != music(1)), rel=0.1)


@pytest.mark.parametrize("threshold, warns", [("-6.0206", False), ("auto", False), ("-1", True), ("-12", True)])
def test_threshold_far_from_the_plateau_gets_a_warning(tmp_path, threshold, warns):
    source = write(tmp_path / "in.wav", clipped(3))
    said = unclip("restore", "--quiet", "--iterations", "1", "--threshold", threshold, source, "-").said
    assert ("no plateau near the threshold, but one at -6.021 dBFS" in said) if warns else said == ""


@pytest.mark.parametrize("words, cause", [
    ("", "Usage"),
    ("mend", "not a command"),
    ("restore in.wav", "takes IN and OUT"),
    ("restore in.wav b.wav c.wav", "takes IN and OUT"),
    ("restore . out.wav", "use --out-dir"),
    ("restore --thresh -6 in.wav out.wav", "--thresh is not an option"),
    ("restore -q in.wav out.wav", "-q is not an option"),
    ("restore in.wav out.wav --gain", "--gain needs a value"),
    ("restore --lambda 7 in.wav out.wav", "lambda takes"),
    ("restore --threshold nan in.wav out.wav", "threshold takes"),
    ("restore --preset loud in.wav out.wav", "live, broadcast"),
    ("restore --preset live --dictionary a.ucd in.wav out.wav", "one or the other"),
    ("restore --jobs 0 in.wav out.wav", "--jobs takes"),
    ("restore --format 12 in.wav out.wav", "is unknown"),
    ("restore --format float in.wav out.flac", "FLAC cannot hold float"),
    ("restore --format flac in.wav out.wav", "the name means WAV"),
    ("restore --format flac in.wav -", "a pipe can carry"),
    ("restore in.wav out.m4a", "does not write .m4a"),
    ("restore --out-dir out -", "a pipe has no name"),
    ("restore --out-dir . in.wav", "also an input"),
    ("restore --out-dir out in.wav other/in.wav", "two outputs"),
    ("restore --jobs 3dB in.wav out.wav", "--jobs takes a whole number"),
    ("restore --from 1:75 in.wav out.wav", "--from takes a time"),
    ("restore --from 2 --to 0:01 in.wav out.wav", "later than --from"),
    ("restore --loudness 16 in.wav out.wav", "takes keep, or -60 to 0 LUFS"),
    ("restore --loudness keep --gain 3 in.wav out.wav", "takes no --gain"),
    ("restore --loudness keep --to 3 in.wav out.wav", "changes the whole file"),
    ("restore --only-clipped - out.wav", "needs a file"),
    ("restore --only-clipped --damage sign in.wav out.wav", "no other --damage"),
    ("restore --resume in.wav -", "need a file"),
    ("restore --json in.wav -", "cannot share standard output"),
    ("restore --track 0 in.wav out.wav", "--track takes"),
    ("scan", "at least one file"),
    ("scan --gain 3 in.wav", "not an option of scan"),
    ("scan --fail-above lots in.wav", "--fail-above takes"),
    ("scan --labels a.txt in.wav in.wav", "takes a folder"),
    ("degrade in.wav out.wav", "either --threshold or --sdr"),
    ("degrade --threshold 3 in.wav out.wav", "takes -96 to 0 dBFS"),
    ("degrade --sdr 10 - out.wav", "needs a file"),
    ("compare in.wav", "takes CLEAN"),
    ("compare - -", "only one"),
])
def test_usage_error_exits_with_2_and_writes_nothing(source, tmp_path, words, cause):
    assert cause in unclip(*words.split(), cwd=tmp_path, status=2, input=b"").said
    assert os.listdir(tmp_path) == ["in.wav"]


def test_values_are_read_as_the_daemon_reads_them(source):
    assert np.array_equal(restored(source, "--preset", "Live"), restored(source, "--preset", "live"))
    assert "--jobs takes a whole number" in unclip("restore", "--jobs", "3 dB", source, "-", status=2).said


def test_version_names_the_kernels():
    assert re.match(rb"unclip \d+\.\d+\.\d+ \(\w+ kernels", unclip("--version").stdout)


def test_out_dir_mirrors_folders_and_goes_on_after_a_failure(tmp_path):
    (tmp_path / "in/b c").mkdir(parents=True)
    write(tmp_path / "in/one.WAV", clipped(), "PCM_16")
    write(tmp_path / "in/b c/two.flac", music(), "PCM_24")
    write(tmp_path / "in/b c/three.Ogg", music(), "VORBIS")
    for name in ("broken.wav", "notes.txt", "._one.wav"):
        (tmp_path / "in" / name).write_text("not audio")
    for _ in range(2):  # the second time, the outputs lie among the inputs
        said = unclip("restore", "--out-dir", "in/out", "in/", cwd=tmp_path, status=1).said
        assert names_in(tmp_path / "in/out") == ["b c/three.wav", "b c/two.flac", "one.WAV"]
        assert "in/broken.wav: this is not" in said
        summary = said.splitlines()[-1]
        assert "wrote 3 of 4 files to in/out (1 clipped, 2 clean, 1 failed, 2 more passed over)" in summary
    unclip("restore", tmp_path / "in/one.WAV", tmp_path / "alone.wav")
    assert (tmp_path / "in/out/one.WAV").read_bytes() == (tmp_path / "alone.wav").read_bytes()
    unclip("restore", "--format", "flac", "--out-dir", "flac", "in/one.WAV", cwd=tmp_path)
    assert soundfile.info(str(tmp_path / "flac/one.flac")).format == "FLAC"


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_out_dir_works_on_several_files_at_once(tmp_path):
    """The second pipe is fed before the first, which one job alone would wait on for ever."""
    for name in ("a.wav", "b.wav"):
        os.mkfifo(tmp_path / name)
    write(tmp_path / "in.wav", music())
    with subprocess.Popen([UNCLIP, "restore", "--out-dir", "out", "a.wav", "b.wav"], cwd=tmp_path) as process:
        try:
            for name in ("b.wav", "a.wav"):
                subprocess.run(["cp", "in.wav", name], cwd=tmp_path, check=True, timeout=TIMEOUT)
            assert process.wait(TIMEOUT) == 0
        finally:
            process.kill()
    assert names_in(tmp_path / "out") == ["a.wav", "b.wav"]


def test_terminal_shows_progress_and_then_a_summary(tmp_path):
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen([UNCLIP, "restore", "-", tmp_path / "out.wav"], stdin=subprocess.PIPE,
                          stderr=terminal) as process:
        process.stdin.write(wav(b"", declared=0xFFFFFFFF))
        for _ in range(20 * TIMEOUT):
            process.stdin.write(bytes(4000))
            process.stdin.flush()
            if select.select([screen], [], [], 0.05)[0]:
                break
    while b"wrote" not in shown or not shown.endswith(b"\n"):
        assert select.select([screen], [], [], TIMEOUT)[0]
        shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert re.match(rb"\r[\d.]+ s of audio, at [\d.]+ times real time", shown)
    assert re.search(rb" \runclip: standard input: no clipping\r\nunclip: wrote .* of audio in .*\r\n$", shown)
