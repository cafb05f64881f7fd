"""What ffmpeg decodes, unclip reads, with the same samples; and what is wrong with a file is told."""
import os
import re
import shutil
import socket
import struct
import subprocess

import numpy as np
import pytest
import soundfile
from cli_support import (TIMEOUT, UNCLIP, chunk, clipped, ffmpeg, json_lines, music, names_in, read, unclip, wav,
                         write)

CODINGS = {
    "aac.m4a": "", "alac.m4a": "-c:a alac", "fragments.mp4": "-movflags frag_keyframe+empty_moov", "adts.aac": "",
    "pcm.mov": "-c:a pcm_s24be", "opus.webm": "", "flac.mka": "-c:a flac", "wma.wma": "", "mp2.ts": "",
    "latm.ts": "-c:a aac -mpegts_flags latm", "ac3.ac3": "", "wavpack.wv": "", "vorbis.ogg": "", "opus.opus": "",
    "flac.oga": "-c:a flac", "speex.spx": "-ar 16000", "flac.flac": "", "xing.mp3": "",
    "bare.mp3": "-write_xing 0", "narrow.mp3": "-ar 8000", "pcm.caf": "", "adpcm.wav": "-c:a adpcm_ms",
    "law.aiff": "-c:a pcm_mulaw", "pcm.avi": "-c:a pcm_s16le", "surround.opus": "-ac 6",
    "early.m4a": "-movflags faststart"}
ID3 = b"ID3\3\0\0\0\0\0\x0d" + b"TIT2\0\0\0\3\0\0\0Hi"
SAMPLES = (music(0.5) * 32767).astype("<i2").tobytes()


def samples_of(path, *options, **how):
    """What unclip reads, and what it says."""
    done = unclip("restore", "--bypass", "--preset", "live", "--format", "raw,double", *options, path, "-", **how)
    return np.frombuffer(done.stdout, "<f8"), done.said


@pytest.fixture(scope="module")
def coded(tmp_path_factory):
    """A file of each coding, and beside their folder ffmpeg's samples and unclip's."""
    top = tmp_path_factory.mktemp("coded")
    (top / "in").mkdir()
    (top / "ffmpeg").mkdir()
    ffmpeg("-i", write(top / "source.wav", music(1.5, 2, peak=0.7), "PCM_16"),
           *(word for name, options in CODINGS.items() for word in (*options.split(), top / "in" / name)))
    (top / "in/tagged.flac").write_bytes(ID3 + (top / "in/flac.flac").read_bytes())
    (top / "in/chained.ogg").write_bytes(2 * (top / "in/vorbis.ogg").read_bytes())
    (top / "in/other-encoder.mp3").write_bytes((top / "in/xing.mp3").read_bytes().replace(b"Lavc", b"GOGO"))
    names = names_in(top / "in")
    ffmpeg(*(word for name in names for word in ("-i", top / "in" / name)),
           *(word for i, name in enumerate(names) for word in ("-map", i, "-f", "f64le", top / "ffmpeg" / name)))
    lines = json_lines("restore", "--bypass", "--preset", "live", "--format", "raw,double", "--out-dir", top / "out",
                       top / "in")
    return top / "in", {os.path.basename(line["file"]): line["output"] for line in lines}


@pytest.fixture
def copy_of(coded, tmp_path):
    def make(name, change):
        (tmp_path / name).write_bytes(change((coded[0] / name).read_bytes()))
        return tmp_path / name
    return make


def by_ffmpeg(coded, name):
    return np.fromfile(coded[0].parent / "ffmpeg" / name, "<f8")


@pytest.mark.parametrize("name", [*CODINGS, "tagged.flac", "chained.ogg", "other-encoder.mp3"])
def test_samples_are_those_that_ffmpeg_gives(coded, name):
    ours, theirs = np.fromfile(coded[1][name], "<f8"), by_ffmpeg(coded, name)
    assert len(ours) == len(theirs) > 20000 and np.abs(ours - theirs).max() < 1e-7


def test_sound_files_of_every_kind_get_no_warning(coded):
    said = unclip("scan", coded[0]).said
    assert "warning" not in said and f"scanned {len(coded[1])} of {len(coded[1])} files" in said


