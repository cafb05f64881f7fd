"""A short soak, and proof that its probe can fail."""
from rt_support import clipped, music, wait_for
from soak import soak


def test_a_short_soak_finds_no_fault():
    assert soak(seconds=6, hogs=0, seed=1, periods=(1024, 512), real_time=False) == []


def test_the_pilot_tells_dead_air_and_doubled_audio(jack, start, pilot, ini):
    listener = pilot(jack)
    wait_for(lambda: listener.take()[0]["dead"])
    start(jack, *ini(listener.feed()))
    listener.settle()
    listener.link()
    wait_for(lambda: listener.take()[0]["doubled"])


def test_the_probe_notices_lost_samples(jack, start, probe):
    start(jack)
    running = probe(jack, clipped(music()), "unclip:")
    assert running.check_more(1)["wrong"] == 0
    jack.tool("jack_disconnect", "probe-source:2", "unclip:in_2")
    assert wait_for(lambda: running.counts()["wrong"])
