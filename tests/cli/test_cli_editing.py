"""Repairing just what is asked for: passages, clipped files and unfinished work; and loudness."""
import os
import re
import subprocess

import numpy as np
import pytest
from cli_support import RATE, clipped, floats, json_lines, music, names_in, piped_samples, read, sdr, unclip, wav, write

LIVE = ["--preset", "live"]


def restored(source, *options):
    out = source.with_name("out" + source.suffix)
    unclip("restore", *LIVE, *options, source, out)
    return read(out)


def within(seconds, *passages):
    time = np.arange(round(seconds * RATE))
    return np.any([(time >= round(start * RATE)) & (time < round(end * RATE)) for start, end in passages], axis=0)


@pytest.mark.parametrize("subtype, level", [("FLOAT", 0.5), ("PCM_16", 1), ("PCM_32", 1), ("DOUBLE", 0.5)])
def test_passage_is_repaired_and_every_other_sample_is_identical(tmp_path, subtype, level):
    clean = music(1, 2, peak=2 * level) * (1 - 1e-9)
    source = write(tmp_path / "in.wav", clean.clip(-level, level * 0.9999), subtype)
    out, before, inside = restored(source, "--from", "0:00.3", "--to", "700 ms"), read(source), within(1, (0.3, 0.7))
    assert np.array_equal(out[~inside], before[~inside])
    assert np.mean(out[inside] != before[inside]) > 0.05
    assert np.mean(np.abs(out[inside]) > 0.9998 * level) < 0.01 if level == 1 else \
        sdr(clean[inside], out[inside]) > sdr(clean[inside], before[inside]) + 5


@pytest.mark.parametrize("options", [[], ["--gain", "-6"]], ids=["repair", "gain"])
def test_edges_inside_clipped_peaks_leave_no_step(tmp_path, options):
    source = write(tmp_path / "in.wav", clipped(1, level=0.3))
    whole = (restored(source, *options) - read(source))[:, 0]
    start, end = (at + np.argmax(np.abs(whole[at:at + 2000])) for at in (14000, 30000))
    change = (restored(source, *options, "--from", start / RATE, "--to", end / RATE) - read(source))[:, 0]
    assert min(abs(whole[start]), abs(whole[end])) > 0.1
    for edge in start, end:
        assert np.abs(change[edge - 8:edge + 8]).max() < 0.001
    assert np.abs(np.diff(change)).max() <= 1.01 * np.abs(np.diff(whole)).max()
    assert np.array_equal(change[start + 480:end - 480], whole[start + 480:end - 480])


def test_labels_from_scan_give_all_of_the_repair(tmp_path):
    swell = 0.4 + 0.6 * np.sin(np.pi * np.arange(2 * RATE) / RATE)[:, None] ** 4
    (tmp_path / "in").mkdir()
    source = write(tmp_path / "in/a.wav", (music(2) * swell).clip(-0.5, 0.5))
    unclip("scan", *LIVE, "--labels", f"{tmp_path}/labels/", tmp_path / "in")
    assert len((tmp_path / "labels/a.wav.txt").read_text().splitlines()) == 2
    unclip("restore", *LIVE, "--labels", tmp_path / "labels", "--out-dir", tmp_path / "out", tmp_path / "in")
    whole = restored(source)
    assert sdr(whole - read(source), read(tmp_path / "out/a.wav") - read(source) + 1e-12) > 30


def test_late_passage_gets_the_repair_that_the_whole_file_would(tmp_path):
    source = write(tmp_path / "in.wav", music(12, rate=8000).clip(-0.5, 0.5), rate=8000)
    whole, part = restored(source), restored(source, "--from", 11.5)
    assert np.array_equal(part[:92000], read(source)[:92000])
    assert np.abs(part[92080:] - whole[92080:]).max() < 1e-3 < np.abs(part - read(source)).max()


@pytest.mark.parametrize("data", [
    b"0.600000\t0.800000\tsecond\n0.100000\t0.250000\tfirst\n0.2\t0.3\t\n",
    b"\xef\xbb\xbf0,100000\t0,300000\tun, deux\r\n\\\t100,0\t2000,0\r\n\r\n0,6\t0,8\t\xe9t\xe9\r\n0,9\t0,9\tpoint",
    "0.1\t0.3\r\n0.6\t0.8\r\n".encode("utf-16")], ids=["unsorted", "french", "utf-16"])
