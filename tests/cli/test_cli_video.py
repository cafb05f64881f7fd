"""A video comes out as a video, with all but one audio track copied and the sound in sync."""
import json
import subprocess

import numpy as np
import pytest
from cli_support import clipped, ffmpeg, music, names_in, sdr, unclip, write

NOISE = np.random.default_rng(1).normal(0, 0.03, (48000, 1))
CLEAN = music(1, peak=0.6) + np.convolve(NOISE[:, 0], np.ones(8) / 8, "same")[:, None]
VIDEOS = {
    "aac.mp4": "-c:v libx264 -b:a 256k", "pcm.mov": "-c:v libx264 -c:a pcm_s16le -timecode 01:00:00:00",
    "opus.mkv": "-c:v libx264 -c:a libopus -b:a 200k", "opus.webm": "-c:v libvpx -b:a 200k", "mp2.ts": "",
    "pcm.avi": "-c:a pcm_s16le", "wma.wmv": "-b:a 192k", "pcm.mxf": "", "theora.ogv": "-q:a 9"}
LATE = {"late.mp4": "-c:v libx264 -b:a 256k", "late.mkv": "-c:v libx264 -c:a flac", "late.ts": "-c:a aac -b:a 256k"}
PICTURE = ["-f", "lavfi", "-i", "testsrc=s=64x48:r=25:d=1.4,format=yuv420p"]


def probe(path, entries):
    command = ["ffprobe", "-v", "error", "-of", "json", "-show_data_hash", "md5", "-show_entries", entries, path]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def packets(facts, index):
    """A stream's packets, with their times from the first picture's."""
    start = float(facts["streams"][0]["start_time"])
    return [(one["data_hash"], round(float(one.get("pts_time", start)) - start, 3)) for one in facts["packets"]
            if one["stream_index"] == index]


def outputs(folder, codings):
    return [word for name, options in codings.items() for word in (*options.split(), folder / name)]


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    """Folders `in` and `out`, and beside each video its sound as a player would time it."""
    top = tmp_path_factory.mktemp("videos")
    (top / "in").mkdir()
    sound = write(top / "sound.wav", CLEAN.clip(-0.3, 0.3))
    ffmpeg(*PICTURE, "-i", sound, *outputs(top / "in", VIDEOS))
    ffmpeg(*PICTURE, "-itsoffset", 0.3, "-i", sound, *outputs(top / "in", LATE))
    unclip("restore", "--preset", "live", "--threshold", -10.7, "--out-dir", top / "out", top / "in")
    assert names_in(top / "out") == names_in(top / "in")
    paths = sorted(top.glob("*/*"))
    ffmpeg("-copyts", *(word for path in paths for word in ("-i", path)),
           *(word for i, path in enumerate(paths) for word in ("-map", f"{i}:a", "-f", "f32le", f"{path}.raw")))
    return top


@pytest.mark.parametrize("name", [*VIDEOS, *LATE])
def test_picture_is_copied_and_sound_is_repaired_in_sync(videos, name):
    pictures, onsets, ratios = [], [], []
    for path in videos / "in" / name, videos / "out" / name:
        facts = probe(path, "stream=start_time:packet=stream_index,pts_time,data_hash:frame=media_type,pts_time")
        facts["packets"] = [one for one in facts["packets_and_frames"] if one["type"] == "packet"]
        pictures.append([(data, 0 if name == "pcm.avi" else time) for data, time in packets(facts, 0)])
        sound = np.fromfile(f"{path}.raw", "<f4")
        size = 1 << 17
        heard, original = (np.fft.rfft(np.diff(one), size) for one in (sound, CLEAN[:, 0]))
        lag = np.argmax(np.fft.irfft(heard * original.conj()))
        lag = (lag + size // 2) % size - size // 2
        first = next(one for one in facts["packets_and_frames"] if one.get("media_type") == "audio")
        onsets.append(float(first["pts_time"]) - float(facts["streams"][0]["start_time"]) + lag / 48000)
        ratios.append(sdr(CLEAN[8000:40000, 0], sound[8000 + lag:40000 + lag]))
    assert pictures[0] == pictures[1] and len(pictures[0]) >= 25
    assert onsets[1] == pytest.approx(onsets[0], abs=0.0015)
    assert ratios[1] > ratios[0] + 1


@pytest.mark.parametrize("suffix, subtitles", [("mkv", "srt"), ("mp4", "mov_text")])
def test_other_tracks_subtitles_chapters_and_tags_are_copied(tmp_path, suffix, subtitles):
    (tmp_path / "words.srt").write_text("1\n00:00:00,100 --> 00:00:00,900\nHello\n")
    (tmp_path / "facts.txt").write_text(";FFMETADATA1\ntitle=News\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=9\ntitle=A\n")
    source, out = tmp_path / f"in.{suffix}", tmp_path / f"out.{suffix}"
    ffmpeg(*PICTURE, "-i", write(tmp_path / "in.wav", clipped(1)), "-i", tmp_path / "words.srt", "-i",
           tmp_path / "facts.txt", *"-map 0 -map 1 -map 1 -map 2 -map_metadata 3 -c:v mpeg4 -c:a alac".split(),
           "-c:s", subtitles, "-metadata:s:a:1", "language=fra", source)
    assert "not kept" not in unclip("restore", "--preset", "live", "--track", 2, source, out).said
    before, after = (probe(path, "stream=start_time,codec_type:stream_tags=language:format_tags=title:chapter_tags:"
                           "packet=stream_index,pts_time,data_hash") for path in (source, out))
    assert [packets(before, i) == packets(after, i) for i in range(3)] == [True, True, False]
    assert packets(before, 3)[:1] == packets(after, 3)[:1]
    assert all(before[key] == after[key] for key in ("streams", "format", "chapters"))
    assert "--track chooses another" in unclip("scan", source).said


def test_phone_video_keeps_its_rotation(videos, tmp_path):
    ffmpeg("-i", videos / "in/aac.mp4", "-c", "copy", "-metadata:s:v", "rotate=90", tmp_path / "in.mp4")
    unclip("restore", "--bypass", tmp_path / "in.mp4", tmp_path / "out.mp4")
    picture = probe(tmp_path / "out.mp4", "stream_side_data=rotation")["streams"][0]
    assert picture["side_data_list"] == [{"rotation": 90}]


@pytest.mark.parametrize("name", ["out.wav", "out.m4a"])
def test_picture_that_an_audio_file_cannot_hold_is_named(videos, tmp_path, name):
    assert "stream 1 (video)" in unclip("restore", "--bypass", videos / "in/aac.mp4", tmp_path / name).said
    assert probe(tmp_path / name, "stream=codec_type")["streams"] == [{"codec_type": "audio"}]


def test_gaps_in_the_sound_are_filled_and_told_without_a_flood(tmp_path):
    ffmpeg(*PICTURE, "-i", write(tmp_path / "in.wav", music(1)), "-af", "asetnsamples=2400,asetpts=3*PTS", "-c:a",
           "pcm_s16le", tmp_path / "in.mkv")
    said = unclip("restore", "--bypass", tmp_path / "in.mkv", tmp_path / "out.mkv").said
    assert said.count("gap of 0.100 s") == 10 and said.count("more such jumps follow") == 1
    sound = np.frombuffer(ffmpeg("-i", tmp_path / "out.mkv", "-f", "f32le", "-"), "<f4")
    assert np.abs(sound[-2400:] - music(1)[-2400:, 0]).max() < 1e-4 and len(sound) == 58 * 2400
