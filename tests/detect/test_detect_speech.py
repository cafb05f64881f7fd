"""Real speech through real codecs, and the unclip command with no threshold given."""
import json
import sys

import numpy as np
import pytest
import soundfile
from detect_support import (RATE, ROOT, UNCLIP, assert_left_alone, damage_kinds, measures, run, scan_and_restore,
                            voices)


@pytest.fixture(scope="module")
def speech():
    return voices()


@pytest.mark.parametrize("name, kind, least_gain", [
    ("hard", "flat", 7), ("one-sided", "flat", 7), ("dithered", "blurred", 7), ("faded", "blurred", 7),
    ("resampled", "blurred", 6), ("tilted", "tilted", 5), ("mp3", "blurred", 5), ("aac", "blurred", 5),
    ("opus", "blurred", 3), ("opus-speech", "tilted", 1.5), ("g722-speech", "blurred", 2), ("soft", "soft", 2),
    ("low-cut", "filtered", 6), ("equalised", "filtered", 5), ("call", "filtered", 1), ("telephone", "filtered", 1)])
def test_damaged_speech_is_named_and_repaired(tmp_path, speech, name, kind, least_gain):
    clean = speech[:4 * RATE]
    ideal, damaged, rate = damage_kinds.KINDS[name].apply(clean, RATE, measures.clip_level(clean, 15))
    report, restored = scan_and_restore(tmp_path, damaged, rate)
    assert (report["clipped"], report["kind"]) == (True, kind)
    assert measures.gain(ideal, damaged, restored) > least_gain


@pytest.mark.parametrize("codec", [None, ("mp3", "-b:a", "128k"), ("opus", "-b:a", "32k")], ids=["pcm", "mp3", "opus"])
def test_clean_speech_passes_bit_for_bit(tmp_path, speech, codec):
    assert_left_alone(tmp_path, damage_kinds.codec(*codec)(speech, RATE)[0] if codec else speech)


@pytest.mark.parametrize("options", ["level_in=4", "level_in=12", "level_in=6:attack=2:release=20"])
def test_limited_speech_passes_bit_for_bit(tmp_path, speech, options):
    limited, _ = damage_kinds.codec("wav", "-af", f"alimiter={options}", "-c:a", "pcm_f32le")(speech, RATE)
    assert np.count_nonzero(np.abs(limited) > 0.999) > 100
    assert_left_alone(tmp_path, limited)


@pytest.mark.parametrize("name", ["hard", "mp3"])
def test_a_shout_after_minutes_of_clean_speech_is_caught_within_100_ms(tmp_path, speech, name):
    calm = np.tile(speech, (12, 1)) / 8
    _, audio, _ = damage_kinds.KINDS[name].apply(np.concatenate([calm, speech[:RATE]]), RATE, 0.15)
    first_clipped = (len(calm) + np.argmax(np.abs(speech) > 0.15)) / RATE
    soundfile.write(tmp_path / "in.wav", audio, RATE, "FLOAT")
    passages = json.loads(run(UNCLIP, "scan", "--json", tmp_path / "in.wav"))["passages"]
    assert first_clipped > 120
    assert -0.05 < passages[0]["start"] - first_clipped < 0.1


def test_g722_comes_back_aligned(speech):
    ideal, coded, _ = damage_kinds.KINDS["g722-speech"].apply(speech[:RATE], RATE, 1)
    assert measures.sdr(ideal, coded) > 20


def test_the_damage_table_has_a_row_for_each_kind_asked_for(tmp_path, speech):
    soundfile.write(tmp_path / "talk.wav", speech[:RATE], RATE)
    table = run(sys.executable, ROOT / "tools/evaluate/damage_table.py", tmp_path, "--unclip", UNCLIP,
                "--kinds", "hard", "g722-speech")
    hard, g722 = ([cell.strip() for cell in row.split("|")[1:-1]] for row in table.splitlines()[2:])
    assert (hard[0], hard[2]) == ("hard", "1") and float(hard[3]) > 5
    assert g722[2:] == ["0", "", ""]
