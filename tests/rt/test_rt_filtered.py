"""Clipping behind a filter, as the daemon reports it."""
import numpy as np
import pytest
from detect_support import RATE, damage_kinds, measures, voices
from rt_support import wait_for
from scipy import signal


def clipped_speech():
    clean = voices()[:3 * RATE, 0]
    level = measures.clip_level(clean, 12)
    return clean.clip(-level, level) * (0.25 / level)


def played(jack, start, probe, audio):
    daemon = start(jack, "--clipping-raise", 0.2, "--clipping-level", 0.1)
    probe(jack, np.stack([audio, audio], 1), "unclip:")
    return daemon


def test_the_kind_and_the_corner_show_everywhere(jack, start, probe):
    daemon = played(jack, start, probe, damage_kinds.low_cut(2, 150)(clipped_speech(), RATE)[0])
    daemon.expect(r"channel 1: detected filtered clipping at .*, behind a low cut at 1[3-6]\d Hz")
    daemon.expect("alarm clipping raised")
    osc, corner = daemon.osc(), pytest.approx(150, rel=0.15)
    wait_for(lambda: osc.ask("/unclip/detected/kind") == "filtered" and osc.ask("/unclip/detected/corner") == corner)
    wait_for(lambda: [(channel["kind"], channel["corner_hz"]) for channel in daemon.status()["feeds"][0]["channels"]]
             == [("filtered", corner)] * 2)
    wait_for(lambda: [value for name, value in daemon.metrics().items()
                      if name.startswith("unclip_detected_corner_hertz")] == [corner] * 2)


def test_overload_that_cannot_be_repaired_is_not_called_clean(jack, start, probe):
    audio = clipped_speech()
    for _ in range(4):  # a phase rotator
        audio = 2 * signal.lfilter(*signal.butter(1, 200, fs=RATE), audio) - audio
    daemon = played(jack, start, probe, audio)
    daemon.expect("channel 1: detected overload that cannot be repaired")
    daemon.expect("alarm clipping raised: .* cannot be repaired")
    osc = daemon.osc()
    wait_for(lambda: osc.ask("/unclip/detected/kind") == "overload")
