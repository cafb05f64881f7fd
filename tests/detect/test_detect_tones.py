"""Synthesisers and tones, which have plateaus or overshoot easily, and light clipping at the rail."""
import numpy as np
import pytest
from detect_support import RATE, damage_kinds, measures, restore, scan, voices
from scipy import signal

WAVES = {"square": signal.square, "pulse": lambda angle: signal.square(angle, 0.2), "saw": signal.sawtooth}


def rise_db(after, before):
    return 20 * np.log10(np.abs(after).max() / np.abs(before).max())


def melody(wave, lowest_hz, decay):
    time = np.arange(RATE // 4) / RATE
    return np.concatenate([WAVES[wave](2 * np.pi * lowest_hz * 2 ** (note / 12) * time) * np.exp(-decay * time)
                           for note in (0, 4, 7, 12, 9, 5, 2, 0)])[:, None]


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("lowest_hz, decay, low_pass, low_cut, bed", [
    (110, 0, (2, 2000), None, 0), (55, 0, (1, 600), None, 0.1), (440, 3, (1, 5000), None, 0.4),
    (208, 0, (1, 800), (2, 32), 0.03), (72, 3, (1, 2300), (2, 70), 0.05), (157, 0, (4, 12000), (2, 130), 0.3),
    (726, 0, (1, 20000), (1, 27), 0.4)])
def test_a_synthesiser_rises_by_3_db_at_most(tmp_path, wave, lowest_hz, decay, low_pass, low_cut, bed):
    audio = signal.sosfilt(signal.butter(*low_pass, output="sos", fs=RATE), melody(wave, lowest_hz, decay), axis=0)
    audio = audio + 2 * bed * voices()[:len(audio)]
    audio = 0.2 * (damage_kinds.low_cut(*low_cut)(audio, RATE)[0] if low_cut else audio)
    assert rise_db(restore(tmp_path, audio), audio) <= 3


def test_heavily_overloaded_speech_is_no_synthesiser(tmp_path):
    clean = voices()[:2 * RATE]
    level = measures.clip_level(clean, 3)
    clipped = clean.clip(-level, level)
    assert measures.gain(clean, clipped, restore(tmp_path, clipped)) > 6


@pytest.mark.parametrize("hertz, over_db", [(60, 6), (440, 3), (440, 12), (1000, 6)])
def test_a_clipped_tone_overshoots_by_under_3_db_as_it_starts_and_ends(tmp_path, hertz, over_db):
    tone = np.pad(np.sin(2 * np.pi * hertz * np.arange(RATE // 4) / RATE + 1), RATE // 10)[:, None]
    clipped = tone.clip(-10 ** (-over_db / 20), 10 ** (-over_db / 20))
    restored = restore(tmp_path, clipped)
    assert rise_db(restored, clipped) > 2
    assert rise_db(restored, tone) < 3


def test_short_runs_at_the_rail_are_clipping_and_one_touch_is_not(tmp_path):
    speech = signal.resample_poly(voices()[:4 * RATE], 1, 3)
    speech *= 32767 / np.abs(speech).max()
    normalised = scan(tmp_path, np.rint(speech).astype(np.int16), 16000, subtype="PCM_16")
    assert (normalised["kind"], normalised["full_scale_samples"]) == ("none", 1)
    over = np.rint(1.26 * speech).clip(-32768, 32767).astype(np.int16)
    report = scan(tmp_path, over, 16000, subtype="PCM_16")
    assert report["kind"] == "flat"
    assert report["full_scale_samples"] == np.count_nonzero(np.abs(over.astype(int)) >= 32767)


def test_an_exact_ceiling_is_held_in_noise(tmp_path):
    noise = np.random.default_rng(1).normal(0, 0.5, (RATE, 1))
    share = 100 * np.mean(np.abs(noise) >= 0.25)
    report = scan(tmp_path, noise.clip(-0.25, 0.25), RATE, "--preset", "broadcast")
    assert report["clipped_percent"] == pytest.approx(share, abs=1)
