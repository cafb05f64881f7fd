"""Alarms, and where their edges go."""
import json
import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest
from rt_support import LEVEL, clipped, music, read_wav, wait_for

HOSTILE_NAME = "a $(touch pwned) `touch pwned` \"b\" \\ ;é"


def test_an_edge_reaches_the_json_log_subscribers_metrics_and_the_command(jack, start, probe, ini, tmp_path):
    daemon = start(jack, *ini(f"""
        log = json
        on-alarm = cd {tmp_path} && env > draft.$$ && mv draft.$$ "$UNCLIP_ALARM-$UNCLIP_STATE"
        [feed {HOSTILE_NAME}]
        clipping-raise = 0.3
        clipping-clear = 0.1
        unconnected-alarm = off"""))
    osc, address = daemon.osc(), f"/unclip/feed/{HOSTILE_NAME}/alarm/clipping"
    osc.send("/unclip/subscribe/alarms")
    osc.until(address, 0)
    source = probe(jack, np.clip(music(), [-1, -LEVEL], [1, LEVEL]), f"unclip:{HOSTILE_NAME}_")
    said = osc.until(address, 1)[1]
    assert re.fullmatch(r"\d+\.\d\d % of channel 2's samples are clipped \(flat, at -12.0 dBFS\)", said)
    assert [value for name, value in daemon.metrics().items()
            if re.match('unclip_alarm{.*alarm="clipping"', name)] == [1]
    source.stop()
    osc.until(address, 0)

    daemon.expect('"state":"cleared"')
    edges = [line for line in map(json.loads, daemon.log.splitlines()) if "alarm" in line]
    assert [(edge["feed"], edge["alarm"], edge["state"]) for edge in edges] == \
        [(HOSTILE_NAME, "clipping", "raised"), (HOSTILE_NAME, "clipping", "cleared")]
    assert edges[0]["message"] == said and edges[0]["time"] < edges[1]["time"]
    wait_for((tmp_path / "clipping-cleared").exists)
    facts = dict(re.findall(r"^UNCLIP_(\w+)=(.*)", (tmp_path / "clipping-raised").read_text(), re.M))
    assert (facts["FEED"], facts["CHANNEL"], facts["MESSAGE"], facts["NAME"]) == (HOSTILE_NAME, "2", said, "unclip")
    assert float(facts["VALUE"]) == pytest.approx(float(said.split()[0]), abs=0.01)
    assert not (tmp_path / "pwned").exists()


def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().split()[2] != "Z"


def test_a_command_that_hangs_holds_nothing_up_and_is_killed_with_its_children(jack, start, tmp_path):
    daemon = start(jack, "--silence-raise", 0, "--unconnected-raise", 0.2, "--on-alarm-timeout", 1.5,
                   "--on-alarm", f"sleep 100 & echo $! >> {tmp_path}/pids; wait")
    daemon.expect("the alarm command timed out", 2)
    assert daemon.log.index("alarm unconnected raised") < daemon.log.index("timed out")
    pids = (tmp_path / "pids").read_text().split()
    assert len(pids) == 2
    wait_for(lambda: not any(map(is_running, pids)))
    wait_for(lambda: daemon.metrics()["unclip_alarm_command_failures_total"] == 2)


def test_silence_is_raised_disarmed_and_cleared(jack, start, probe, ini):
    daemon = start(jack, *ini("[feed a]\n[feed b]\n"), "--silence-raise", 0.2, "--silence-clear", 0)
    daemon.expect(r"\[[ab]\] alarm silence raised: the input stays under -60.0 dBFS", 2)
    daemon.osc().send("/unclip/feed/a/armed", 0)
    daemon.expect(r"\[a\] alarm silence cleared: disarmed")
    probe(jack, music(), "unclip:b_")
    daemon.expect(r"\[b\] alarm silence cleared: the input peaks at")
    assert daemon.log.count("[a] alarm silence raised") == 1
    daemon.osc().send("/unclip/feed/a/armed", 1)
    daemon.expect(r"\[a\] alarm silence raised", 2)


def test_sustained_limiting_names_a_gain_that_ends_it(jack, start, probe):
    daemon = start(jack, "--gain", 10, "--fit", "off", "--limiting-raise", 1.2)
    probe(jack, music(), "unclip:")
    advice = daemon.expect(r"alarm limiting raised: the limiter cuts 4.0 dB; set gain to (\S+) dB")[1]
    assert 5.4 < float(advice) < 20 * np.log10(2)


