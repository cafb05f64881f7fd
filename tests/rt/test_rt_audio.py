"""What comes out of the daemon's ports, and when."""
import math
import os
import re
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from rt_support import LEVEL, ROOT, UNCLIPD, Jack, clipped, has_real_time, music, ports, restored, run, wait_for

needs_real_time = pytest.mark.skipif(not has_real_time(), reason="no right to real-time scheduling")


def gain_db(clean, damaged, repaired):
    return 10 * np.log10(np.sum((clean - damaged) ** 2) / np.sum((clean - repaired) ** 2))


def printed_delay(daemon, count=1):
    return int(daemon.expect(r"delay (\d+) frames", count)[1])


@pytest.mark.parametrize("period, channels, rate, flags", [
    (64, 2, 48000, []),
    (256, 2, 48000, ["--threshold", "-12.05", "--lambda", "0.01", "--gain", "9"]),
    (1024, 2, 48000, []),
    (128, 1, 44100, ["--preset", "live"]),
    (256, 3, 96000, ["--preset", "studio", "--iterations", "6"])])
def test_freewheel_equals_the_file_command_shifted_by_the_reported_delay(own_jack, start, tmp_path, period, channels,
                                                                         rate, flags):
    daemon = start(own_jack.start(rate, period), "--channels", channels, *flags)
    audio = clipped(music(0.6, rate))[:, [0, 1, 0][:channels]]
    recording, latency = own_jack.play(tmp_path, audio, "--freewheel", rate=rate)
    expected = restored(tmp_path, audio, *flags, rate=rate)
    assert latency == printed_delay(daemon)
    assert np.abs(expected).max() > 1.2 * LEVEL
    # The fit under the ceiling may begin up to a look-ahead before the peak that it hides.
    assert not recording[:latency - (800 if "--gain" in flags else 0)].any()
    assert np.array_equal(recording[latency:], expected)


def test_real_time_gains_within_1_db_of_the_file_command(jack, start, tmp_path):
    # The long delay lets the worker ride out a busy machine, on which it has no real-time rights.
    start(jack, "--delay", 500)
    # Pure tones are repaired so well that the error would hang on where the first hop happens to fall.
    clean = music(2, noise=0.06)
    recording, latency = jack.play(tmp_path, clipped(clean), "--trim")
    offline = gain_db(clean, clipped(clean), restored(tmp_path, clipped(clean)))
    assert latency == 24000
    assert offline > 3
    assert gain_db(clean, clipped(clean), recording) > offline - 1


def test_clean_audio_passes_bit_for_bit_in_real_time(jack, start, tmp_path):
    start(jack)
    audio = music(0.5, peak=0.99)
    assert jack.play(tmp_path, audio, "--trim")[0].tobytes() == audio.tobytes()


def test_hostile_samples_give_finite_output_and_meters_and_repair_resumes(jack, start, tmp_path):
    daemon = start(jack)
    audio = clipped(music(1))
    audio[5000:9000] = np.resize([np.nan, np.inf, -np.inf, 1e30, 1e-42], (4000, 2))
    recording = jack.play(tmp_path, audio, "--trim", "--freewheel")[0]
    assert np.abs(recording).max() <= 1
    assert np.abs(recording[24000:]).max() > 1.2 * LEVEL
    assert np.isfinite(list(daemon.metrics().values())).all()
    # Three of every five are NaN or infinite.
    wait_for(lambda: daemon.metrics()['unclip_invalid_samples_total{feed="main",channel="1"}'] == 2400)


def test_a_new_period_is_reported_anew_and_exactly(own_jack, start, probe):
    daemon = start(own_jack.start(period=256))
    short = printed_delay(daemon)
    running = probe(own_jack, clipped(music()), "unclip:")
    running.check_more()
    for count, (period, delay) in enumerate([(2048, short + 2048 - 256), (512, short + 512 - 256)], 2):
        own_jack.tool("jack_bufsize", period)
        assert printed_delay(daemon, count) == delay
        before, counts = running.counts(), running.check_more()
        assert (counts["latency"], counts["wrong"], counts["not_finite"]) == (delay, 0, 0)
        wait_for(lambda: running.counts()["repaired"] > before["repaired"], "repair at the new period")
        assert own_jack.latency("unclip:in_1", "playback") == delay
    daemon.expect("the period of 2048 adds 37.3 ms")


