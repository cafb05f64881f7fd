"""scan says how much, how and when a file is clipped."""
import csv
import io
import os

import numpy as np
import pytest
from cli_support import RATE, json_lines, music, names_in, unclip, write
from PIL import Image

BURSTS = [(0.5, 0.8), (1.5, 2.0)]


def bursts():
    """Two seconds of stereo, whose second channel is overdriven twice."""
    audio = music(2, 2, peak=0.3)
    for start, end in BURSTS:
        audio[int(start * RATE):int(end * RATE), 1] *= 4
    return audio.clip(-0.5, 0.5)


@pytest.fixture
def source(tmp_path):
    return write(tmp_path / "in.wav", bursts())


def test_json_gives_share_kind_levels_peak_and_passages(source):
    report, = json_lines("scan", source)
    assert (report["file"], report["clipped"], report["kind"]) == (str(source), True, "flat")
    assert (report["seconds"], report["rate_hz"]) == (2, RATE)
    assert report["clipped_percent"] == pytest.approx(100 * np.mean(np.abs(bursts()) == 0.5), rel=0.03)
    for key in ("level_dbfs", "level_negative_dbfs", "peak_dbfs"):
        assert report[key] == pytest.approx(-6.021, abs=0.01)
    assert [channel["clipped"] for channel in report["channels"]] == [False, True]
    passages = report["passages"]
    assert np.array([(one["start"], one["end"]) for one in passages]) == pytest.approx(np.array(BURSTS), abs=0.03)
    assert passages[-1]["end"] <= 2
    assert [one["channels"] for one in passages] == [[2], [2]]
    assert sum(one["clipped_samples"] for one in passages) == report["clipped_samples"]


@pytest.mark.parametrize("frames", [0, 10, 14400])
def test_clean_file_counts_as_unclipped(tmp_path, frames):
    report, = json_lines("scan", "--picture", tmp_path / "clean.png", write(tmp_path / "in.wav", music()[:frames]))
    assert (report["clipped"], report["clipped_percent"], report["kind"]) == (False, 0, "none")
    assert (report["level_dbfs"], report["passages"]) == (None, [])


@pytest.mark.parametrize("preset", ["live", "studio"])
def test_share_is_the_one_that_restore_repairs(source, preset):
    report, = json_lines("scan", "--preset", preset, source)
    said = unclip("restore", "--preset", preset, "--iterations", "1", source, "-").said
    assert f"{report['clipped_percent']:.2f} % of samples repaired" in said


def test_pipe_gets_the_same_report(source):
    assert json_lines("scan", "-", input=source.read_bytes()) == [{**json_lines("scan", source)[0], "file": "-"}]


def test_table_has_a_row_and_the_times(source):
    head, row, first, second = unclip("scan", source).stdout.decode().splitlines()
    assert head.split()[:2] == ["Clipped", "Kind"]
    report, = json_lines("scan", source)
    assert row.split()[1:] == ["%", "flat", "-6.02", "-6.02", "-6.02", "2", f"{report['loudness_lufs']:.1f}",
                               f"{report['true_peak_dbtp']:.2f}", "0", str(source)]
    assert first.split()[0].startswith(("0:00.49", "0:00.50")) and second.endswith("in channel 2")


def test_table_lists_all_passages_when_asked(tmp_path):
    source = write(tmp_path / "in.wav", np.tile(bursts(), (3, 1)))
    assert b"and 3 more" in unclip("scan", source).stdout
    assert unclip("scan", "--passages", source).stdout.count(b"clipped samples") == 6


def test_limit_sets_the_exit_status(source, tmp_path):
    assert "1 above 1 %" in unclip("scan", "--fail-above", "1%", source, status=3).said
    assert "0 above 50 %" in unclip("scan", "--fail-above", "50", source).said
    unclip("scan", "--fail-above", "0", write(tmp_path / "clean.wav", music()))
    unclip("scan", "--fail-above", "1", source, tmp_path / "missing.wav", status=1)


def test_folder_is_reported_in_order_with_its_failures(source, tmp_path):
    (tmp_path / "more").mkdir()
    (tmp_path / "more/loop").symlink_to("..")
    (tmp_path / "more/broken.mp3").write_text("not audio")
    (tmp_path / "notes.txt").write_text("not audio")
    os.rename(write(tmp_path / "z.FLAC", music(), "PCM_16"), bytes(tmp_path) + b'/z "caf\xe9".FLAC')
    reports = json_lines("scan", ".", cwd=tmp_path, status=1)
    assert [report["file"] for report in reports] == ["./in.wav", "./more/broken.mp3", './z "café".FLAC']
    assert [report.get("clipped") for report in reports] == [True, None, False]
    assert "not MP3" in reports[1]["error"]


def test_folder_without_audio_is_a_failure(tmp_path):
    assert "no audio files" in unclip("scan", tmp_path, status=1).said


def test_labels_are_the_passages(source, tmp_path):
    report, = json_lines("scan", "--labels", tmp_path / "labels.txt", source)
    labels = [line.split("\t") for line in (tmp_path / "labels.txt").read_text().splitlines()]
    assert [(float(start), float(end), text) for start, end, text in labels] == [
        (one["start"], one["end"], f"{one['clipped_samples']} clipped samples in channel 2")
        for one in report["passages"]]