def test_loud_clean_music_shows_no_symptom_of_any_alarm(jack, start, probe):
    daemon = start(jack, "--clipping-raise", 0, "--limiting-raise", 0)
    probe(jack, music(peak=0.999), "unclip:").check_more(96000)
    assert "alarm" not in daemon.log
    assert daemon.status()["feeds"][0]["state"] == "clean"


def test_a_clipping_alarm_saves_aligned_audio_before_and_after_repair_under_a_quota(jack, start, probe, tmp_path):
    old, older, foreign = (tmp_path / name for name in (
        "unclip-20200102T000000.000Z-x-before.wav", "unclip-20200101T000000.000Z-x-before.wav", "interview.wav"))
    for path in (old, older, foreign):
        path.write_bytes(bytes(200_000))
    daemon = start(jack, "--capture-dir", tmp_path, "--capture-quota", 1, "--capture-before", 0.6,
                   "--capture-after", 0.3, "--clipping-raise", 0.7, "--delay", 200)
    # On a busy machine the server's clock runs slow, and the alarm's time does not show how much audio has come.
    wait_for(lambda: daemon.status()["feeds"][0]["channels"][0]["samples"] > 48000)
    probe(jack, clipped(music()), "unclip:")
    stem = daemon.expect(r"saved 0.9 s around the clipping as (.*)-before.wav and -after.wav")[1]
    before, after = read_wav(f"{stem}-before.wav"), read_wav(f"{stem}-after.wav")
    assert before.shape == after.shape == (43200, 2)
    reliable = np.abs(before) < 0.9 * LEVEL
    assert np.array_equal(before[reliable], after[reliable])
    assert np.abs(before).max() == LEVEL < np.abs(after).max() / 1.2
    assert (old.exists(), older.exists(), foreign.exists()) == (True, False, True)
    assert sum(os.path.getsize(path) for path in tmp_path.glob("unclip-*")) <= 1e6


def test_a_capture_larger_than_the_quota_is_refused(jack, start, probe, tmp_path):
    daemon = start(jack, "--capture-dir", tmp_path, "--capture-quota", 0.1, "--capture-after", 0.3,
                   "--clipping-raise", 0)
    probe(jack, clipped(music()), "unclip:")
    daemon.expect("cannot save the audio around the clipping: .* more than capture-quota")
    assert not list(tmp_path.iterdir())


def test_each_fault_raises_its_own_alarm_and_no_other(jack, start, probe, ini):
    programme = music()
    tick = np.zeros_like(programme)
    tick[1000] = 0.003
    faults = {"dead": programme * [1, 0], "inverted": programme * [1, -1], "offset": np.full_like(programme, 0.2),
              "tick": tick, "hot": music(peak=0.95), "fine": programme}
    daemon = start(jack, *ini("".join(f"[feed {name}]\n" for name in faults)), "--peak-level", -1,
                   "--unconnected-alarm", "off", *(f"--{alarm}-{time}={seconds}" for time, seconds in
                                                   (("raise", 2), ("clear", 0.2))
                                                   for alarm in ("silence", "dead-channel", "phase")))
    sources = [probe(jack, audio, f"unclip:{name}_") for name, audio in faults.items()]
    daemon.expect(r"\[dead\] alarm dead-channel raised: channel 2 stays under -60.0 dBFS while the feed has sound")
    daemon.expect(r"\[inverted\] alarm phase raised: channels 1 and 2 are out of phase, with a correlation of -0.9")
    daemon.expect(r"\[hot\] alarm peak raised: channel \d peaks at -(0.\d|1.0) dBTP")
    expected = {"dead": ["dead-channel"], "inverted": ["phase"], "offset": ["silence"], "tick": ["silence"],
                "hot": ["peak"], "fine": []}

    def raised():
        return {feed["name"]: [alarm["alarm"] for alarm in feed["alarms"]] for feed in daemon.status()["feeds"]}
    wait_for(lambda: raised() == expected)
    heard = daemon.status()["feeds"][0]["channels"][0]["samples"]
    wait_for(lambda: daemon.status()["feeds"][0]["channels"][0]["samples"] > heard + 2 * 48000)
    assert raised() == expected and not re.search(r"\[(offset|tick)\] alarm silence cleared", daemon.log)
    for source in sources[:2]:
        source.stop()
    probe(jack, programme, "unclip:dead_", "unclip:inverted_")
    daemon.expect(r"\[dead\] alarm dead-channel cleared")
    daemon.expect(r"\[inverted\] alarm phase cleared")


def dense_master():
    """Pink noise, which hides the clipping of one sample in 70."""
    spectrum = np.fft.rfft(np.random.default_rng(1).standard_normal((48000, 2)), axis=0)
    audio = np.fft.irfft(spectrum / np.sqrt(np.arange(len(spectrum)) + 20)[:, None], axis=0)
    return clipped(audio * LEVEL / np.quantile(np.abs(audio), 0.985))