def test_overload_adds_neither_delay_nor_silence_and_raises_its_alarm(own_jack, start, probe):
    daemon = start(own_jack.start(period=512), "--overload-raise", 0.2, "--preset", "live")
    running = probe(own_jack, clipped(music()), "unclip:")
    running.check_more()
    late = 'unclip_late_hops_total{feed="main",channel="1"}'
    # On one core with a busy loop, a worker of the idle class gets almost no time.
    core = min(os.sched_getaffinity(0))
    hog = own_jack.spawn("taskset", "-c", core, "sh", "-c", "while :; do :; done")
    try:
        late_before = daemon.metrics()[late]
        for worker in daemon.threads("unclip-worker"):
            os.sched_setaffinity(worker, {core})
            os.sched_setscheduler(worker, os.SCHED_IDLE, os.sched_param(0))
        wait_for(lambda: daemon.metrics()[late] > late_before + 100, "late hops")
        daemon.expect(r"alarm overload raised: \d+ % of the repair comes too late")
        counts = running.check_more()
    finally:
        hog.kill()
        hog.wait()
    assert (counts["wrong"], counts["latency"]) == (0, printed_delay(daemon))


def test_cue_carries_the_chosen_signal_at_the_outputs_level(jack, start, tmp_path):
    daemon = start(jack, "--cue", "input", "--gain", -6)
    audio = clipped(music(0.3))
    heard = {}
    for source in ("input", "output", "repair"):
        assert daemon.ctl("set", "cue", source).stdout == f"{len(heard)}\n"
        heard[source] = jack.play(tmp_path, audio, "--trim", "--freewheel", record="cue_")[0]
    assert np.allclose(heard["input"], audio * 10 ** (-6 / 20), atol=1e-6)
    assert np.array_equal(heard["output"], restored(tmp_path, audio, "--gain", -6))
    assert np.allclose(heard["input"] + heard["repair"], heard["output"], atol=1e-6)


def test_the_log_names_the_kernels_and_the_lack_of_real_time_scheduling(jack, start):
    kernels = run(UNCLIPD, "--version").stdout.split("(")[1].split()[0]
    daemon = start(jack)
    assert f"on {kernels} kernels" in daemon.log
    assert "running without real-time scheduling" in daemon.log
    assert "(c kernels)" in run(UNCLIPD, "--version", env={"UNCLIP_KERNELS": "c"}).stdout


@needs_real_time
def test_workers_run_just_under_the_callback_with_stacks_and_code_locked(own_jack, start, ini):
    flag, path = ini("channels = 6\npreset = live\n")
    daemon = start(own_jack.start(real_time=True, flags=["-P", 20]), flag, path)
    assert daemon.reload(path, "channels = 4\npreset = live\n")
    assert [os.sched_getparam(worker).sched_priority for worker in daemon.threads("unclip-worker")] == [14, 14]
    if "cannot lock" not in daemon.log:
        maps = Path(f"/proc/{daemon.process.pid}/smaps").read_text()
        locked = [block for block in re.split(r"\n(?=[0-9a-f]+-)", maps) if re.search(r"VmFlags:.* lo", block)]
        assert any(re.match(rf"\S+ r-xp .* {UNCLIPD.resolve()}\n", block) for block in locked)
        assert sum(bool(re.search(r"\nSize: +256 kB", block)) for block in locked) == 2


