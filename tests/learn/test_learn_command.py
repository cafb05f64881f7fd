"""unclip learn, and restore --adapt, as a user calls them."""
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from cli_support import TIMEOUT, UNCLIP, clipped, floats, json_lines, music, names_in, read, sdr, unclip, wav, write
from scipy.signal import resample_poly

SPEECH = Path("/usr/share/sounds/alsa")
SMALL = ["--frame", 32, "--atoms", 48, "--sparsity", 4, "--rounds", 2, "--examples", 300]


def learn(folder, *words, **options):
    """The dictionary's bytes, and what the command said."""
    done = unclip("learn", *SMALL, "-o", folder / "d.ucd", *words, **options)
    return (folder / "d.ucd").read_bytes(), done.said


def buzz(seed, seconds, rate=8000):
    """Notes of one bright timbre, at random levels and phases."""
    random = np.random.default_rng(seed)
    time = np.arange(rate // 10) / rate
    notes = []
    for _ in range(round(10 * seconds)):
        phase = 2 * np.pi * (250 * time + random.random())
        notes.append(random.uniform(0.3, 1) * sum(np.cos(n * phase) / n**0.5 for n in range(1, 15)))
    audio = np.concatenate(notes)[:, None]
    return audio / np.abs(audio).max()


def test_a_dictionary_from_clipped_audio_alone_beats_the_dct_on_more_of_its_kind(tmp_path):
    clean = buzz(2, 1)
    seen, unseen = (write(tmp_path / name, audio.clip(-0.5, 0.5), rate=8000)
                    for name, audio in (("seen.wav", buzz(1, 4)), ("unseen.wav", clean)))
    results = []
    for rounds in 0, 30:
        learn(tmp_path, "--frame", 64, "--atoms", 128, "--examples", 1000, "--rounds", rounds, seen)
        unclip("restore", "--dictionary", tmp_path / "d.ucd", "--threshold", -6.0206, unseen, tmp_path / "out.wav")
        results.append(sdr(clean, read(tmp_path / "out.wav")))
    assert results[1] > results[0] + 2


def test_the_seed_decides_the_result_and_the_core_count_does_not(tmp_path):
    (tmp_path / "in").mkdir()
    for n in range(4):
        write(tmp_path / f"in/{n}.wav", clipped(0.3 - 0.05 * n, 1 + n % 2, 0.3 + 0.1 * n))
    results = [learn(tmp_path, "--seed", seed, "--jobs", jobs, tmp_path / "in")[0]
               for seed, jobs in ((5, 1), (5, 2), (5, 7), (6, 1))]
    assert results[0] == results[1] == results[2] != results[3]


def test_a_pipe_teaches_what_the_file_does(tmp_path):
    path = write(tmp_path / "in.wav", clipped(channels=2))
    assert learn(tmp_path, "-", input=path.read_bytes())[0] == learn(tmp_path, path)[0]


def test_the_defaults_are_the_papers(tmp_path):
    path = write(tmp_path / "in.wav", music(0.04, rate=8000), rate=8000)
    said = unclip("learn", "-o", tmp_path / "d.ucd", path).said
    facts = json_lines("dictionary", tmp_path / "d.ucd")[0]
    assert [facts[key] for key in ("frame", "atoms", "sparsity", "made_for_hz")] == [256, 512, 32, 8000]
    assert "round 10 of 50" in said and "round 50 of 50" in said and "too few for 512 atoms" in said


def test_clipping_is_found_or_taken_from_the_threshold(tmp_path):
    audio = clipped(1)
    path = write(tmp_path / "in.wav", audio)
    told, said = learn(tmp_path, "--threshold", -6.0206, path)
    for text in said, learn(tmp_path, "--threshold", "auto", path)[1]:
        percent = float(re.search(r"clipping in ([\d.]+) %", text)[1])
        assert percent == pytest.approx(100 * np.mean(np.abs(audio) == 0.5), abs=0.05)
    blind, said = learn(tmp_path, "--threshold", 0, path)
    assert blind != told and "no clipping" in said and "warning" in said


def with_gaps(audio):
    return np.where(np.arange(len(audio))[:, None] % 1000 >= 950, 0, audio)


@pytest.mark.parametrize("harm, flags, words", [
    (lambda audio: np.floor(audio * 4) / 4 + 0.125, "--damage quantize --bits 3", "quantization to 3 bits"),
    (np.sign, "--damage sign", "one-bit audio"),
    (with_gaps, "--damage dropout", "dropouts in 4."),
    (lambda audio: audio, "--damage noise --noise-level -20", "noise at -20 dBFS"),
])
def test_each_kind_of_damage_changes_what_is_learned(tmp_path, harm, flags, words):
    path = write(tmp_path / "in.wav", harm(music()))
    aware, said = learn(tmp_path, *flags.split(), path)
    assert words in said and aware != learn(tmp_path, "--threshold", 12, path)[0]
    atoms = np.frombuffer(aware[44:], "<f4").reshape(48, 32)
    assert 0.5 < np.linalg.norm(atoms, axis=1).min() and np.linalg.norm(atoms, axis=1).max() < 1.00001


def test_mixed_rates_are_refused_until_one_is_chosen(tmp_path):
    low, high = write(tmp_path / "low.wav", music(), rate=44100), write(tmp_path / "high.wav", music())
    for words, options in ([low, high], {}), (["-", high], {"input": low.read_bytes()}):
        said = unclip("learn", *SMALL, "-o", tmp_path / "d.ucd", *words, status=1, **options).said
        assert "44100 Hz" in said and "48000 Hz" in said and "--rate" in said
    assert "no file is at 8000 Hz" in unclip("learn", "--rate", 8000, "-o", tmp_path / "d.ucd", low, status=1).said
    assert names_in(tmp_path) == ["high.wav", "low.wav"]
    chosen, said = learn(tmp_path, "--rate", 44100, low, high)
    assert "high.wav: warning: left out" in said and chosen == learn(tmp_path, low)[0]


def test_memory_does_not_grow_with_the_audio(tmp_path):
    second = floats(music(1, rate=8000))
    command = [UNCLIP, "learn", *map(str, SMALL), "-o", tmp_path / "d.ucd", "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(wav(b"", rate=8000, declared=0xFFFFFFFF))
        kilobytes = []
        for seconds in 10, 300:  # a write ends only once the command has read nearly all of it
            process.stdin.write(second * seconds)
            kilobytes.append(int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]))
        assert "300 frames of 5 min 10 s" in process.communicate(timeout=TIMEOUT)[1].decode()
    assert kilobytes[1] < kilobytes[0] + 1000