def test_labels_are_read_as_audacity_and_editors_save_them(tmp_path, data):
    (tmp_path / "labels.txt").write_bytes(data)
    source = write(tmp_path / "in.wav", clipped(1))
    changed = (restored(source, "--labels", tmp_path / "labels.txt") != read(source))[:, 0]
    assert not changed[~within(1, (0.1, 0.3), (0.6, 0.8))].any()
    assert all(changed[within(1, part)].any() for part in ((0.1, 0.2), (0.25, 0.3), (0.6, 0.8)))


@pytest.mark.parametrize("data, cause", [
    (b"0.1\t0.2\tfine\nstart\tend\n", "line 2 is no label"), (b"0.2\t0.1\n", "line 1 is no label"),
    (b"nan\t1\n", "line 1 is no label"), (wav(bytes(40)), "no text"), (b"5\t6\n", "its audio ends at 0.300 s")],
    ids=lambda value: value if isinstance(value, str) else "")
def test_unusable_labels_get_their_cause_named(tmp_path, data, cause):
    (tmp_path / "labels.txt").write_bytes(data)
    write(tmp_path / "in.wav", music())
    assert cause in unclip("restore", "--labels", "labels.txt", "in.wav", "out.wav", cwd=tmp_path, status=1).said
    assert names_in(tmp_path) == ["in.wav", "labels.txt"]


def test_passage_of_a_pipe_is_that_of_a_file(tmp_path):
    out = unclip("restore", *LIVE, "--to", 0.2, "-", "-", input=wav(floats(clipped()))).stdout
    assert np.array_equal(piped_samples(out), restored(write(tmp_path / "in.wav", clipped()), "--to", 0.2)[:, 0])


@pytest.fixture
def archive(tmp_path):
    (tmp_path / "in/clean").mkdir(parents=True)
    write(tmp_path / "in/clean/song.mp3", music(), None)
    write(tmp_path / "in/take.wav", clipped(), "PCM_16")
    write(tmp_path / "in/take.ogg", music(), "VORBIS")
    return tmp_path


def statuses(folder, *options):
    lines = json_lines("restore", *LIVE, *options, "--out-dir", "out", "in", cwd=folder)
    return {os.path.basename(line["file"]): line["status"] for line in lines}


def test_only_clipped_writes_nothing_for_clean_files(archive):
    assert statuses(archive, "--only-clipped") == {"song.mp3": "clean", "take.ogg": "clean", "take.wav": "written"}
    assert os.listdir(archive / "out") == ["take.wav"]
    assert "left alone" in unclip("restore", "--only-clipped", "in/take.ogg", "one.wav", cwd=archive).said
    assert not (archive / "one.wav").exists()


def test_files_that_differ_only_in_type_both_arrive(archive):
    statuses(archive)
    assert names_in(archive / "out") == ["clean/song.wav", "take.ogg.wav", "take.wav"]
    assert sdr(music(), read(archive / "out/take.ogg.wav")) > 15


def test_resume_does_only_what_is_missing_or_out_of_date(archive):
    statuses(archive)
    kept = (archive / "out/take.wav").stat()
    (archive / "out/take.ogg.wav").unlink()
    os.utime(archive / "out/clean/song.wav", (1, 1))
    assert statuses(archive, "--resume") == {"song.mp3": "written", "take.ogg": "written", "take.wav": "finished"}
    assert (archive / "out/take.wav").stat().st_ino == kept.st_ino


@pytest.mark.parametrize("options", [[], ["--only-clipped"]])
def test_json_has_all_that_scan_reports(tmp_path, options):
    source = write(tmp_path / "in.wav", music(0.5, 2, peak=1.6).clip(-1, 0.999), "PCM_16")
    (tmp_path / "bad.wav").write_text("no audio")
    line, failed = json_lines("restore", *options, "--out-dir", tmp_path / "out", source, tmp_path / "bad.wav",
                              status=1)
    scanned, = json_lines("scan", source)
    assert {key: line[key] for key in scanned} == scanned and line["output"] == str(tmp_path / "out/in.wav")
    assert line["repaired_percent"] == pytest.approx(scanned["clipped_percent"], rel=0.01)
    intact = np.abs(read(source)) < 0.9
    assert np.abs(read(line["output"]) - read(source) * 10 ** (line["gain_db"] / 20))[intact].max() < 1 / 32768
    assert failed["status"] == "failed" and "not a type of audio" in failed["error"]


def lufs(path):
    said = subprocess.run(["ffmpeg", "-nostdin", "-i", path, "-af", "ebur128", "-f", "null", "-"], capture_output=True,
                          text=True, check=True).stderr
    return float(re.findall(r"I: +(\S+) LUFS", said)[-1])


@pytest.fixture(scope="module")
def shout(tmp_path_factory):
    swell = 0.3 + 2.7 * np.exp(-((np.arange(3 * RATE)[:, None] / RATE - 1) / 0.25) ** 2)
    return write(tmp_path_factory.mktemp("shout") / "in.wav", (music(3) * swell).clip(-1, 0.99997), "PCM_16")


