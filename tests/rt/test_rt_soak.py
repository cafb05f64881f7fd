"""A short soak, and proof that its probe can fail."""
from rt_support import clipped, music, wait_for
from soak import soak


def test_a_short_soak_finds_no_fault():
    # How much of the flood gets through depends on what else the machine is doing.
    assert soak(seconds=6, hogs=2, seed=1, least_message_rate=100) == []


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
