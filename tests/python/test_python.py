"""The Python module against the command, the header and its page."""
import copy
import ctypes
import gc
import os
import pickle
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import unclip
from cli_support import ROOT, json_lines, music, read, sdr, write
from cli_support import unclip as command
from manual_support import blocks
from unclip import Coding, Dictionary, Measurement

RATE = 16000
CLEAN = music(0.5, 2, RATE)
CLIPPED = CLEAN.clip(-0.375, 0.375)
ROWS = CLIPPED[:640, 0].reshape(20, 32)
DCT = Dictionary.dct(32, 64, 8)


def test_the_pages_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write("clipped.wav", CLIPPED[:, 0], rate=RATE)
    made = {}
    for example in blocks("python.md", language="python"):
        exec(example, made)
    clean, before = CLEAN[:, 0], sdr(CLEAN[:, 0], CLIPPED[:, 0])
    for result in (read("repaired.wav")[:, 0], made["gentle"], made["adapted"]):
        assert sdr(clean, result) > before + 2
    assert sdr(clean[:made["rows"].size], made["consistent"].ravel()) > before + 2
    assert "flat clipping at 0.375, from 0.0 s\n" in capsys.readouterr().out


@pytest.mark.parametrize("subtype, dtype, options", [
    ("FLOAT", "f4", {}), ("DOUBLE", "f8", {"lambda_": 0.01, "max_lift": 3}), ("PCM_16", "i2", {"threshold": -9}),
    ("PCM_32", "i4", {}), ("FLOAT", "f4", {"damage": "quantize", "bits": 6})])
def test_restore_equals_the_command(tmp_path, subtype, dtype, options):
    audio, _ = soundfile.read(write(tmp_path / "in.wav", CLIPPED, subtype, RATE), dtype=dtype)
    untouched = audio.copy()
    flags = [word for name, value in options.items() for word in (f"--{name.strip('_').replace('_', '-')}", value)]
    command("restore", *flags, "--format", "wav,float", tmp_path / "in.wav", tmp_path / "out.wav")
    repaired = unclip.restore(audio, RATE, **options)
    assert np.array_equal(repaired.astype("f4"), read(tmp_path / "out.wav"))
    assert np.abs(repaired - CLIPPED).max() > 0.01 and np.array_equal(audio, untouched)


