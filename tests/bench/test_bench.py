"""The benchmarks run and report. How fast anything is, is not tested."""
import json
import os
import re
import subprocess

import pytest
from cli_support import BUILD, ROOT, UNCLIP, music, write
from manual_support import blocks, run


def bench(*options, **environment):
    return subprocess.run([UNCLIP, "bench", *options], capture_output=True, text=True, env=os.environ | environment)


def test_bench_counts_the_channels_of_each_preset():
    lines = [json.loads(line) for line in bench("--json", "--rate", "8000", "--jobs", "2").stdout.splitlines()]
    assert [line["dictionary"] for line in lines] == ["live", "broadcast", "studio", "archive", "economy"]
    assert lines.pop(3)["live_channels"] is None
    assert all(line["live_channels"] % 2 == 0 and line["core_share_per_channel"] > 0 for line in lines)


def test_bench_promises_no_more_than_the_cpu_time_of_a_repair_allows(tmp_path):
    """Bench goes by the clock, so a busy machine may lower its count, but nothing may raise it."""
    source = write(tmp_path / "in.wav", music(3, 2).clip(-0.1, 0.1))
    before = os.times().children_user
    subprocess.run([UNCLIP, "restore", "--preset", "live", source, tmp_path / "out.wav"], check=True)
    channels_a_core = 3 * 2 / (os.times().children_user - before)
    line = json.loads(bench("--json", "--preset", "live", "--jobs", "1").stdout)
    assert line["live_channels"] <= 1 / line["core_share_per_channel"] < 2 * channels_a_core


def test_bench_names_the_kernels_and_broadcast_takes_under_a_mebibyte():
    table = bench("--preset", "broadcast", "--jobs", "1", UNCLIP_KERNELS="c").stdout
    assert table.startswith("c kernels, 1 core, 48000 Hz\n")
    assert 0 < int(re.search(r"broadcast .* (\d+) KiB", table)[1]) < 1024


def test_the_manual_forces_a_level(tmp_path):
    path = {"PATH": f"{BUILD}:{os.environ['PATH']}"}
    assert "(c kernels" in run(blocks("speed.md", "Instruction sets")[0], tmp_path, path)


@pytest.mark.parametrize("options, cause", [(["--rate", "7999"], "8000 to 192000"), (["--preset", "fast"], "'fast'"),
                                            (["in.wav"], "takes no files")])
def test_bench_refuses_a_wrong_call(options, cause):
    done = bench(*options)
    assert done.returncode == 2 and cause in done.stderr and not done.stdout


def test_the_benchmark_fills_every_row(tmp_path):
    write(tmp_path / "music.wav", music(0.2, 2, rate=8000), rate=8000)
    done = subprocess.run([ROOT / "tools/benchmark", "--rounds", "1", tmp_path], capture_output=True, text=True,
                          env={**os.environ, "BUILD": str(BUILD)})
    assert done.returncode == 0, done.stderr
    for beside in ("FFTW", "OpenBLAS, two sgemv", "OpenBLAS, two sgemm", "`adeclip=m=s`", "fully clipped", "plain C"):
        assert re.search(rf"\| {beside}[^|]*\| [\d.]+ (µs|s|%) \| [\d.]+ \|", done.stdout), beside
    assert "not installed" not in done.stdout and "The daemon's callback" in done.stdout