@pytest.mark.parametrize("goal, suffix, ceiling", [("keep", "wav", 0), ("-16 LUFS", "flac", -6), ("-9", "mp3", 0)])
def test_loudness_is_met_under_the_ceiling(shout, tmp_path, goal, suffix, ceiling):
    out = tmp_path / f"out.{suffix}"
    said = unclip("restore", *LIVE, "--loudness", goal, "--ceiling", ceiling, shout, out).said
    assert lufs(out) == pytest.approx(lufs(shout) if goal == "keep" else float(goal.split()[0]), abs=0.5)
    assert np.abs(read(out)).max() <= 10 ** (ceiling / 20) + 1 / 32768 and "turned down" not in said
    assert np.mean(np.abs(read(out)) > 0.999 * np.abs(read(out)).max()) < np.mean(np.abs(read(shout)) > 0.999) / 5


def test_loudness_is_kept_where_one_shout_makes_most_of_it(tmp_path):
    audio = music(6, rate=16000, peak=0.3)
    audio[16000:24000] *= 20
    source = write(tmp_path / "in.wav", audio.clip(-1, 0.99997), "PCM_16", 16000)
    restored(source, "--loudness", "keep")
    assert lufs(tmp_path / "out.wav") == pytest.approx(lufs(source), abs=0.5)


def test_keeping_the_loudness_after_light_clipping_leaves_the_rest_identical(tmp_path):
    audio = music(4, rate=16000)
    audio[8000:12000] *= 1.5
    source = write(tmp_path / "in.wav", audio.clip(-1, 0.99997), "PCM_16", 16000)
    changed = np.flatnonzero(restored(source, "--loudness", "keep") != read(source))
    assert 7000 < changed[0] < changed[-1] < 16000


def test_loudness_works_between_pipes(shout):
    out = unclip("restore", *LIVE, "--loudness", -23, "-", "-", input=shout.read_bytes()).stdout
    assert json_lines("scan", "-", input=out)[0]["loudness_lufs"] == pytest.approx(-23, abs=0.3)


def test_keeping_the_loudness_of_clean_audio_changes_nothing(tmp_path):
    source = write(tmp_path / "in.wav", music(1, 2) * (1 - 1e-9), "PCM_32")
    assert np.array_equal(restored(source, "--loudness", "keep"), read(source))


@pytest.mark.parametrize("audio, words", [
    (np.zeros(RATE), "no loudness to set"), (music(0.1), "no loudness to set"),
    (music(1), "does not fit under the ceiling")], ids=["silent", "short", "loud"])
def test_loudness_that_cannot_be_met_is_told(tmp_path, audio, words):
    source = write(tmp_path / "in.wav", audio)
    assert words in unclip("restore", "--quiet", "--loudness", 0, "--ceiling", -6, source, tmp_path / "out.wav").said


@pytest.mark.parametrize("peak, advises", [(1.25, False), (2.5, True)])
def test_cut_past_3_db_names_the_remedy(tmp_path, peak, advises):
    source = write(tmp_path / "in.wav", music(peak=peak).clip(-1, 0.999), "PCM_16")
    said = unclip("restore", *LIVE, source, tmp_path / "out.wav").said
    assert (float(re.search(r"turned down by ([\d.]+)", said)[1]) > 3) == advises
    assert ("--loudness keep or --loudness -16" in said) == advises


def test_archive_repairs_the_first_peak_of_a_file(tmp_path):
    """One peak alone is too little to go by, and a pipe cannot be read ahead."""
    clean = music(1.5, rate=8000)
    clean[:4000] *= 0.5
    clean[1000:1040] = 0.56 * np.sin(np.pi * np.arange(40) / 20)[:, None] * np.hanning(40)[:, None] ** 0.1
    source = write(tmp_path / "in.wav", clean.clip(-0.5, 0.5), rate=8000)
    ahead, piped = ["--preset", "archive", source], ["--preset", "archive", "-"]
    firsts = [np.flatnonzero(piped_samples(unclip("restore", *words, "-", input=source.read_bytes()).stdout)
                             != read(source)[:, 0])[0] for words in (ahead, piped)]
    assert firsts[0] == np.flatnonzero(np.abs(clean) >= 0.5)[0] < firsts[1]
    counts = [json_lines("scan", *words, input=source.read_bytes())[0]["clipped_samples"] for words in (ahead, piped)]
    assert np.sum(np.abs(clean) >= 0.5) == counts[0] > counts[1]
