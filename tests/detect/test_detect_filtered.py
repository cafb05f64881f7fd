"""Clipping behind filters that unclip is not told of."""
import numpy as np
import pytest
from detect_support import RATE, assert_left_alone, damage_kinds, measures, restore, scan, scan_and_restore, voices
from scipy import signal

low_cut, bell, in_turn = damage_kinds.low_cut, damage_kinds.bell, damage_kinds.in_turn


def low_pass(audio, rate):
    return signal.sosfilt(signal.butter(2, 12000, output="sos", fs=rate), audio, axis=0), rate


def bass_shelf(audio, rate):
    return audio + 0.5 * signal.lfilter(*signal.butter(1, 250, fs=rate), audio, axis=0), rate


def phase_rotator(audio, rate):
    for _ in range(4):
        audio = 2 * signal.lfilter(*signal.butter(1, 200, fs=rate), audio, axis=0) - audio
    return audio, rate


def clipped_behind(stage, seconds=3, plateau=0.25):
    clean = voices()[:seconds * RATE]
    return damage_kinds.then(stage, damage_kinds.dither, plateau)(clean, RATE, measures.clip_level(clean, 12))[:2]


@pytest.mark.parametrize("stage, corner", [
    (low_cut(1, 300), 300), (low_cut(2, 40), 40), (low_cut(3, 150), 150), (low_cut(4, 80), 80),
    (in_turn(low_cut(2, 100), low_pass), 100), (in_turn(low_cut(2, 120), bass_shelf), 90),
    (in_turn(low_cut(2, 80), bell(6000, -5)), 80)], ids=["1", "2", "3", "4", "low pass", "shelf", "bell"])
def test_the_filter_is_found_and_undone(tmp_path, stage, corner):
    ideal, damaged = clipped_behind(stage)
    report, restored = scan_and_restore(tmp_path, damaged)
    assert report["kind"] == "filtered"
    assert report["corner_hz"] == pytest.approx(corner, rel=0.2)
    assert measures.gain(ideal, damaged, restored) > 4


def test_it_can_be_turned_off(tmp_path):
    _, damaged = clipped_behind(low_cut(2, 200), 2)
    assert not np.array_equal(restore(tmp_path, damaged), damaged)
    assert np.array_equal(restore(tmp_path, damaged, RATE, "--unfilter", "off"), damaged)


def test_rounded_corners_and_unequal_rails_are_repaired(tmp_path):
    clean = voices()[:4 * RATE]
    ideal, damaged, _ = damage_kinds.against_rails(clean, RATE, measures.clip_level(clean, 15))
    assert measures.gain(ideal, damaged, restore(tmp_path, damaged)) > 5


def test_another_filter_and_level_are_followed_without_a_click(tmp_path):
    ideal, damaged = map(np.concatenate, zip(clipped_behind(low_cut(2, 80)), clipped_behind(low_cut(3, 200), 3, 0.15)))
    restored = restore(tmp_path, damaged)
    late = slice(4 * RATE, None)
    assert measures.gain(ideal[late], damaged[late], restored[late]) > 6
    # A click is a step that neither the clipping nor its repair explains.
    assert np.abs(np.diff(restored - ideal, axis=0)).max() < 1.5 * np.abs(np.diff(damaged - ideal, axis=0)).max()


def test_clean_audio_passes_bit_for_bit_soon_after_the_clipping(tmp_path):
    _, damaged = clipped_behind(low_cut(2, 80), 2)
    clean = low_cut(2, 80)(voices()[:8 * RATE], RATE)[0]
    audio = np.concatenate([damaged, 0.24 * clean / np.abs(clean).max()]).astype(np.float32)
    assert np.array_equal(restore(tmp_path, audio)[-3 * RATE:], audio[-3 * RATE:])


def test_archive_repairs_the_first_syllable(tmp_path):
    ideal, damaged = clipped_behind(low_cut(2, 150), 2)
    start = np.argmax(np.abs(ideal - damaged) > 0.01)
    first = slice(start, start + RATE // 50)
    assert measures.gain(ideal[first], damaged[first], restore(tmp_path, damaged, preset="archive")[first]) > 6
    assert scan(tmp_path, damaged, RATE, "--preset", "archive")["passages"][0]["start"] < start / RATE + 0.01


def test_overload_that_cannot_be_repaired_is_named(tmp_path):
    noise = signal.lfilter([1], [1, -0.98], np.random.default_rng(1).normal(size=(3 * RATE, 1)), axis=0)
    noise *= 0.15 / noise.std()
    report, restored = scan_and_restore(tmp_path, phase_rotator(noise.clip(-0.2, 0.2), RATE)[0])
    assert report["kind"] == "overload"
    assert np.array_equal(restored, phase_rotator(noise.clip(-0.2, 0.2), RATE)[0].astype(np.float32))
    assert_left_alone(tmp_path, phase_rotator(noise, RATE)[0])


@pytest.mark.parametrize("name", ["low-cut", "equalised", "call", "telephone"])
def test_clean_speech_behind_a_filter_passes_bit_for_bit(tmp_path, name):
    assert_left_alone(tmp_path, *damage_kinds.KINDS[name].apply(voices(), RATE, np.abs(voices()).max())[1:])


def test_limited_speech_behind_a_filter_passes_bit_for_bit(tmp_path):
    limited, _ = damage_kinds.codec("wav", "-af", "alimiter=level_in=6", "-c:a", "pcm_f32le")(voices(), RATE)
    assert_left_alone(tmp_path, low_cut(2, 80)(limited / 2, RATE)[0])
