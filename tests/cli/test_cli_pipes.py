"""WAV pipes run for as long as they are fed."""
import os
import struct
import subprocess
import threading

import numpy as np
import pytest
import soundfile
from cli_support import (TIMEOUT, UNCLIP, clipped, floats, music, names_in, piped_samples, read, shell, unclip, wav,
                         write)


@pytest.mark.parametrize("script", [
    "ffmpeg -v error -i in.wav -f wav - | unclip restore - - | ffmpeg -v error -i - -c:a pcm_f32le out.wav",
    "sox -V1 in.wav -t s16 - | sox -V1 -t s16 -r 48000 -c 2 - -t wav - | unclip restore - - | sox -V1 - out.wav",
    "ffmpeg -v error -i in.wav -rf64 always -f wav - | unclip restore --format rf64 - - | sox -V1 - out.wav",
    "sox -V1 in.wav -t wav - | unclip restore --format rf64 - - | ffmpeg -v error -i - -c:a pcm_f32le out.wav",
    "unclip restore <(cat in.wav) /dev/stdout | cat > out.wav",
])
def test_pipeline_gives_what_files_give(tmp_path, script):
    source = write(tmp_path / "in.wav", clipped(channels=2, level=0.3) / 2, "PCM_16")
    unclip("restore", "--format", "float", source, tmp_path / "direct.wav")
    shell(script, tmp_path)
    assert not np.array_equal(read(tmp_path / "direct.wav"), read(source))
    assert np.abs(read(tmp_path / "out.wav") - read(tmp_path / "direct.wav")).max() < 1e-7  # sox rounds floats


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_piped_samples_are_read_as_a_file_of_them_is(tmp_path, subtype):
    source = write(tmp_path / "in.wav", music()[:1001] * (1 - 1e-9), subtype)
    unclip("restore", "--bypass", "-", tmp_path / "out.wav", input=source.read_bytes())
    assert soundfile.info(str(tmp_path / "out.wav")).subtype == subtype
    assert np.array_equal(read(tmp_path / "out.wav"), read(source))


@pytest.mark.parametrize("declared", [0, 1000, 1002, 0x7FFFF000, 0xFFFFFFFF])
def test_pipe_is_read_to_its_end_whatever_size_it_declares(declared):
    out = unclip("restore", "-", "-", input=wav(floats(music()), declared=declared)).stdout
    assert np.array_equal(piped_samples(out), music()[:, 0])


@pytest.mark.parametrize("given, passed_on", [(0x7FFFF000, 0x7FFFF000), (0x7FFFEFFC, 0x7FFFF000),
                                              (0xFFFFFFFF, 0xFFFFFFFF), (600, 0xFFFFFFFF)])
def test_placeholder_is_the_one_that_the_feeding_program_takes_for_endless(given, passed_on):
    out = unclip("restore", "-", "-", input=wav(bytes(600), 2, 24, 1, declared=given)).stdout
    assert struct.unpack_from("<I", out, out.index(b"data") + 4) == (passed_on,)


def test_pipe_that_ends_early_is_pointed_out():
    assert "earlier than its header says" in unclip("restore", "-", "-", input=wav(floats(music()))[:-4000]).said


def test_integer_pipe_uses_the_limiter():
    data = wav(floats(music(peak=1.6).clip(-1, 1)))
    limited = piped_samples(unclip("restore", "--limit", "on", "-", "-", input=data).stdout)
    done = unclip("restore", "--format", "16", "-", "-", input=data)
    assert "the limiter cut" in done.said
    assert np.abs(piped_samples(done.stdout, "<i2") / 32768 - limited).max() <= 1 / 32768
    assert "need the limiter" in unclip("restore", "--format", "16", "--limit", "off", "-", "-", status=2).said


def test_raw_output_is_the_samples_alone():
    assert unclip("restore", "--format", "raw", "-", "-", input=wav(floats(music()))).stdout == floats(music())


def test_standard_output_that_is_a_file_gets_true_sizes(tmp_path):
    with open(tmp_path / "out.wav", "wb") as out:
        unclip("restore", "-", "-", input=wav(floats(music()), declared=0xFFFFFFFF), stdout=out)
    data = (tmp_path / "out.wav").read_bytes()
    assert struct.unpack_from("<I", data, 4) == (len(data) - 8,)
    assert np.array_equal(read(tmp_path / "out.wav"), music())


def test_audio_comes_out_while_the_pipe_is_open_however_it_is_cut(tmp_path):
    data = wav(floats(clipped(0.5)), declared=0xFFFFFFFF)
    with subprocess.Popen([UNCLIP, "restore", "-", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watchdog = threading.Timer(TIMEOUT, process.kill)
        watchdog.start()
        feeder = threading.Thread(target=lambda: [os.write(process.stdin.fileno(), data[at:at + 37])
                                                  for at in range(0, len(data), 37)])
        feeder.start()
        early = process.stdout.read(len(data) - 4 * 4800)  # all but the last 100 ms
        watchdog.cancel()
        feeder.join()
        process.stdin.close()
        assert early + process.stdout.read() == unclip("restore", "-", "-", input=data).stdout
    assert process.returncode == 0


def test_named_pipe_is_written_and_not_replaced(tmp_path):
    write(tmp_path / "in.wav", music())
    shell("mkfifo pipe; cat pipe > out.wav & unclip restore in.wav pipe; wait; test -p pipe", tmp_path)
    assert np.array_equal(read(tmp_path / "out.wav"), music())


def test_reader_that_stops_is_reported(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    done = unclip("restore", write(tmp_path / "in.wav", music()), "-", stdout=writing, status=1)
    os.close(writing)
    assert "the program that reads it has stopped" in done.said


@pytest.mark.parametrize("data, cause", [
    (b"", "nothing arrived"),
    (wav(b"")[:30], "ends inside its WAV header"),
    (b"fLaC" + bytes(100), "not a type of audio file"),
    (wav(bytes(100), channels=0), "header is damaged"),
    (wav(bytes(100), rate=4000), "4000 Hz"),
    (wav(b"", before=b"JUNK\xff\xff\xff\x7f"), "longer than 16 MiB"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_pipe_gets_its_cause_named(tmp_path, data, cause):
    assert cause in unclip("restore", "-", tmp_path / "out.wav", input=data, status=1).said
    assert not names_in(tmp_path)


@pytest.mark.parametrize("command", ["restore - out.wav", "scan -"])
def test_memory_does_not_grow_with_length(tmp_path, command):
    second = (music(1) * 32767).astype("<i2").tobytes()

    def peak_kib(seconds):
        subprocess.run(["time", "-f", "%M", "-o", "peak", UNCLIP, *command.split()], cwd=tmp_path, check=True,
                       input=wav(second * seconds, bits=16, codec=1), capture_output=True, timeout=TIMEOUT)
        return int((tmp_path / "peak").read_text())
    assert peak_kib(60) < peak_kib(1) + 2048  # a minute of these samples is 5,600 KiB