@needs_real_time
def test_overload_shortens_every_feed_and_stays_under_the_kernels_real_time_limit(own_jack, start, probe, ini):
    core = min(os.sched_getaffinity(0))
    flag, path = ini("[feed 0]\n")
    daemon = start(own_jack.start(real_time=True), flag, path, "--iterations", 192, "--delay", 500, "--in",
                   ports("probe-source:"), program=["taskset", "-c", core, UNCLIPD])
    running = probe(own_jack, clipped(music()), "unclip:0_")

    def totals():
        metrics, workers = daemon.metrics(), daemon.threads("unclip-worker")
        return np.array([[metrics[f'unclip_{kind}_total{{feed="{feed}",channel="1"}}'] for feed in range(len(workers))]
                         for kind in ("hops", "shortened_hops", "late_hops")] +
                        [[int(Path(f"/proc/{tid}/schedstat").read_text().split()[0]) / 1e9 for tid in workers]])

    def measure(stretches):
        """Those totals, each second, in stretches that adjoin."""
        running.check_more()
        readings, times = [totals()], [time.monotonic()]
        for _ in range(stretches):
            time.sleep(0.4)
            readings.append(totals())
            times.append(time.monotonic())
        return np.diff(readings, axis=0) / np.diff(times)[:, None, None]

    # Medians, since a virtual machine's pause is charged to whichever worker was running.
    hops, _, _, cores = np.median(measure(3), axis=0)[:, 0]
    feeds = math.ceil(1.5 / (cores * 48000 / 256 / hops))
    assert daemon.reload(path, "".join(f"[feed {feed}]\n" for feed in range(feeds)))
    rates = measure(11)
    assert rates.mean(0)[-1].sum() < 0.9, "the kernel counts the bursts too"
    hops, shortened, late, cores = np.median(rates, axis=0)
    assert cores.sum() < 0.9 and cores.max() < 1.5 * cores.min()
    assert (shortened > hops / 2).all() and (late < hops / 10).all() and running.counts()["wrong"] == 0


def test_it_runs_on_a_real_time_server_without_rights_and_says_so(own_jack, start, tmp_path):
    no_rights = ["prlimit", "--rtprio=0", "--memlock=65536"]
    if os.geteuid() == 0:
        no_rights += ["setpriv", "--bounding-set=-sys_nice,-ipc_lock"]
    daemon = start(own_jack.start(real_time=True), program=[*no_rights, UNCLIPD])
    assert "running without real-time scheduling" in daemon.log
    assert "cannot lock the audio buffers" in daemon.log
    assert np.abs(own_jack.play(tmp_path, clipped(music(0.3)), "--freewheel")[0]).max() > 1.2 * LEVEL


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly(jack, start, number):
    daemon = start(jack, "--in", "system:capture_1,system:capture_2", "--out", "system:playback_2,system:playback_1")
    assert jack.peers("unclip:in_2") == {"system:capture_2"} and jack.peers("unclip:out_2") == {"system:playback_1"}
    assert daemon.stop(number) == 0
    wait_for(lambda: "unclip" not in jack.tool("jack_lsp"))


def test_with_no_server_the_message_says_how_to_start_one():
    absent = Jack()
    done = run(UNCLIPD, "--osc", "off", "--server", absent.name, env=absent.env, status=1)
    assert f"`jackd -n {absent.name} -d alsa`" in done.stderr and "--wait" in done.stderr


def test_a_taken_name_or_port_and_an_impossible_delay_are_refused(jack, start):
    daemon = start(jack)
    for flags, reason in [(["--osc", "off"], 'already has a client named "unclip"'),
                          (["--name", "two", "--osc", daemon.osc_port], "Address already in use"),
                          (["--name", "two", "--osc", "off", "--http", daemon.http_port], "Address already in use"),
                          (["--name", "two", "--osc", "off", "--delay", 5], "a delay of 5 ms is too short")]:
        assert reason in run(UNCLIPD, *flags, env=jack.env, status=1).stderr


@pytest.mark.parametrize("flags, reason", [
    (["--treshold", "-6"], 'did you mean "--threshold"?'),
    (["--lambda", "2"], "lambda takes 1e-06 to 1"),
    (["--threshold"], "--threshold needs a value"),
    (["--channels=0"], "channels takes a whole number from 1 to 64"),
    (["--preset", "archive"], "for files only"),
    (["--dictionary", ROOT / "src/dictionary/presets/archive.ucd"], "for files only"),
    (["--dictionary", ROOT / "LICENSE"], "LICENSE: "),
    (["--insert"], "--insert needs --in and --out"),
    (["station.ini"], "a file goes after --config")])
def test_a_wrong_call_names_its_cause(flags, reason):
    assert reason in run(UNCLIPD, "--check-config", "--osc", "off", *flags, status=2).stderr


def test_a_dictionary_file_gives_what_its_preset_gives(jack, start, tmp_path):
    start(jack, "--dictionary", ROOT / "src/dictionary/presets/live.ucd")
    audio = clipped(music(0.3))
    assert np.array_equal(jack.play(tmp_path, audio, "--trim", "--freewheel")[0],
                          restored(tmp_path, audio, "--preset", "live"))
