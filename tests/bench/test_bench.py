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
    assert [line["dictionary"] for line in lines] == ["live", "broadcast", "studio", "archive"]
    assert lines[-1]["live_channels"] is None
    for line in lines[:-1]:
        most = 2 * 0.75 / line["core_share_per_channel"]
        assert most * 0.99 - 4 <= line["live_channels"] <= most * 1.01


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
