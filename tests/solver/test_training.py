"""The trainer: its gradients, its files, and the command as a station runs it."""
import dataclasses
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch

ROOT = Path(__file__).resolve().parents[2]
UNCLIP = ROOT / os.environ.get("BUILD", "build") / "unclip"
DATA = Path(__file__).parent / "data"
TRAIN = ROOT / "tools/train/train.py"
sys.path.insert(0, str(TRAIN.parent))

import excerpts  # noqa: E402
import model  # noqa: E402
import ops  # noqa: E402
import reference  # noqa: E402
import ucd  # noqa: E402
from loudness import loudness_loss  # noqa: E402
from run import Run  # noqa: E402
from shape import PRESETS  # noqa: E402
from streams import Streams  # noqa: E402

torch.set_num_threads(1)
SMALL = dataclasses.replace(PRESETS["broadcast"], stages=2, stage_iterations=3, light_stages=1)


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("clean audio"), np.random.default_rng(1)
    time = np.arange(44100)[:, None, None] / 44100
    for channels in (1, 2):
        partials = np.sin(2 * np.pi * rng.uniform(100, 900, 5) * time + rng.uniform(0, 6, (channels, 5)))
        chord = 0.1 * partials.sum(2) + rng.normal(0, 1e-3, (44100, 1))
        soundfile.write(folder / f"chord-{channels}.WAV", chord, 44100)
    return folder


@pytest.mark.parametrize("channels, rate", [(1, 46000), (2, 46000), (2, 8000)])
def test_the_c_steps_give_the_loss_and_gradients_of_plain_pytorch(recordings, monkeypatch, channels, rate):
    monkeypatch.setattr(ops.Ista, "largest_gradient", np.inf)
    dictionary = ucd.reshaped(ucd.read(DATA / "version-1.ucd"), SMALL)
    streams = Streams(dictionary, excerpts.load([recordings], []), channels, rate, 3, np.random.default_rng(0))
    for _ in range(6):
        streams.step(2, 0, 1)
    chosen, _ = streams.choose(2)
    samples = streams.frames(streams.clipped, chosen)
    lost, results = streams.frames(streams.clean, chosen) - samples, []
    for dictionary.steps in (ops, reference):
        dictionary.zero_grad()
        loss = (model.blended(dictionary(samples, lost.sign(), streams.states(chosen), rate)) - lost).square().sum()
        loss.backward()
        results.append([loss.detach(), *(parameter.grad.clone() for parameter in dictionary.parameters())])
    for fast, plain in zip(*results):
        assert 0 < plain.norm() and (fast - plain).norm() < 1e-2 * plain.norm()


@pytest.mark.parametrize("name, numbers_at", [("version-1.ucd", 68), ("version-1-light.ucd", 76)])
def test_each_kind_of_file_is_read_and_written_whole(name, numbers_at):
    stored = (DATA / name).read_bytes()
    again = ucd.encode(ucd.read(DATA / name))
    assert again[:16] == stored[:16] and again[20:numbers_at] == stored[20:numbers_at]
    assert np.allclose(*(np.frombuffer(data, "<f4", offset=numbers_at) for data in (again, stored)), rtol=1e-5)


def test_the_loudness_loss_minds_noise_between_the_partials_more_than_a_change_of_level():
    clean = torch.sin(torch.arange(2048) * 0.05)[None, None]
    errors = 0.01 * clean, 0.01 * clean.std() * torch.randn(1, 1, 2048, generator=torch.manual_seed(0))
    level, noise = (loudness_loss(clean, clean.clip(-0.5, 0.5), clean + error, torch.ones(800), 46000)
                    for error in errors)
    assert 0 < 100 * level < noise


def test_the_shipped_dictionaries_have_their_presets_sizes():
    for name, shape in PRESETS.items():
        assert ucd.read(ROOT / f"src/dictionary/presets/{name}.ucd").shape == shape


def test_training_mends_a_lambda_that_is_far_too_high(recordings):
    def gain():
        streams = Streams(dictionary, audio, 1, 46000, 16, np.random.default_rng(5))
        with torch.no_grad():
            return [streams.step(8, 0, 1)[1] for _ in range(20)][-1]

    torch.manual_seed(0)
    audio, dictionary = excerpts.load([recordings], []), model.Dictionary(SMALL)
    dictionary.schedule.data[0] += 5
    before, run = gain(), Run(dictionary, audio, steps=120, batch=4, learning_rate=5e-3, seed=0)
    while run.done < run.steps:
        run.step()
    assert gain() > before + 1


def test_a_stopped_run_resumes_and_unclip_loads_what_it_learned(recordings, tmp_path):
    def command(steps):
        return [TRAIN, "--steps", str(steps), "--batch", "2", "-o", tmp_path / "station.ucd", recordings]

    with subprocess.Popen(command(10**6), stderr=subprocess.PIPE, text=True) as stopped:
        assert "starting at step 0 of" in stopped.stderr.readline()
        stopped.send_signal(signal.SIGINT)
        assert "The same command resumes" in stopped.stderr.read()
    done = torch.load(tmp_path / "station.ucd.checkpoint")["run"]["done"]
    log = subprocess.run(command(done + 20), check=True, capture_output=True, text=True).stderr
    assert f"starting at step {done} of" in log and f"step {done + 20} of {done + 20}: gain" in log
    assert [path.name for path in tmp_path.iterdir()] == ["station.ucd"]
    assert (tmp_path / "station.ucd").read_bytes() != (ROOT / "src/dictionary/presets/broadcast.ucd").read_bytes()

    clean, rate = soundfile.read(recordings / "chord-1.WAV")
    soundfile.write(tmp_path / "in.wav", clean.clip(-0.125, 0.125), rate, "FLOAT")
    subprocess.run([UNCLIP, "restore", "--dictionary", "station.ucd", "in.wav", "out.wav"], cwd=tmp_path, check=True)
    error = soundfile.read(tmp_path / "out.wav")[0] - clean
    assert np.square(error).sum() < 0.1 * np.square(clean.clip(-0.125, 0.125) - clean).sum()


def test_a_run_saved_midway_goes_on_as_if_never_stopped(recordings, tmp_path):
    def new_run():
        torch.manual_seed(0)
        return Run(model.Dictionary(SMALL), excerpts.load([recordings], []), 30, 2, 1e-3, 0)

    whole, resumed = new_run(), new_run()
    while whole.done < whole.steps:
        whole.step()
        if whole.done == 15:
            torch.save(whole.state_dict(), tmp_path / "saved")
    resumed.load_state_dict(torch.load(tmp_path / "saved"))
    while resumed.done < resumed.steps:
        resumed.step()
    assert ucd.encode(resumed.dictionary) == ucd.encode(whole.dictionary)


def test_unusable_audio_is_refused_with_its_cause(tmp_path):
    soundfile.write(tmp_path / "silent.wav", np.zeros(48000), 48000)
    with pytest.raises(ValueError, match="no audio to train on"):
        excerpts.load([tmp_path], [])
    (tmp_path / "notes.wav").write_text("not audio")
    with pytest.raises(ValueError, match="notes.wav: not readable as audio"):
        excerpts.load([tmp_path], [])