@pytest.mark.parametrize("name", ["opus.webm", "flac.flac", "xing.mp3"])
def test_compressed_audio_comes_through_a_pipe(coded, name):
    ours, theirs = samples_of("-", input=(coded[0] / name).read_bytes())[0], by_ffmpeg(coded, name)
    assert len(ours) >= len(theirs) and np.abs(ours[:len(theirs)] - theirs).max() < 1e-7


@pytest.mark.parametrize("bits, options", [(12, []), (20, []), (32, []), (32, ["--ogg"])])
def test_flac_of_any_depth_is_exact(tmp_path, bits, options):
    values = np.round(music() * 2.0 ** (bits - 1)).astype("i8")
    width = (bits + 7) // 8
    data = (values << (8 * width - bits)).astype("<i8").view("u1")[:, :width].tobytes()
    header = struct.pack("<HHIIHHHHI", 0xFFFE, 1, 48000, 48000 * width, width, 8 * width, 22, bits, 4)
    body = b"WAVE" + chunk(b"fmt ", header + bytes.fromhex("0100000000001000800000aa00389b71")) + chunk(b"data", data)
    subprocess.run(["flac", "--silent", "--lax", *options, "-o", tmp_path / "in.flac", "-"],
                   input=chunk(b"RIFF", body), check=True)
    assert np.array_equal(samples_of(tmp_path / "in.flac")[0] * 2.0 ** (bits - 1), values[:, 0])


def test_mp3_of_a_free_bit_rate_is_read(tmp_path):
    subprocess.run(["lame", "--quiet", "--freeformat", "-b", "200", write(tmp_path / "in.wav", music(), "PCM_16"),
                    tmp_path / "in.mp3"], check=True)
    assert np.abs(samples_of(tmp_path / "in.mp3")[0] - music()[:, 0]).std() < 0.05


@pytest.mark.parametrize("kind, subtype", [("WAV", "G721_32"), ("AU", "G723_24"), ("WAV", "NMS_ADPCM_32"),
                                           ("MAT4", "DOUBLE")])
def test_old_types_that_ffmpeg_decodes_as_noise_are_read(tmp_path, kind, subtype):
    source = write(tmp_path / "in", music(rate=16000, peak=0.7), subtype, 16000, format=kind)
    samples, said = samples_of(source)
    assert np.array_equal(samples, read(source)[:, 0]) and "warning" not in said


@pytest.mark.parametrize("top", [0, 0xFF], ids=["zero", "sign"])
def test_24_bits_in_4_bytes_keep_their_level(tmp_path, top):
    values = np.round(music() * 2**23).astype("<i4")
    data = bytearray(wav((values.view("<u4") & (top << 24 | 0xFFFFFF)).astype("<u4").tobytes(), bits=32, codec=1))
    data[34] = 24
    (tmp_path / "in.wav").write_bytes(data)
    samples, said = samples_of(tmp_path / "in.wav")
    assert np.array_equal(samples * 2**23, values[:, 0]) and "24 bits in 4 bytes" in said


