"""Output appears whole or not at all, and bad input gets its cause named."""
import os
import resource
import signal
import subprocess

import numpy as np
import pytest
from cli_support import TIMEOUT, UNCLIP, floats, music, names_in, read, unclip, wav, write


@pytest.fixture
def source(tmp_path):
    return write(tmp_path / "in.wav", music(), "PCM_16")


@pytest.mark.parametrize("command", [["restore"], ["degrade", "--threshold", "-6"]])
@pytest.mark.parametrize("alias", [None, os.link, os.symlink])
def test_output_that_is_the_input_is_refused(source, tmp_path, command, alias):
    before = source.read_bytes()
    out = tmp_path / "other.wav" if alias else f"{tmp_path}/./in.wav"
    if alias:
        alias(source, out)
    assert "also an input" in unclip(*command, source, out, status=2).said
    assert source.read_bytes() == before


def test_redirections_cannot_reach_the_input(source):
    before = source.read_bytes()
    with open(source, "ab") as appended:
        unclip("restore", source, "-", stdout=appended, status=2)
    with open(source, "rb") as opened:
        unclip("restore", "-", source, stdin=opened, status=2)
    assert source.read_bytes() == before


@pytest.mark.parametrize("words", [["scan", "--labels"], ["scan", "--picture"], ["compare", "--picture"]])
def test_report_cannot_take_the_place_of_audio(source, words):
    before = source.read_bytes()
    unclip(*words, source, source, source, status=2)
    unclip(*words, source, "missing.wav", *(["missing.wav"] if words[0] == "compare" else []), status=2)
    assert source.read_bytes() == before


@pytest.mark.parametrize("options", [[], ["--limit", "on"]], ids=["spooled", "direct"])
@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff"])
def test_full_disk_keeps_the_earlier_output(source, tmp_path, suffix, options):
    """The limit on a file's size fails a write as a full disk does; here it is the very last one."""
    out = tmp_path / f"out.{suffix}"
    unclip("restore", *options, source, out)
    room = out.stat().st_size - 1
    out.write_bytes(b"earlier")
    done = unclip("restore", *options, source, out, status=1,
                  preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert "cannot write: File too large" in done.said
    assert out.read_bytes() == b"earlier"
    assert names_in(tmp_path) == ["in.wav", out.name]


def test_full_device_is_reported(source):
    with open("/dev/full", "wb") as full:
        assert "No space left" in unclip("restore", source, "-", stdout=full, status=1).said
        assert "cannot write" in unclip("scan", source, stdout=full, status=1).said


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_interrupted_run_keeps_the_earlier_output(tmp_path, number):
    (tmp_path / "out.wav").write_bytes(b"earlier")
    with subprocess.Popen([UNCLIP, "restore", "-", tmp_path / "out.wav"], stdin=subprocess.PIPE,
                          preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        process.stdin.write(wav(floats(music(2)), declared=0xFFFFFFFF))  # more than a pipe holds, so work has begun
        process.stdin.flush()
        process.send_signal(number)
        assert process.wait(TIMEOUT) == -number
    assert (tmp_path / "out.wav").read_bytes() == b"earlier"
    assert names_in(tmp_path) == ["out.wav"]


def test_replaced_output_keeps_its_mode_and_its_link(source, tmp_path):
    (tmp_path / "real.wav").write_bytes(b"earlier")
    (tmp_path / "real.wav").chmod(0o640)
    (tmp_path / "link.wav").symlink_to("real.wav")
    unclip("restore", source, tmp_path / "link.wav")
    assert (tmp_path / "link.wav").is_symlink()
    assert (tmp_path / "real.wav").stat().st_mode & 0o777 == 0o640
    assert np.array_equal(read(tmp_path / "real.wav"), read(source))


@pytest.mark.parametrize("kept", [0.7, 30], ids=["in the audio", "in the header"])
@pytest.mark.parametrize("name, container, subtype", [
    ("in.wav", "WAV", "PCM_16"), ("in.wav", "RF64", "FLOAT"), ("in.aiff", "AIFF", "PCM_16"),
    ("in.flac", "FLAC", "PCM_16"), ("in.ogg", "OGG", "VORBIS"), ("in.opus", "OGG", "OPUS"), ("in.mp3", "MP3", None),
    ("in.w64", "W64", "PCM_16"), ("in.au", "AU", "PCM_16"), ("in.caf", "CAF", "PCM_16"),
])
def test_truncated_file_is_refused_before_any_output(tmp_path, name, container, subtype, kept):
    data = write(tmp_path / name, music(2), subtype, format=container).read_bytes()
    (tmp_path / name).write_bytes(data[:int(kept * len(data)) if kept < 1 else kept])
    done = unclip("restore", tmp_path / name, "-", status=1)
    assert "truncated" in done.said and name in done.said
    assert len(done.said.splitlines()) == 1
    assert done.stdout == b""


def test_flac_damaged_in_the_middle_is_refused(tmp_path):
    data = bytearray(write(tmp_path / "in.flac", music(2), "PCM_16").read_bytes())
    data[len(data) // 3] ^= 0xFF
    (tmp_path / "in.flac").write_bytes(data)
    assert "damaged" in unclip("restore", tmp_path / "in.flac", tmp_path / "out.wav", status=1).said
    assert names_in(tmp_path) == ["in.flac"]


@pytest.mark.parametrize("name, data, cause", [
    ("in.wav", b"", "empty"),
    ("in.wav", b"Dear listener,\n" * 100, "not a type of audio file"),
    ("in.au", b"Dear listener,\n" * 100, "not a type of audio file"),
    ("in.mp3", b"Dear listener,\n" * 100, "not MP3"),
    ("in.mp3", np.random.default_rng(1).bytes(500000), "not MP3"),
    ("in.wav", wav(bytes(400), rate=7999), "the rate is 7999 Hz, but the sample rate must be from 8000 to 192000"),
    ("in.wav", wav(bytes(400), rate=384000), "the rate is 384000 Hz"),
    ("in.wav", wav(bytes(260), channels=65), "there are 65 channels, but the channel count must be from 1 to 64"),
    ("in.wav", wav(bytes(8000), channels=2000), "there are 2000 channels"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_unusable_file_gets_its_cause_named(tmp_path, name, data, cause):
    (tmp_path / name).write_bytes(data)
    said = unclip("restore", tmp_path / name, tmp_path / "out.wav", status=1).said
    assert cause in said and len(said.splitlines()) == 1
    assert names_in(tmp_path) == [name]


@pytest.mark.parametrize("audio, rate, out, cause", [
    (music(0.01, 9), 48000, "out.flac", "FLAC holds at most 8 channels"),
    (music(0.01), 44100, "out.opus", "Opus cannot hold a rate of 44100 Hz"),
    (music()[:0], 48000, "out.mp3", "there are no samples"),
    (music(0.01), 48000, "missing/out.wav", "cannot create: No such file"),
], ids=["channels", "rate", "empty", "folder"])
def test_impossible_output_gets_its_cause_named(tmp_path, audio, rate, out, cause):
    assert cause in unclip("restore", write(tmp_path / "in.wav", audio, rate=rate), tmp_path / out, status=1).said
    assert names_in(tmp_path) == ["in.wav"]


def test_control_characters_in_a_name_do_not_reach_the_terminal(tmp_path):
    source = write(tmp_path / "a\x1b[2J\nb.wav", music())
    assert "a?[2J?b.wav" in unclip("restore", source, tmp_path / "out.wav").said
    assert b"a?[2J?b.wav" in unclip("scan", source).stdout