def test_worse_clipping_announces_itself_and_only_that_counts_as_distortion(jack, start, probe, tmp_path):
    daemon = start(jack, "--clipping-raise", 2.5, "--clipping-clear", 60, "--distortion-level", 2,
                   "--on-alarm", f'echo "$UNCLIP_ALARM $UNCLIP_STATE $UNCLIP_REASON" >> {tmp_path}/told')
    song = probe(jack, dense_master(), "unclip:")
    daemon.expect("alarm clipping raised")
    song.stop()
    assert "distortion" not in daemon.log
    probe(jack, clipped(music()), "unclip:")
    daemon.expect(r"alarm clipping raised: worse, now (annoying|severe): ")
    daemon.expect(r"alarm distortion raised: (annoying|severe) \(\d.\d\): ")
    assert "cleared" not in daemon.log
    wait_for(lambda: "clipping raised worse\n" in (tmp_path / "told").read_text())


def test_clipping_counts_under_a_threshold_that_misses_it(jack, start, probe):
    daemon = start(jack, "--threshold", -3, "--clipping-raise", 0.3)
    probe(jack, clipped(music()), "unclip:")
    daemon.expect(r"alarm clipping raised: .* \(flat, at -12.0 dBFS\)")
    assert daemon.status()["feeds"][0]["channels"][0]["damaged_samples"] == 0


def test_samples_that_are_no_numbers_are_counted_in_the_log(jack, start, tmp_path):
    daemon = start(jack)
    audio = music(0.2)
    audio[5000:5003, 1] = np.nan, np.inf, -np.inf
    jack.play(tmp_path, audio)
    daemon.expect(r"warning: channel 2: [1-3] input samples were NaN or infinite")
    assert "channel 1" not in daemon.log


def test_the_capture_of_a_silence_holds_the_moment_when_the_programme_stopped(jack, start, probe, tmp_path):
    daemon = start(jack, "--capture-dir", tmp_path, "--capture-before", 0.5, "--capture-after", 0.5,
                   "--silence-raise", 1.5)
    source = probe(jack, music(), "unclip:")
    wait_for(lambda: daemon.status()["feeds"][0]["loudness_lufs"] is not None)
    heard = daemon.status()["feeds"][0]["channels"][0]["samples"]
    wait_for(lambda: (feed := daemon.status()["feeds"][0])["channels"][0]["samples"] > heard + 48000
             and not feed["alarms"])
    earlier = len(re.findall("around the silence", daemon.log))
    source.stop()
    stem = daemon.expect(r"saved 1.0 s around the silence as (.*)-before.wav", earlier + 1)[1]
    assert np.flatnonzero(read_wav(f"{stem}-before.wav")[:, 0])[-1] / 48000 == pytest.approx(0.5, abs=0.25)


def test_commands_of_one_alarm_keep_their_order_up_to_removal_and_exit(jack, start, ini, tmp_path):
    head = ("on-alarm = [ $UNCLIP_STATE = raised ] && sleep 0.7; "
            f"echo $UNCLIP_STATE $UNCLIP_REASON >> {tmp_path}/$UNCLIP_FEED\n[feed stays]\n")
    flags = ini(head + "[feed goes]\n")
    daemon = start(jack, *flags, "--unconnected-raise", 0, "--silence-alarm", "off")
    daemon.expect("alarm unconnected raised", 2)
    assert daemon.reload(flags[1], head)
    daemon.expect(r"\[goes\] alarm unconnected cleared: the feed was removed")
    assert daemon.stop(signal.SIGINT) == 0
    assert "[stays] alarm unconnected cleared: the daemon exits" in daemon.log
    assert (tmp_path / "goes").read_text() == "raised\ncleared removed\n"
    assert (tmp_path / "stays").read_text() == "raised\ncleared exit\n"


def test_a_command_s_output_is_bounded_and_keeps_the_json_log_valid(jack, start):
    daemon = start(jack, "--log", "json", "--unconnected-raise", 0, "--silence-alarm", "off", "--on-alarm",
                   r"""printf 'a "b" \\ \377\033\n' >&2; yes | head -c 200000""")
    daemon.expect(r"the rest of the alarm command's 200011 bytes of output is left out")
    said = [line["message"] for line in map(json.loads, daemon.log.splitlines()) if "command says" in line["message"]]
    assert said[:2] == ['the alarm command says: a "b" \\ ??', "the alarm command says: y"] and len(said) == 10