@pytest.mark.parametrize("declared", [len(SAMPLES) // 3, len(SAMPLES) + 44])
def test_wav_with_a_wrong_size_gives_all_its_audio(tmp_path, declared):
    (tmp_path / "in.wav").write_bytes(wav(SAMPLES, bits=16, codec=1, declared=declared))
    samples, said = samples_of(tmp_path / "in.wav")
    assert np.array_equal(samples * 32768, np.frombuffer(SAMPLES, "<i2"))
    assert f"warning: its header counts {declared} bytes" in said


@pytest.mark.parametrize("share, more", [(0.5, 0), (1, 24)], ids=["too small", "too large"])
@pytest.mark.parametrize("name, mark, form", [("pcm.caf", b"data", ">Q"), ("law.aiff", b"SSND", ">I"),
                                              ("adpcm.wav", b"data", "<I")])
def test_other_types_with_a_wrong_size_give_all_their_audio(coded, copy_of, name, mark, form, share, more):
    def bend(data):
        data, at = bytearray(data), data.index(mark) + 4
        struct.pack_into(form, data, at, int(struct.unpack_from(form, data, at)[0] * share) // 4 * 4 + more)
        return data
    samples, said = samples_of(copy_of(name, bend))
    assert np.array_equal(samples, by_ffmpeg(coded, name)) and "warning: its header counts" in said


def test_mp3_whose_header_counts_too_many_frames_is_whole(coded, copy_of):
    def bend(data):
        at = data.index(b"Info") + 8
        return data[:at] + struct.pack(">I", 200) + data[at + 4:]
    samples, said = samples_of(copy_of("xing.mp3", bend))
    assert len(samples) >= len(by_ffmpeg(coded, "xing.mp3")) and "warning: it ends after" in said


def test_ogg_without_its_end_mark_is_read(coded, copy_of):
    samples, said = samples_of(copy_of("vorbis.ogg", lambda data: data[:data.rindex(b"OggS")]))
    assert len(samples) > 48000 and np.array_equal(samples, by_ffmpeg(coded, "vorbis.ogg")[:len(samples)])
    assert "no end mark" in said


@pytest.mark.parametrize("name, words", [("opus.opus", "pages are damaged"), ("adts.aac", "left out"),
                                         ("aac.m4a", "left out")])
def test_audio_that_is_lost_in_the_middle_is_told(copy_of, name, words):
    path = copy_of(name, lambda data: data[:len(data) // 2] + bytes(700) + data[len(data) // 2 + 700:])
    assert words in unclip("scan", path).said


def test_audio_that_cannot_follow_the_first_is_told(coded, copy_of, tmp_path):
    path = copy_of("vorbis.ogg", lambda data: data + (coded[0] / "opus.opus").read_bytes())
    (tmp_path / "two.wav").write_bytes(2 * wav(SAMPLES, bits=16, codec=1))
    said = unclip("scan", path, tmp_path / "two.wav").said
    assert "has another codec" in said and "more audio follows" in said


def test_change_of_rate_is_refused_by_name(tmp_path):
    parts = [write(tmp_path / "in.ogg", music(0.5, rate=rate), "VORBIS", rate).read_bytes() for rate in (32000, 16000)]
    (tmp_path / "in.ogg").write_bytes(b"".join(parts))
    assert "the rate changes from 32000 to 16000 Hz" in unclip("scan", tmp_path / "in.ogg", status=1).said
    assert json_lines("scan", "--salvage", tmp_path / "in.ogg")[0]["seconds"] == pytest.approx(1, abs=0.05)


def test_files_that_are_cut_short_are_refused_until_salvage_is_given(coded, copy_of, tmp_path):
    names = ["early.m4a", "opus.webm", "flac.mka", "wma.wma", "wavpack.wv", "flac.oga", "flac.flac", "xing.mp3",
             "pcm.caf", "adpcm.wav", "pcm.avi", "opus.opus"]
    for name in names:
        copy_of(name, lambda data: data[:len(data) * 8 // 10])
    refused = json_lines("scan", tmp_path, status=1)
    assert len(refused) == len(names) and all("--salvage" in line["error"] for line in refused)
    done = unclip("restore", "--salvage", "--bypass", "--format", "raw,double", "--out-dir", tmp_path / "out", tmp_path)
    assert all(re.search(f"{name}: warning: .* what there is has been taken", done.said) for name in names)
    taken = np.fromfile(tmp_path / "out/flac.flac.raw", "<f8")
    assert len(taken) > 96000 and np.array_equal(taken, by_ffmpeg(coded, "flac.flac")[:len(taken)])


def test_folder_names_what_it_passes_over_and_finds_all_the_audio(tmp_path):
    ffmpeg("-i", write(tmp_path / ".source.wav", clipped(2, level=0.3)), "-b:a", "256k", tmp_path / "memo.m4a",
           "-f", "wav", tmp_path / "no suffix", "-f", "lavfi", "-i", "color=d=0.1:s=16x16", "-an", "-map", "1",
           tmp_path / "mute.mp4")
    (tmp_path / "notes.txt").write_text("Take 3 is the good one.\n")
    said = unclip("scan", "--fail-above", 0, tmp_path, status=3).said
    assert set(re.findall(r"/([^/]+): warning: passed over", said)) == {".source.wav", "mute.mp4", "notes.txt"}
    assert "scanned 2 of 2 files (2 clipped, 2 above 0 %, 0 failed, 3 more passed over)" in said


@pytest.mark.parametrize("name, text", [
    ("list.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXTINF:1,\nlocal.ts\n#EXT-X-ENDLIST\n"),
    ("list.mp3", "ffconcat version 1.0\nfile local.ts\n")])
def test_playlist_opens_nothing(coded, tmp_path, name, text):
    shutil.copy(coded[0] / "mp2.ts", tmp_path / "local.ts")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        (tmp_path / name).write_text(text.format(url=f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"))
        unclip("scan", name, cwd=tmp_path, status=1)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_ffmpeg_is_loaded_only_for_a_file_that_needs_it(coded, tmp_path):
    def loads_ffmpeg(path):
        return "libavformat" in unclip("restore", path, tmp_path / "out.wav",
                                       env={**os.environ, "LD_DEBUG": "files"}).said
    assert not loads_ffmpeg(write(tmp_path / "in.wav", music(), "PCM_16")) and loads_ffmpeg(coded[0] / "aac.m4a")


def test_without_ffmpeg_lossless_files_are_read_and_the_lack_is_named(coded, tmp_path):
    """A file that is no library hides the real one."""
    needed = re.search(rb"libavformat\.so\.\d+", open(UNCLIP, "rb").read())[0].decode()
    (tmp_path / needed).write_bytes(b"")
    hidden = {"env": {**os.environ, "LD_LIBRARY_PATH": str(tmp_path)}}
    for name in "flac.flac", "pcm.caf", "adpcm.wav":
        assert np.abs(samples_of(coded[0] / name, **hidden)[0] - by_ffmpeg(coded, name)).max() < 0.01
    assert f"needs FFmpeg's {needed}" in unclip("scan", coded[0] / "aac.m4a", status=1, **hidden).said


def test_discrete_tracks_stay_discrete(tmp_path):
    time = np.arange(24000)[:, None] / 48000
    source = write(tmp_path / "in.wav", 0.1414 * np.sin(2 * np.pi * time * np.arange(500, 1100, 100)), "PCM_16")
    unclip("restore", "--bypass", source, tmp_path / "out.opus")
    decoded = np.frombuffer(ffmpeg("-i", tmp_path / "out.opus", "-f", "f32le", "-"), "<f4").reshape(-1, 6)
    assert np.abs(decoded - read(source)).std(0).max() < 0.01
    assert "track 4" in unclip("restore", source, tmp_path / "out.ogg", status=1).said
    unclip("restore", "--bypass", source, tmp_path / "out.flac")
    unclip("restore", "--bypass", tmp_path / "out.flac", tmp_path / "back.wav")
    assert soundfile.info(str(tmp_path / "back.wav")).format == "WAV"  # and so without speakers


@pytest.mark.parametrize("layout, mask", [("3.1", 0xF), ("5.1", 0x3F), ("5.1(side)", 0x60F)])
def test_surround_flac_keeps_its_speakers(tmp_path, layout, mask):
    ffmpeg("-i", write(tmp_path / "plain.wav", music(0.1), "PCM_16"), "-af", f"pan={layout}|c0=c0|c3=c0",
           tmp_path / "in.flac")
    unclip("restore", tmp_path / "in.flac", tmp_path / "out.flac")
    subprocess.run(["flac", "--silent", "--decode", tmp_path / "out.flac"], check=True)
    assert struct.unpack_from("<I", (tmp_path / "out.wav").read_bytes(), 40) == (mask,)


def test_memory_does_not_grow_with_the_length_of_compressed_audio(tmp_path):
    ffmpeg("-stream_loop", 59, "-i", write(tmp_path / "in.wav", music(1), "PCM_16"), tmp_path / "long.mka",
           "-t", 1, tmp_path / "short.mka")

    def peak_kib(name):
        subprocess.run(["time", "-f", "%M", "-o", "peak", UNCLIP, "restore", "--loudness", "-20", name, "out.flac"],
                       cwd=tmp_path, check=True, capture_output=True, timeout=TIMEOUT)
        return int((tmp_path / "peak").read_text())
    assert peak_kib("long.mka") < peak_kib("short.mka") + 3072  # the long one's floats are 11,250 KiB
