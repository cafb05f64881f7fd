"""The command behind docs/paper.md in its small size, and those of the paper's orderings that hold."""
import json
import shutil
import subprocess
from pathlib import Path

import experiments
import numpy as np
import pytest
import recordings
import soundfile
import write_up
from journal import Case, run_cases

REPRODUCE = Path(__file__).resolve().parents[2] / "tools/paper/reproduce"


def reproduce(folder, *options):
    return subprocess.run([REPRODUCE, "--quick", "voices", "-o", "out", *options], cwd=folder, capture_output=True,
                          text=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    (folder / "voices").mkdir()
    shutil.copy("/usr/share/sounds/alsa/Front_Center.wav", folder / "voices/female-1.wav")
    done = reproduce(folder)
    assert done.returncode == 0, done.stderr
    return folder


def rows(folder, **facts):
    found = write_up.where([json.loads(line) for line in (folder / "out/results.jsonl").read_text().splitlines()],
                           **facts)
    assert found
    return found


def scores(folder, **facts):
    return [row["snr"] for row in rows(folder, **facts)]


def test_without_momentum_the_adaptive_lambda_beats_the_fixed_one(folder):
    for snr in scores(folder, experiment="synthetic"):
        assert snr["Algorithm 2"] > snr["Algorithm 1"]


def test_every_method_restores_clipped_synthetic_signals(folder):
    for snr in scores(folder, experiment="synthetic", kind="clip"):
        assert min(value for name, value in snr.items() if name != "Damaged") > snr["Damaged"] + 0.5


def test_admm_does_better_than_the_paper_says(folder):
    for snr in scores(folder, experiment="synthetic"):
        assert min(snr["ADMM, nested"], snr["ADMM, split"]) > snr["Algorithm 2"]


@pytest.mark.parametrize("kind, margin", [("clip", 3), ("quantize", 1), ("sign", 0.2)])
def test_consistency_beats_the_classical_view_of_speech(folder, kind, margin):
    for snr in scores(folder, experiment="speech", kind=kind):
        assert snr["Consistent coding"] > max(snr["Classical coding"] + margin, snr["Damaged"] + 0.5)
        assert snr["Consistent learning"] > snr["Classical learning"] + margin


def test_learning_from_damaged_speech_beats_the_dct(folder):
    for snr in scores(folder, experiment="speech", kind="clip") + scores(folder, experiment="speech", amount=4):
        assert snr["Consistent learning"] > snr["Consistent coding"]


def test_classical_learning_overfits_one_bit(folder):
    for snr in scores(folder, kind="sign"):
        assert snr["Classical learning"] < snr["Classical coding"]


def test_the_tables_hold_the_results_and_link_the_plots(folder):
    tables = (folder / "out/tables.md").read_text()
    heavy, light = (snr["Consistent learning"] for snr in scores(folder, experiment="speech", kind="quantize"))
    assert f"| Consistent learning | {heavy:.1f} | {light:.1f} |" in tables
    assert "| Frame by frame | female |" in tables and "SiSEC" in tables
    for name in "speech.png", "synthetic-4.png", "synthetic-8.png":
        assert f"]({name})" in tables
        assert (folder / "out" / name).read_bytes().startswith(b"\x89PNG")


def test_an_interrupted_run_repeats_only_the_lost_case(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    journal = tmp_path / "out/results.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])
    done = reproduce(tmp_path)
    progress = [line for line in done.stderr.splitlines() if line.startswith("[")]
    assert done.returncode == 0 and len(progress) == 1 and progress[0].endswith("female-1.wav, signs")
    assert (tmp_path / "out/tables.md").read_text() == (folder / "out/tables.md").read_text()


def test_a_result_is_not_reused_for_other_code_or_facts(tmp_path):
    counter = iter(range(9))
    runs = [run_cases([Case("", {"seed": seed}, lambda: {"run": next(counter)})], tmp_path / "journal", code)[0]["run"]
            for code, seed in [("a", 1), ("a", 1), ("b", 1), ("a", 2), ("a", 1)]]
    assert runs == [0, 0, 1, 2, 0]


def test_the_seed_alone_decides_the_synthetic_results(folder, admm):
    same, other = (experiments.all_cases(admm, folder / "voices", experiments.QUICK, seed)[0].run()["snr"]
                   for seed in (1, 2))
    assert same == pytest.approx(scores(folder)[0]) and other != pytest.approx(same)


@pytest.mark.parametrize("samples, cause", [(np.zeros(999), "silent"), (np.ones(99), "shorter than one frame"),
                                            (np.full(999, np.nan), "not finite"), (None, "cannot read")])
def test_an_unusable_recording_is_named(tmp_path, samples, cause):
    with pytest.raises(SystemExit, match="no folder with"):
        recordings.read_folder(tmp_path, 10)
    (tmp_path / "bad.wav").write_text("words")
    if samples is not None:
        soundfile.write(tmp_path / "bad.wav", samples, 16000, "FLOAT")
    with pytest.raises(SystemExit, match=cause) as refusal:
        recordings.read_folder(tmp_path, 10)
    assert "bad.wav" in str(refusal.value)
