"""degrade makes known damage, and compare measures it."""
import numpy as np
import pytest
from cli_support import clipped, json_lines, music, names_in, read, sdr, unclip, write
from PIL import Image


@pytest.fixture
def clean(tmp_path):
    return write(tmp_path / "clean.wav", music(channels=2))


@pytest.mark.parametrize("subtype", ["FLOAT", "PCM_16"])
def test_degrade_clips_at_the_level_that_it_reports(tmp_path, subtype):
    source = write(tmp_path / "in.wav", music(), subtype)
    report, = json_lines("degrade", "--threshold", "-12", source, tmp_path / "out.wav")
    out = read(tmp_path / "out.wav")
    assert 20 * np.log10(out.max()) == pytest.approx(report["threshold_dbfs"], abs=1e-6)
    assert report["threshold_dbfs"] == pytest.approx(-12, abs=0.001)
    assert np.array_equal(out, read(source).clip(-out.max(), out.max()))
    assert report["sdr_db"] == pytest.approx(sdr(read(source), out), abs=0.001)
    assert report["clipped_percent"] == pytest.approx(100 * np.mean(out != read(source)))


@pytest.mark.parametrize("target", [1, 10, 40, 60])
def test_degrade_reaches_the_target_sdr(clean, tmp_path, target):
    unclip("degrade", "--sdr", target, clean, tmp_path / "out.wav")
    assert sdr(read(clean), read(tmp_path / "out.wav")) == pytest.approx(target, abs=0.01)


def test_degrade_says_when_nothing_was_clipped(clean, tmp_path):
    assert "nothing was clipped" in unclip("degrade", "--threshold", "0", clean, tmp_path / "out.wav").said


@pytest.mark.parametrize("value, cause", [(0, "silent"), (np.nan, "is nan")])
def test_degrade_refuses_audio_that_has_no_sdr(tmp_path, value, cause):
    source = write(tmp_path / "in.wav", np.full(100, value, float))
    assert cause in unclip("degrade", "--sdr", "10", source, tmp_path / "out.wav", status=1).said
    assert names_in(tmp_path) == ["in.wav"]


def test_compare_gives_the_sdr_of_one_file(clean, tmp_path):
    damaged = write(tmp_path / "damaged.wav", clipped(channels=2))
    expected = sdr(read(clean), read(damaged))
    assert unclip("compare", clean, damaged).stdout.decode() == f"SDR: {expected:.2f} dB\n"
    assert json_lines("compare", clean, "-", input=damaged.read_bytes()) == [
        {"sdr_db": round(expected, 3), "identical": False}]
    assert json_lines("compare", clean, clean) == [{"sdr_db": None, "identical": True}]


def test_compare_gives_before_after_and_gain(clean, tmp_path):
    files = [write(tmp_path / f"{level}.wav", clipped(channels=2, level=level)) for level in (0.3, 0.6)]
    before, after = (sdr(read(clean), read(path)) for path in files)
    assert json_lines("compare", clean, *files) == [
        {"sdr_before_db": round(before, 3), "sdr_after_db": round(after, 3), "gain_db": round(after - before, 3)}]
    done = unclip("compare", clean, *files)
    assert done.stdout.decode().split() == [
        "SDR", "before:", f"{before:.2f}", "dB", "SDR", "after:", f"{after:.2f}", "dB",
        "Gain:", f"{after - before:+.2f}", "dB"]
    assert done.said == ""


def test_changed_level_is_pointed_out_and_can_be_matched(clean, tmp_path):
    damaged = write(tmp_path / "damaged.wav", clipped(channels=2, level=0.3))
    quiet = write(tmp_path / "quiet.wav", clipped(channels=2, level=0.6) / 2)
    assert "differs by -6.02 dB" in unclip("compare", clean, damaged, quiet).said
    best = read(quiet) * np.sum(read(quiet) * read(clean)) / np.sum(read(quiet) ** 2)
    report, = json_lines("compare", "--match-level", clean, damaged, quiet)
    assert report["sdr_after_db"] == pytest.approx(sdr(read(clean), best), abs=0.001)


@pytest.mark.parametrize("audio, rate, cause", [
    (music(channels=2), 44100, "its rate is 44100 Hz"),
    (music(), 48000, "its channel count is 1"),
    (music(channels=2)[:-1], 48000, "it has 14399 frames"),
    (music(channels=2) * np.inf, 48000, "no audio"),
], ids=["rate", "channels", "length", "infinite"])
def test_files_that_do_not_line_up_are_refused(clean, tmp_path, audio, rate, cause):
    other = write(tmp_path / "other.wav", audio, rate=rate)
    assert cause in unclip("compare", clean, other, status=1).said
    assert cause in unclip("compare", clean, "-", input=other.read_bytes(), status=1).said


def test_silent_original_is_refused(tmp_path):
    silence = write(tmp_path / "silence.wav", np.zeros(100))
    assert "silent" in unclip("compare", silence, silence, status=1).said


def test_picture_draws_before_and_after_to_one_scale(clean, tmp_path):
    files = [write(tmp_path / f"{level}.wav", clipped(channels=2, level=level)) for level in (0.3, 0.6)]
    unclip("compare", "--picture", tmp_path / "repair.png", clean, *files)
    overviews = np.array(Image.open(tmp_path / "repair.png").convert("RGB"))[100:580]
    damaged, restored = ((overviews == colour).all(2).any(1).sum() for colour in ((0xD5, 0x5E, 0), (0, 0x72, 0xB2)))
    assert damaged > 20 and restored == pytest.approx(2 * damaged, abs=4)
