"""The daemon watches streams without a JACK server."""
import contextlib
import json

from rt_support import UNCLIP, clipped, music, run, wait_for, write_wav
from stream_support import NO_JACK, PASSWORD, Web, children, icecast, to_icecast, tone

PEAK = 'unclip_peak_in_dbfs{feed="web",channel="2"}'


def test_a_stream_is_lost_returns_in_another_format_and_never_shows_its_password(start, ini, tmp_path):
    with icecast() as port:
        flags = ini(f"on-alarm = env >> {tmp_path}/told\n[feed web]\nsource-lost-level = 1\nsource-lost-raise = 0\n"
                    f"source-lost-clear = 0\nsource = http://radio:{PASSWORD}@127.0.0.1:{port}/private\n")
        daemon = start(NO_JACK, *flags, "--log", "json")

        def lost():
            return daemon.metrics()['unclip_alarm{alarm="source-lost",feed="web"}']

        for connection, (rate, channels, level) in enumerate([(44100, 2, -6.5), (32000, 1, -20)], 1):
            wait_for(lost, "the alarm")
            with to_icecast(port, "private", *tone(440, rate, channels), "-af", f"volume={level + 6.5}dB"):
                daemon.expect("receiving", connection)
                wait_for(lambda: not lost(), "the alarm to clear")
                wait_for(lambda: abs(daemon.metrics().get(PEAK, 0) - level) < 1, "the tone")
                shown = "".join(map(daemon.get, ["/metrics", "/status.json", "/"])) + daemon.ctl("dump").stdout
    assert "radio:***@" in shown and "s3cr3t" not in shown + daemon.log + (tmp_path / "told").read_text()
    assert {json.loads(line).get("alarm") for line in daemon.log.splitlines()} == {None, "source-lost"}


def test_clipping_in_a_stream_raises_the_alarm_and_a_reload_restarts_only_a_changed_source(start, ini, tmp_path):
    write_wav(tmp_path / "clean.wav", music(10, 32000), 32000)
    write_wav(tmp_path / "clipped.wav", clipped(music(10, 32000)), 32000)
    with contextlib.closing(Web(tmp_path)) as web:
        web.hang = True

        def text(second):
            return (f"clipping-raise = 0.2\n[feed a]\nsource = {web.url}/clean.wav\n"
                    f"[feed b]\nsource = {web.url}/{second}\n")

        flags = ini(text("clean.wav"))
        daemon = start(NO_JACK, *flags)
        daemon.expect("receiving", 2)
        before = set(children(daemon.process.pid))
        assert daemon.reload(flags[1], text("clipped.wav"))
        daemon.expect(r"\[b\] alarm clipping raised")
        after = set(children(daemon.process.pid))
    assert len(before & after) == 1 and len(after) == 2 and "[a] alarm" not in daemon.log


def test_a_stalled_stream_has_no_readings_and_its_time_is_unknown_before_any_alarm(start, tmp_path):
    write_wav(tmp_path / "a.wav", music(3, 32000), 32000)
    with contextlib.closing(Web(tmp_path)) as web:
        web.hang = True
        daemon = start(NO_JACK, "--source", f"{web.url}/a.wav", "--source-lost-level", 60, "--history", tmp_path / "db")

        def feed():
            return daemon.status()["feeds"][0]

        wait_for(lambda: feed()["loudness_lufs"], "a reading")
        wait_for(lambda: feed()["condition"] == "no signal" and feed()["loudness_lufs"] is None, "the stall")
        daemon.stop()
    report = json.loads(run(UNCLIP, "report", "--json", tmp_path / "db").stdout)
    assert report["events"] == [] and report["feeds"][0]["unknown"][-1]["seconds"] > 0.9
    assert report["feeds"][0]["unknown"][-1]["to"] == report["to"]