@pytest.mark.parametrize("words, status, cause", [
    ("in.wav", 2, "takes -o FILE.ucd"),
    ("-o d.ucd", 2, "at least one input"),
    ("-o in.wav in.wav", 2, "ends in .ucd"),
    ("-o d.ucd in.wav d.ucd", 2, "also an input"),
    ("-o d.ucd - -", 2, "only one"),
    ("-o d.ucd --frame 4096 in.wav", 2, "from 16 to 2048"),
    ("-o d.ucd --rounds 1.5 in.wav", 2, "whole number"),
    ("-o d.ucd --seed -1 in.wav", 2, "0 to 4294967295"),
    ("-o d.ucd --frame 2048 --atoms 2048 in.wav", 2, "at most 1024 atoms"),
    ("-o d.ucd --atoms 16 in.wav", 2, "--sparsity is 32"),
    ("-o d.ucd --damage quantize in.wav", 2, "needs bits"),
    ("-o d.ucd --threshold loud in.wav", 2, "threshold"),
    ("-o absent/d.ucd in.wav", 1, "No such file"),
    ("-o d.ucd in.wav absent.wav", 1, "absent.wav: cannot open"),
    ("-o d.ucd in.wav nan.wav", 1, "nan.wav: the sample at"),
    ("-o d.ucd silent.wav", 1, "nothing to learn from"),
    ("-o d.ucd --frame 1024 in.wav", 1, "shorter than a frame"),
])
def test_a_refusal_names_its_cause_and_loses_nothing(tmp_path, words, status, cause):
    write(tmp_path / "in.wav", music(0.02))
    write(tmp_path / "silent.wav", np.zeros(2000))
    write(tmp_path / "nan.wav", np.full(2000, np.nan))
    (tmp_path / "d.ucd").write_text("earlier")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cause in unclip("learn", *words.split(), status=status, cwd=tmp_path).said
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_interruption_leaves_the_earlier_dictionary(tmp_path):
    path = write(tmp_path / "in.wav", clipped())
    earlier = learn(tmp_path, path)[0]
    command = [UNCLIP, "learn", *map(str, SMALL), "--rounds", "10000", "-o", tmp_path / "d.ucd", path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert any("round 1 of" in line for line in process.stderr)
        process.terminate()
        assert process.wait(TIMEOUT) == -signal.SIGTERM
    assert names_in(tmp_path) == ["d.ucd", "in.wav"] and (tmp_path / "d.ucd").read_bytes() == earlier


def test_adapt_is_learn_and_then_restore_for_each_file_and_spares_clean_audio(tmp_path):
    (tmp_path / "in").mkdir()
    damaged = write(tmp_path / "in/clipped.wav", clipped(0.05))
    clean = write(tmp_path / "in/clean.wav", music())
    sizes = ["--frame", 32, "--atoms", 48, "--sparsity", 4]
    start = tmp_path / "start.ucd"
    unclip("learn", *sizes, "--rounds", 0, "-o", start, damaged)
    said = unclip("restore", "--adapt", "--dictionary", start, "--out-dir", tmp_path / "out", tmp_path / "in").said
    assert "clipped.wav: learning from" in said and "clean.wav: learning" not in said
    assert np.array_equal(read(tmp_path / "out/clean.wav"), read(clean))
    unclip("learn", *sizes, "-o", tmp_path / "d.ucd", damaged)
    outputs = []
    for dictionary in tmp_path / "d.ucd", start:
        unclip("restore", "--dictionary", dictionary, damaged, tmp_path / "out.wav")
        outputs.append(read(tmp_path / "out.wav"))
    assert np.array_equal(read(tmp_path / "out/clipped.wav"), outputs[0]) and not np.array_equal(*outputs)


def test_what_is_learned_from_clipped_speech_repairs_it_no_worse_than_the_dct(tmp_path):
    clean = np.concatenate([resample_poly(read(path), 1, 3) for path in sorted(SPEECH.glob("Front_*.wav"))])
    source = write(tmp_path / "in.wav", clean.clip(-0.05, 0.05), rate=16000)
    results = []
    for rounds in 0, 10:
        learn(tmp_path, "--frame", 128, "--atoms", 256, "--sparsity", 16, "--examples", 999, "--rounds", rounds, source)
        unclip("restore", "--dictionary", tmp_path / "d.ucd", source, tmp_path / "out.wav")
        results.append(sdr(clean, read(tmp_path / "out.wav")))
    assert results[1] >= results[0]
