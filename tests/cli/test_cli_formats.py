"""Files come out in the format that they went in, with the samples that were not clipped intact."""
import re
import struct
import subprocess

import numpy as np
import pytest
import soundfile
from cli_support import clipped, ffmpeg, floats, music, read, sdr, unclip, wav, write

LOSSLESS = [
    *(("wav", "WAV", kind) for kind in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
    ("wav", "WAVEX", "PCM_24"), ("wav", "WAVEX", "FLOAT"), ("wav", "RF64", "PCM_16"), ("wav", "RF64", "FLOAT"),
    *(("aiff", "AIFF", kind) for kind in ("PCM_S8", "PCM_16", "PCM_24", "PCM_32", "FLOAT")),
    *(("flac", "FLAC", kind) for kind in ("PCM_S8", "PCM_16", "PCM_24")),
    ("w64", "W64", "PCM_24"), ("caf", "CAF", "PCM_16"), ("au", "AU", "PCM_16"),
]


@pytest.mark.parametrize("suffix, container, subtype", LOSSLESS)
def test_clean_lossless_file_keeps_format_and_samples(tmp_path, suffix, container, subtype):
    audio = music(0.2, 2) * (1 - 1e-9) / 3  # more bits than a float has
    source = write(tmp_path / f"in.{suffix}", audio * 3 if "8" in subtype else audio, subtype, format=container)
    out = tmp_path / f"out.{suffix}"
    assert "no clipping" in unclip("restore", source, out).said
    info = soundfile.info(str(out))
    assert (info.format, info.subtype, info.samplerate) == (container, subtype, 48000)
    assert np.array_equal(read(out), read(source))


@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff"])
def test_every_16_bit_value_survives(tmp_path, suffix):
    values = np.random.default_rng(1).permutation(65536).astype("u2").view("i2")
    source = write(tmp_path / f"in.{suffix}", values, "PCM_16")
    unclip("restore", "--bypass", source, tmp_path / f"out.{suffix}")
    assert np.array_equal(soundfile.read(str(tmp_path / f"out.{suffix}"), dtype="int16")[0], values)


@pytest.mark.parametrize("frames", [0, 1, 101])
@pytest.mark.parametrize("suffix", ["wav", "rf64", "flac", "aiff", "w64", "caf", "au"])
@pytest.mark.parametrize("bits", [8, 24])
def test_file_shorter_than_a_frame_keeps_its_length(tmp_path, suffix, frames, bits):
    source = write(tmp_path / "in.wav", music()[:frames], "PCM_U8" if bits == 8 else "PCM_24")
    unclip("restore", source, tmp_path / f"out.{suffix}")
    unclip("restore", tmp_path / f"out.{suffix}", tmp_path / "back.wav")
    assert np.array_equal(read(tmp_path / "back.wav"), read(source))


@pytest.mark.parametrize("name, options", [
    ("in.ogg", ["-c:a", "libvorbis"]),
    ("in.opus", []),
    ("in.mp3", []),
])
def test_lossy_input_becomes_float_of_the_same_length(tmp_path, name, options):
    clean = music(0.5, 2)
    ffmpeg("-i", write(tmp_path / "clean.wav", clean), *options, tmp_path / name)
    unclip("restore", "--bypass", tmp_path / name, tmp_path / "out.wav")
    assert soundfile.info(str(tmp_path / "out.wav")).subtype == "FLOAT"
    assert sdr(clean, read(tmp_path / "out.wav")) > 15


def test_mp3_that_states_no_length_is_read_to_its_end(tmp_path):
    """Its loud start makes an estimate from the first frame far too short."""
    audio = np.concatenate([np.random.default_rng(1).uniform(-0.5, 0.5, 9600), np.zeros(96000)])
    ffmpeg("-i", write(tmp_path / "in.wav", audio), "-q:a", "0", "-write_xing", "0", tmp_path / "in.mp3")
    unclip("restore", tmp_path / "in.mp3", tmp_path / "out.wav")
    assert len(read(tmp_path / "out.wav")) >= len(audio)

    (tmp_path / "caught.mp3").write_bytes((tmp_path / "in.mp3").read_bytes()[300:])  # from inside a frame
    unclip("restore", tmp_path / "caught.mp3", tmp_path / "out.wav")
    assert len(read(tmp_path / "out.wav")) > 96000


def test_joined_mp3_files_are_all_read(tmp_path):
    ffmpeg("-i", write(tmp_path / "in.wav", music(0.5)), tmp_path / "one.mp3")
    (tmp_path / "two.mp3").write_bytes(2 * (tmp_path / "one.mp3").read_bytes())
    unclip("restore", tmp_path / "two.mp3", tmp_path / "out.wav")
    assert len(read(tmp_path / "out.wav")) >= 48000


@pytest.mark.parametrize("suffix", ["ogg", "opus", "mp3"])
def test_lossy_output_is_turned_down_to_fit(tmp_path, suffix):
    audio = music(0.5, peak=1.5)
    said = unclip("restore", write(tmp_path / "in.wav", audio), tmp_path / f"out.{suffix}").said
    assert "turned down by 4.53 dB" in said
    assert sdr(audio * 10 ** (-4.53 / 20), read(tmp_path / f"out.{suffix}")) > 15


def test_surround_channels_keep_their_speakers_through_ogg(tmp_path):
    audio = music(0.3) * np.array([1, 0.8, 0.6, 0, 0.4, 0.2])
    ffmpeg("-i", write(tmp_path / "in.wav", audio), "-c:a", "libvorbis", "-q:a", "8", tmp_path / "in.ogg")
    unclip("restore", "--bypass", tmp_path / "in.ogg", tmp_path / "out.wav")
    assert sdr(audio, read(tmp_path / "out.wav")) > 20
    assert struct.unpack_from("<I", (tmp_path / "out.wav").read_bytes(), 40) == (0x3F,)
    unclip("restore", "--bypass", tmp_path / "in.wav", tmp_path / "out.ogg")
    decoded = np.frombuffer(ffmpeg("-i", tmp_path / "out.ogg", "-f", "f32le", "-"), "<f4").reshape(-1, 6)
    assert decoded.std(0) == pytest.approx(audio.std(0), abs=0.01)


@pytest.mark.parametrize("flag, name, container, subtype", [
    ("float", "out.wav", "WAV", "FLOAT"),
    ("24", "out.flac", "FLAC", "PCM_24"),
    ("rf64", "out.wav", "RF64", "PCM_16"),
    ("AIFF,pcm24", "out.bin", "AIFF", "PCM_24"),
])
def test_format_flag_chooses_file_and_sample_type(tmp_path, flag, name, container, subtype):
    source = write(tmp_path / "in.wav", music(), "PCM_16")
    unclip("restore", "--format", flag, source, tmp_path / name)
    info = soundfile.info(str(tmp_path / name))
    assert (info.format, info.subtype) == (container, subtype)
    assert np.array_equal(read(tmp_path / name), read(source))


def test_names_may_have_spaces_accents_and_capitals(tmp_path):
    source = write(tmp_path / "Émission du soir, 100 %s.WAV", music(), "PCM_16")
    assert source.name in unclip("restore", source, tmp_path / "réparé à l'antenne.Flac").said
    assert soundfile.info(str(tmp_path / "réparé à l'antenne.Flac")).format == "FLAC"


def test_content_counts_and_not_the_suffix(tmp_path):
    source = write(tmp_path / "in.mp3", music(), "PCM_16", format="FLAC")
    unclip("restore", source, tmp_path / "out.wav")
    assert np.array_equal(read(tmp_path / "out.wav"), read(source))


@pytest.mark.parametrize("suffix, subtype, bits", [("wav", "PCM_16", 16), ("flac", "PCM_24", 24),
                                                   ("aiff", "PCM_16", 16), ("wav", "PCM_32", 32)])
def test_integer_file_gets_the_one_gain_that_is_reported(tmp_path, suffix, subtype, bits):
    source = write(tmp_path / f"in.{suffix}", music(peak=1.6).clip(-0.999, 0.999), subtype)
    assert "above full scale" in unclip("restore", "--format", "double", source, tmp_path / "free.wav").said
    said = unclip("restore", source, tmp_path / f"out.{suffix}").said
    gain = 10 ** (-float(re.search(rf"turned down by ([\d.]+) dB so that the peaks fit {bits}-bit", said)[1]) / 20)
    out = read(tmp_path / f"out.{suffix}")
    assert np.abs(out - gain * read(tmp_path / "free.wav")).max() <= 1.001 * 2.0**-bits
    assert 0.998 < np.abs(out).max() < 1
    if suffix == "flac":
        subprocess.run(["flac", "--silent", "--test", "--warnings-as-errors", tmp_path / "out.flac"], check=True)


@pytest.mark.parametrize("declared", [0, 0xFFFFFFFF, 0x7FFFF000])
def test_file_saved_from_a_pipe_is_read_to_its_end(tmp_path, declared):
    (tmp_path / "in.wav").write_bytes(wav(floats(music()), declared=declared))
    unclip("restore", tmp_path / "in.wav", tmp_path / "out.wav")
    assert np.array_equal(read(tmp_path / "out.wav"), music())


def test_telephone_coding_becomes_16_bits(tmp_path):
    source = write(tmp_path / "in.wav", music(rate=8000), "ULAW", rate=8000)
    unclip("restore", "--bypass", source, tmp_path / "out.wav")
    assert soundfile.info(str(tmp_path / "out.wav")).subtype == "PCM_16"
    assert np.array_equal(read(tmp_path / "out.wav"), read(source))


@pytest.mark.parametrize("rate, channels", [(8000, 64), (192000, 3)])
def test_limits_of_rate_and_channels_work(tmp_path, rate, channels):
    source = write(tmp_path / "in.wav", music(0.05, channels, rate), rate=rate)
    unclip("restore", source, tmp_path / "out.wav")
    assert np.array_equal(read(tmp_path / "out.wav"), read(source))


def test_samples_that_are_no_audio_do_not_decide_the_gain(tmp_path):
    audio = clipped()
    audio[[100, 200, 300], 0] = np.nan, np.inf, 1e30
    said = unclip("restore", write(tmp_path / "in.wav", audio), tmp_path / "out.flac").said
    assert "3 samples were NaN" in said
    assert 0.5 < np.abs(read(tmp_path / "out.flac")).max() <= 1
    assert abs(read(tmp_path / "out.flac")[[100, 200, 300]]).max() == 0