@pytest.mark.parametrize("subtype, dtype", [("PCM_16", "f8"), ("PCM_24", "f4"), ("PCM_24", "i4")])
def test_integers_are_known_however_they_were_read(tmp_path, subtype, dtype):
    """Lone samples at full scale count as clipping only in integer audio."""
    noise = np.random.default_rng(1).normal(0, 0.35, RATE // 2).clip(-1, 1)
    soundfile.write(tmp_path / "in.wav", noise, RATE, subtype)
    audio, _ = soundfile.read(tmp_path / "in.wav", dtype=dtype)
    command("restore", "--format", "wav,float", tmp_path / "in.wav", tmp_path / "out.wav")
    assert np.array_equal(unclip.restore(audio, RATE).astype("f4"), read(tmp_path / "out.wav")[:, 0])
    assert unclip.scan(audio, RATE).clipped_samples > unclip.scan(audio, RATE, input_step=0).clipped_samples


def test_peaks_pass_full_scale_unless_the_limiter_is_asked_for():
    loud = CLIPPED / 0.375
    assert np.abs(unclip.restore(loud, RATE, "live", limit=True)).max() <= 1 < 1.5 < unclip.restore(loud, RATE).max()


@pytest.mark.parametrize("audio, expected", [
    (CLEAN / 3, CLEAN / 3), (CLEAN[::-2, 1].astype(">f4"), CLEAN[::-2, 1].astype("f4")), ([0.1, -0.2], [0.1, -0.2]),
    (np.zeros((0, 2), "f4"), np.zeros((0, 2), "f4")), (np.array([64, 128, 160], "u1"), np.array([-0.5, 0, 0.25], "f4")),
    (np.array([2**30 + 1], "i4"), [0.5 + 2**-31]), (np.array([np.nan, 0.1]), [0, 0.1])])
def test_clean_audio_keeps_its_bits_and_its_shape(audio, expected):
    result = unclip.restore(audio, RATE, "live")
    assert np.array_equal(result, expected) and result.dtype == np.asarray(expected).dtype


def test_a_stream_in_any_blocks_is_restore_delayed():
    audio = np.tile(CLIPPED, (5, 1))
    stream = unclip.Stream(RATE, 2, "live", limit=False, iterations=2)
    stream.process(audio[:999])
    stream.reset()
    played = np.concatenate([stream.process(block) for block in np.split(audio, [0, 1, 700, 701])])
    assert len(audio) - 701 > unclip.stream.BLOCK_FRAMES
    assert np.array_equal(played[stream.latency:], unclip.restore(audio, RATE, "live", iterations=2)[:-stream.latency])
    assert stream.meters(1)[1:4] == ("flat", 0.375, 0.375)


def test_none_undoes_a_threshold():
    stream = unclip.Stream(RATE, threshold=-6, threshold_negative=-7)
    assert [stream.get(name) for name in ("auto", "threshold_negative")] == [0, -7]
    stream.set(threshold_negative=None, threshold=-3)
    assert stream.get("threshold_negative") == -3
    stream.set(threshold=None)
    assert stream.get("auto") == 1 and stream.parameters["max_lift"][:4] == ("dB", 0, 60, 30)


def test_scan_agrees_with_the_command(tmp_path):
    audio = music(3, 2, RATE, peak=0.3)
    audio[RATE // 2:RATE, 0] *= 3
    audio[2 * RATE:, 1] *= 3
    audio = audio.clip(max=0.375)
    told, = json_lines("scan", write(tmp_path / "in.wav", audio, rate=RATE))
    found = unclip.scan(audio, RATE)
    assert found[2:5] == ("flat", 0.375, None) and found.clipped_samples == told["clipped_samples"]
    assert np.ravel(found.passages) == pytest.approx(
        [passage[end] for passage in told["passages"] for end in ("start", "end")], abs=0.03)
    assert len(found.passages) == 2 and unclip.scan(CLEAN, RATE) == (0, 0, "none", None, None, None, [])


@pytest.mark.parametrize("measurement, nearest", [
    (Measurement.identity([[1, -2]]), [1, -2]), (Measurement.mask([[1, -2]], [[0, 0.5]]), [3, -2]),
    (Measurement.linear([[2]], [[1, 1]]), [0.5, 1.5]), (Measurement.clipped([[1, 0]], -1, 1), [3, 0]),
    (Measurement.uniform([[1, 5]], 1), [1.5, 4.5]), (Measurement.quantized([[1, 3]], [0, 2]), [2, 4]),
    (Measurement.sign([[-1, 1]]), [0, 4]), (Measurement.boxes([[5, -np.inf]], [[6, 1]]), [5, 1])])
def test_each_measurement_projects(measurement, nearest):
    x = np.array([[3, 4]])
    assert measurement.project(x)[0] == pytest.approx(nearest)
    assert measurement.gradient(x) == pytest.approx(x - nearest)
    assert measurement.cost(x) == pytest.approx([np.sum((x - nearest)**2) / 2])


def test_coding_resumes_and_leaves_its_start_alone():
    measurement = Measurement.clipped(ROWS, -0.375, 0.375)
    half = unclip.code(DCT, measurement, Coding("l1", 10)).codes
    kept = half.copy()
    resumed = unclip.code(DCT, measurement, Coding("l1", 10), start=half).codes
    assert resumed == pytest.approx(unclip.code(DCT, measurement, Coding("l1", 20)).codes, abs=1e-6)
    assert np.array_equal(half, kept) and np.abs(resumed - half).max() > 1e-3


def test_learning_lowers_the_cost_alike_on_any_threads():
    measurement = Measurement.identity(np.tile(ROWS, (30, 1)))
    one, three = (unclip.learn(DCT, measurement, rounds=3, threads=threads) for threads in (1, 3))
    assert np.array_equal(one.dictionary.atoms, three.dictionary.atoms)
    assert one.costs[0] > one.costs[2] == pytest.approx(measurement.cost(one.signals).sum(), rel=1e-3)


def test_ctrl_c_stops_learning():
    script = ("import unclip, threading, numpy\n"
              "def tell():\n"
              "    while threading.active_count() < 3: pass\n"
              "    print(flush=True)\n"
              "threading.Thread(target=tell).start()\n"
              "unclip.learn(unclip.Dictionary.dct(), unclip.Measurement.identity(numpy.eye(256)), rounds=10**9)")
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          env={**os.environ, "PYTHONPATH": str(ROOT / "tools/python")},
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        try:
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_a_copy_keeps_its_memory_alive():
    kept = copy.copy(Dictionary.from_atoms(np.eye(4)))
    gc.collect()
    Dictionary.from_atoms(-np.eye(4))
    assert np.array_equal(kept.atoms, np.eye(4))


@pytest.mark.parametrize("call, error, words", [
    (lambda: unclip.restore(CLIPPED.T, RATE), unclip.Error, "audio.T"),
    (lambda: unclip.restore([1, 2], RATE), TypeError, "not int64"),
    (lambda: unclip.restore(CLIPPED, 4000), unclip.Error, "rate"),
    (lambda: unclip.restore(CLIPPED, 2**32 + RATE), unclip.Error, "rate"),
    (lambda: unclip.restore(CLIPPED, "16000"), unclip.Error, "rate must be a whole number"),
    (lambda: pickle.dumps(DCT), TypeError, "make it in the process"),
    (lambda: copy.deepcopy(unclip.Stream(RATE)), TypeError, "make it in the process"),
    (lambda: unclip.restore(CLIPPED, RATE, "best"), unclip.Error, "no preset 'best'"),
    (lambda: unclip.restore(CLIPPED, RATE, gain=99), unclip.Error, "gain takes -60 to 24 dB, not 99"),
    (lambda: unclip.restore(CLIPPED, RATE, limit="off"), TypeError, "limit takes"),
    (lambda: unclip.restore(CLIPPED, RATE, treshold=-6), unclip.Error, "one of threshold, .* not 'treshold'"),
    (lambda: unclip.restore(CLIPPED, RATE, damage="rust"), unclip.Error, "one of clip"),
    (lambda: unclip.Stream(RATE).process(CLIPPED), unclip.Error, "1 channels, and the block 2"),
    (lambda: unclip.Stream(RATE).meters(1), unclip.Error, "channel"),
    (lambda: Dictionary.load("missing.ucd"), FileNotFoundError, "missing.ucd"),
    (lambda: Dictionary.load(__file__), unclip.Error, "dictionary"),
    (lambda: Dictionary.preset("live").atoms, unclip.Error, "dense"),
    (lambda: Measurement.mask(ROWS, ROWS[1:]), unclip.Error, r"\(20, 32\), not \(19, 32\)"),
    (lambda: Measurement.linear(ROWS, np.eye(8)), unclip.Error, "a row for each"),
    (lambda: Measurement.sign(ROWS).project(ROWS[0]), unclip.Error, "shape"),
    (lambda: unclip.code(Dictionary.dct(), Measurement.sign(ROWS)), unclip.Error, "unclip_code"),
    (lambda: unclip.code(DCT, Measurement.sign(ROWS), Coding(iterations=-1)), unclip.Error, "iterations"),
    (lambda: unclip.learn(DCT, Measurement.sign(ROWS), Coding("adaptive")), unclip.Error, "unclip_learn")])
def test_mistakes_are_exceptions_that_name_the_cause(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_names_and_layouts_are_the_headers():
    header = (ROOT / "src/unclip.h").read_text()
    for prefix, names in [("kind", unclip.stream.KINDS), ("damage", unclip.stream.DAMAGES),
                          ("meter", unclip.Meters._fields)]:
        assert tuple(map(str.lower, re.findall(rf"^    UNCLIP_{prefix.upper()}_(\w+)", header, re.M))) == names
    structures = {"unclip_config": unclip.stream.CConfig, "unclip_param_info": unclip.stream.CParameter,
                  "unclip_coding": unclip.sparse.CCoding, "unclip_learning": unclip.sparse.CLearning,
                  "unclip_learning_report": unclip.sparse.CRound}
    claims = [f'_Static_assert(offsetof({name}, {field.strip("_")}) == {getattr(fields, field).offset} && '
              f'sizeof((({name} *)0)->{field.strip("_")}) == {ctypes.sizeof(kind)}, "{field}");'
              for name, fields in structures.items() for field, kind in fields._fields_]
    subprocess.run(["cc", "-fsyntax-only", "-xc", "-"], input="\n".join([header, *claims]), text=True, check=True)
