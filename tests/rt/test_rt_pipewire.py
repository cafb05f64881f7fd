"""Where PipeWire differs from jackd."""
import os

import pytest
from rt_support import UNCLIPD, FaultyDaemon, clipped, end, has_real_time, music, run, wait_for


def test_it_repairs_and_recovers(pipewire, start, probe):
    daemon = start(pipewire, "--wait", "--in", "probe-source:1,probe-source:2", until="waiting for a JACK server")
    for life in (1, 2):
        pipewire.start()
        daemon.expect("ready: JACK client unclip at 48000 Hz", life)
        running = probe(pipewire, clipped(music()), "unclip:")
        delay = daemon.status()["feeds"][0]["delay_frames"]
        wait_for(lambda: running.counts()["latency"] == delay, "the reported latency")
        before, after = running.counts(), running.check_more(96000)
        checked, wrong, repaired = (after[key] - before[key] for key in ("checked", "wrong", "repaired"))
        # PipeWire drops the cycles of a client that a busy machine makes late. A wrong delay spoils every sample.
        assert wrong < checked / 2 and repaired > 0
        end(pipewire.process)
        daemon.expect("lost the JACK server", life)
        running.stop()


def test_a_second_daemon_of_the_same_name_is_refused(pipewire, start):
    start(pipewire.start())
    assert 'already has a client named "unclip"' in run(UNCLIPD, "--osc", "off", env=pipewire.env, status=1).stderr


@pytest.mark.skipif(not has_real_time(), reason="no right to real-time scheduling")
def test_workers_get_their_priority_at_every_start(pipewire, start):
    pipewire.start()
    for _ in range(8):
        daemon = start(pipewire)
        priority = int(daemon.expect(r"workers run with real-time priority (\d+)")[1])
        threads = os.listdir(f"/proc/{daemon.process.pid}/task")
        others = {os.sched_getparam(int(thread)).sched_priority for thread in threads}
        assert [os.sched_getparam(worker).sched_priority for worker in daemon.threads("unclip-worker")] == [priority]
        assert max(others) == priority + 1
        assert daemon.stop() == 0


def test_the_programme_flows_through_a_change_of_rate(pipewire, start, pilot, ini):
    listener = pilot(pipewire.start())
    daemon = start(pipewire, *ini(listener.feed() + "delay = 500\n"))
    listener.settle()
    ports_before = pipewire.tool("pw-link", "--id", "--output")
    pipewire.tool("pw-metadata", "-n", "settings", 0, "clock.force-rate", 96000)
    daemon.expect("rebuilt")
    heard = listener.settle()[0]
    assert heard["delay"] == daemon.status()["feeds"][0]["delay_frames"]
    # PipeWire drops cycles on a busy machine. A feed that started anew would be silent for 48,000 frames.
    assert heard["dead"] < 24000 and pipewire.tool("pw-link", "--id", "--output") == ports_before


def test_a_new_link_has_time_to_start_before_the_old_one_goes(pipewire, start, pilot, ini):
    """A gap proves nothing, since a busy machine drops cycles. An overlap proves the wait."""
    listener = pilot(pipewire.start())
    daemon = start(pipewire, *ini(listener.feed()))
    listener.settle()
    overlaps = 0
    for command, port in [("take-out", "pilot-source:1_1"), ("put-back", "unclip:out_1")] * 4:
        daemon.ctl(command)
        pipewire.wait_for_peers("pilot-sink:1_1", port)
        overlaps += listener.settle()[0]["doubled"] > 0
    assert overlaps >= 3


def test_an_inserted_feed_ends_up_wired_right_after_each_change(pipewire, start, pilot, ini):
    listener = pilot(pipewire.start())
    listener.link()
    text = "[feed air]\ninsert = on\n" + listener.feed()
    flag, path = ini(text)
    daemon = start(pipewire, flag, path, kind=FaultyDaemon)

    def hears(port, delayed=True):
        pipewire.wait_for_peers("pilot-sink:1_1", port)
        assert listener.settle()[0]["delay"] == (daemon.status()["feeds"][0]["delay_frames"] if delayed else 0)
    hears("unclip:air_out_1")
    daemon.ctl("take-out")
    hears("pilot-source:1_1", delayed=False)
    daemon.ctl("put-back")
    hears("unclip:air_out_1")
    for changed, port in (text + "preset = live\n", "unclip:air_out_1"), (text + "client = own\n", "own:air_out_1"):
        assert daemon.reload(path, changed)
        hears(port)
    pipewire.tool("pw-metadata", "-n", "settings", 0, "clock.force-quantum", 2048)
    daemon.expect("the period of 2048 adds")
    hears("own:air_out_1")
    assert daemon.stop() == 0
    hears("pilot-source:1_1", delayed=False)
    listener.link(tool="jack_disconnect")
    run(UNCLIPD, flag, path, "--wire-through", env=pipewire.env)
    hears("pilot-source:1_1", delayed=False)
    assert "cannot" not in daemon.log.replace("cannot lock", "")
    # There they would race with a request, and crash or deadlock now and then.
    assert daemon.latencies_from_callbacks == 0
