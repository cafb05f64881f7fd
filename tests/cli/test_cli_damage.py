"""Making and repairing other damage, and repairing with dense dictionaries."""
import re
import subprocess

import numpy as np
import pytest
import soundfile
from cli_support import RATE, ROOT, UNCLIP, clipped, json_lines, music, read, sdr, shell, unclip, write


@pytest.fixture
def clean(tmp_path):
    return write(tmp_path / "clean.wav", music(0.5, 2, peak=0.7), "PCM_16")


def degraded(clean, *flags):
    path = clean.with_name("damaged.wav")
    return path, json_lines("degrade", *flags, clean, path)[0]


@pytest.mark.parametrize("bits, subtype", [(2, "PCM_16"), (16, "PCM_24")])
def test_degrade_quantizes_to_the_middle_of_each_step(clean, bits, subtype):
    path, facts = degraded(clean, "--damage", "quantize", "--bits", bits)
    steps = 2 ** (bits - 1)
    assert soundfile.info(str(path)).subtype == subtype
    assert np.array_equal(read(path), (np.floor(read(clean) * steps) + 0.5) / steps)
    assert facts["sdr_db"] == pytest.approx(sdr(read(clean), read(path)), abs=0.001)


def test_degrade_keeps_signs_and_cuts_gaps(clean):
    assert np.array_equal(read(degraded(clean, "--damage", "sign")[0]), np.sign(read(clean)) / 8)
    path, facts = degraded(clean, "--damage", "dropout", "--gap", "2 ms", "--every", 100)
    kept = np.arange(RATE // 2) % 4800 < 4800 - 96
    assert np.array_equal(read(path), read(clean) * kept[:, None])
    assert facts["changed_percent"] == pytest.approx(2, abs=0.01)


def test_degrade_adds_seeded_white_noise_of_a_level_or_for_an_sdr(clean):
    first, again, other = (read(degraded(clean, "--damage", "noise", "--noise-level", -40, *seed)[0]) - read(clean)
                           for seed in ([], ["--seed", 0], ["--seed", 1]))
    assert np.array_equal(first, again) and first.std() == pytest.approx(0.01, rel=0.02)
    assert np.abs(np.corrcoef([first[1:, 0], first[:-1, 0], first[1:, 1], other[1:, 0]]) - np.eye(4)).max() < 0.03
    path, facts = degraded(clean, "--damage", "noise", "--sdr", 20)
    assert sdr(read(clean), read(path)) == pytest.approx(20, abs=0.1)
    assert facts["noise_level_dbfs"] == pytest.approx(20 * np.log10(read(clean).std()) - 20, abs=0.01)


@pytest.mark.parametrize("solver", ["--preset live", "--preset studio", "--preset archive", "--dictionary dct"])
@pytest.mark.parametrize("damage, gaps, said", [
    ("quantize --bits 5", "", "quantization to 5 bits, 100.00 % of samples repaired"),
    ("noise --noise-level -30", "", "noise at -30 dBFS, 100.00 % of samples repaired"),
    ("dropout", "--gap 1", "dropouts, 0.40 % of samples repaired")], ids=["quantize", "noise", "dropout"])
def test_restore_repairs_what_degrade_makes(clean, tmp_path, solver, damage, gaps, said):
    path, _ = degraded(clean, "--damage", *damage.split(), *gaps.split())
    done = unclip("restore", *solver.split(), "--damage", *damage.split(), path, tmp_path / "out.wav")
    assert said in done.said and "clipping" not in done.said
    before, after = (sdr(read(clean), read(file)) for file in (path, tmp_path / "out.wav"))
    assert after > before + 4


def test_clipped_audio_without_dropouts_keeps_its_samples_and_the_clipping_is_named(tmp_path):
    path = write(tmp_path / "in.wav", clipped(), "PCM_16")
    said = unclip("restore", "--damage", "dropout", path, tmp_path / "out.wav").said
    assert "no dropouts; it also has flat clipping at -6.0 dBFS" in said
    assert np.array_equal(read(tmp_path / "out.wav"), read(path))


def test_an_8_bit_file_is_dequantized_into_finer_samples(tmp_path):
    path = write(tmp_path / "in.wav", np.round(music() * 128) / 128, "PCM_U8")
    flags = ["restore", "--damage", "quantize", "--bits", 8, path, tmp_path / "out.wav"]
    assert "warning" not in unclip(*flags).said
    assert sdr(music(), read(tmp_path / "out.wav")) > sdr(music(), read(path)) + 4
    assert "8-bit samples will round away much of the repair" in unclip(*flags, "--format", 8).said


def test_a_dictionary_for_another_rate_is_said_to_be_so(tmp_path):
    narrow = write(tmp_path / "narrow.wav", clipped(0.05), rate=16000)
    unclip("learn", "--frame", 32, "--atoms", 64, "--sparsity", 8, "--rounds", 1, "-o", tmp_path / "d.ucd", narrow)
    said = [unclip("restore", "--dictionary", tmp_path / "d.ucd", path, tmp_path / "out.wav").said
            for path in (narrow, write(tmp_path / "wide.wav", clipped(0.05)))]
    assert "made for" not in said[0] and "made for 16000 Hz and this audio has 48000 Hz" in said[1]


def test_adapt_restores_with_a_dictionary_learned_from_the_input(tmp_path):
    clean = music(0.2, rate=8000)
    path = write(tmp_path / "in.wav", clean.clip(-0.4, 0.4), rate=8000)
    unclip("learn", "--frame", 64, "--atoms", 128, "--sparsity", 16, "--rounds", 0, "-o", tmp_path / "d.ucd", path)
    outputs = []
    for adapt in [], ["--adapt"]:
        unclip("restore", "--dictionary", tmp_path / "d.ucd", *adapt, path, tmp_path / "out.wav")
        outputs.append(read(tmp_path / "out.wav"))
    assert not np.array_equal(*outputs) and sdr(clean, outputs[1]) > sdr(clean, read(path)) + 2
    assert "needs a file" in unclip("restore", "--adapt", "-", tmp_path / "out.wav", status=2).said


@pytest.mark.parametrize("words, status, said", [
    ("restore --damage hum", 2, "damage takes clip, quantize, sign, dropout or noise, not 'hum'"),
    ("restore --bits 8", 2, "bits goes with damage quantize, not clip"),
    ("restore --damage noise", 2, "damage noise needs noise-level"),
    ("restore --adapt --preset live", 2, "takes no --preset"),
    (f"restore --adapt --dictionary {ROOT}/src/dictionary/presets/live.ucd", 2, "starts from a dense dictionary"),
    ("degrade --damage noise", 2, "either --noise-level or --sdr"),
    ("degrade --damage sign --sdr 3", 2, "--sdr does not go with --damage sign"),
    ("degrade --damage dropout --gap 300", 2, "--gap must be shorter than --every"),
    ("degrade --damage dropout --gap 5dB", 2, "--gap takes 0.125 to 1000 ms, not '5dB'"),
    ("degrade --damage quantize --bits 8 --format 8", 1, "8-bit samples are too coarse")])
def test_a_wrong_call_is_refused_with_its_cause(clean, tmp_path, words, status, said):
    assert said in unclip(*words.split(), clean, tmp_path / "out.wav", status=status).said
    assert not (tmp_path / "out.wav").exists()


def test_the_manual_has_working_commands_and_true_defaults(clean, tmp_path):
    page = (ROOT / "docs/damage.md").read_text()
    for name in "old-sample.wav", "call.wav", "hiss.wav":
        write(tmp_path / name, music(0.05))
    shell(re.search(r"```sh\n(.*?)```", page, re.S)[1], tmp_path)
    damages = ["clip", "quantize --bits 8", "sign", "dropout", "noise --noise-level -40"]
    for row, solver in ("A preset", "--preset live"), ("A dense dictionary", "--dictionary dct"):
        for damage, count in zip(damages, re.search(rf"\| {row} \|(.*)", page)[1].split("|")):
            if count.strip().isdigit():
                words = f"restore {solver} --damage {damage} --iterations 0".split()
                assert f"from 1 to {4 * int(count)}," in unclip(*words, clean, tmp_path / "out.wav", status=2).said


def test_the_table_has_a_column_for_each_solver(clean):
    command = [ROOT / "tools/evaluate/other_damage_table.py", clean.parent, "--unclip", UNCLIP, "--solvers", "live",
               "dct", "--kinds", "4-bit", "signs"]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    rows = {cells[1].strip(): [float(cell.split()[0]) for cell in cells[2:-1]]
            for cells in (line.split("|") for line in lines[2:4])}
    assert list(rows) == ["4-bit", "signs"] and len(rows["signs"]) == 2
    assert min(rows["4-bit"]) > 3 and min(rows["signs"]) > 0.5