def test_picture_shades_the_passages(source, tmp_path):
    unclip("scan", "--picture", tmp_path / "scan.png", source)
    pixels = np.array(Image.open(tmp_path / "scan.png").convert("RGB"))[100:]
    waveform = np.flatnonzero((pixels == (0x00, 0x72, 0xB2)).all(2).any(0))
    shaded = (pixels == (0xF8, 0xDC, 0xC4)).all(2).any(0)[waveform[0]:waveform[-1]]
    edges = np.flatnonzero(np.diff(shaded)) * 2 / len(shaded)
    assert edges[:3] == pytest.approx([0.5, 0.8, 1.5], abs=0.03)


def test_several_inputs_get_a_report_each(source, tmp_path):
    write(tmp_path / "in.flac", music(), "PCM_16")
    unclip("scan", "--labels", "found/", "--picture", "found/", ".", cwd=tmp_path)
    assert names_in(tmp_path / "found") == ["in.flac.png", "in.flac.txt", "in.wav.png", "in.wav.txt"]


def tone(hertz, dbfs, seconds=1, phase=0):
    return 10 ** (dbfs / 20) * np.sin(2 * np.pi * hertz * np.arange(seconds * RATE) / RATE + phase)


def test_loudness_is_that_of_the_standard_tone(tmp_path):
    report, = json_lines("scan", write(tmp_path / "in.wav", np.stack([tone(997, -23)] * 2, 1)))
    assert report["loudness_lufs"] == pytest.approx(-23, abs=0.1)


def test_the_fourth_of_six_discrete_tracks_counts_toward_loudness(tmp_path):
    report, = json_lines("scan", write(tmp_path / "in.wav", tone(997, -20)[:, None] * (np.arange(6) == 3)))
    assert report["loudness_lufs"] == pytest.approx(-23, abs=0.1)


def test_true_peak_lies_between_the_samples(tmp_path):
    audio = tone(RATE / 4, -6, phase=np.pi / 4) * np.hanning(RATE)
    report, = json_lines("scan", write(tmp_path / "in.wav", audio))
    assert (report["peak_dbfs"], report["true_peak_dbtp"]) == pytest.approx((-9.01, -6), abs=0.2)


@pytest.mark.parametrize("subtype, step", [("PCM_16", 2**-15), ("PCM_24", 2**-23), ("FLOAT", 2**-23)])
def test_samples_at_full_scale_are_counted_plainly(tmp_path, subtype, step):
    audio = music(channels=2, peak=0.5)
    audio[[100, 900, 5000], 1] = 1, -1, 1
    audio[2000, 0] = 1 - 3 * step
    report, = json_lines("scan", write(tmp_path / "in.wav", audio, subtype))
    assert [one["full_scale_samples"] for one in (report, *report["channels"])] == [3, 0, 3]


def test_samples_that_are_no_audio_are_counted_and_spoil_no_meter(tmp_path):
    audio = tone(997, -20)
    audio[[2400, 4800, 7200]] = np.nan, np.inf, -1e30
    source = write(tmp_path / "in.wav", audio)
    report, = json_lines("scan", source)
    assert (report["invalid_samples"], report["full_scale_samples"]) == (3, 0)
    assert (report["loudness_lufs"], report["peak_dbfs"]) == pytest.approx((-23, -20), abs=0.1)
    assert "3 samples are no audio" in unclip("scan", source).said


def test_csv_has_the_figures_of_json_and_keeps_names_as_text(tmp_path):
    names = ['=1+2, "live".wav', "broken.wav"]
    write(tmp_path / names[0], bursts())
    (tmp_path / names[1]).write_text("not audio")
    table = unclip("scan", "--csv", *names, cwd=tmp_path, status=1).stdout.decode()
    good, broken = csv.DictReader(io.StringIO(table))
    report, failed = json_lines("scan", *names, cwd=tmp_path, status=1)
    assert (good["file"], good["kind"], good["passages"], good["error"]) == ("'" + names[0], "flat", "2", "")
    for key in ("clipped_percent", "level_dbfs", "loudness_lufs", "true_peak_dbtp", "seconds"):
        assert float(good[key]) == pytest.approx(report[key])
    assert (broken["file"], broken["kind"], broken["error"]) == ("broken.wav", "", failed["error"])


def spans(found):
    return [(pytest.approx(one["start"], abs=0.15), pytest.approx(one["end"], abs=0.15), one["channels"])
            for one in found]


def test_a_logger_recording_shows_its_silences_and_dead_channels(tmp_path):
    rate = 8000
    audio = music(120, 2, rate, peak=0.3)
    audio[10 * rate:35 * rate] = 0.02  # dead air on an offset,
    audio[20 * rate] = 0.1  # with a tick
    audio[40 * rate:45 * rate] = 0
    audio[60 * rate:90 * rate, 1] = 0
    audio[98 * rate:] = 0
    source = write(tmp_path / "log.wav", audio, "PCM_16", rate)
    report, = json_lines("scan", source)
    assert spans(report["silences"]) == [(10, 35, [1, 2]), (98, 120, [1, 2])]
    assert spans(report["dead_channels"]) == [(60, 90, [2])]
    assert len(json_lines("scan", "--silence", "4 s", source)[0]["silences"]) == 3
    assert spans(json_lines("scan", "--silence-level", "-6", source)[0]["silences"]) == [(0, 120, [1, 2])]
    table = unclip("scan", source).stdout.decode()
    assert table.count("  silence\n") == 2 and "channel 2 is dead" in table
