"""The kernels on CPUs that this machine is not, under qemu-user."""
import os
import platform
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

HERE = Path(__file__).resolve().parent
TESTS = HERE.parent
BUILD = TESTS.parent / os.environ.get("BUILD", "build")

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="the emulated CPUs are chosen for an x86 host")


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def arm_library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arm")
    run("meson", "setup", folder, TESTS.parent, "--cross-file", HERE / "aarch64.ini", "-Dwerror=true", "-Ddebug=false",
        "-Dauto_features=disabled")
    run("ninja", "-C", folder, "src/libunclip.a")
    return folder / "src/libunclip.a"


@pytest.mark.parametrize("name, last_test", [("kernels", "the_best_level_is_chosen_unless_another_is_named"),
                                             ("vectors", "the_c_solver_gives_what_the_trainer_gives")])
def test_neon_matches_plain_c_and_the_trainer(arm_library, tmp_path, name, last_test):
    sources = [TESTS / f"solver/test_{name}.c", TESTS / "solver/restoring.c", TESTS / "support/signals.c"]
    run("aarch64-linux-gnu-gcc", "-O1", "-static", "-D_GNU_SOURCE", f'-DDATA="{TESTS}/solver/data"', f"-I{HERE}",
        f"-I{TESTS}/support", f"-I{TESTS.parent}/src", *sources, arm_library, "-lm", "-o", tmp_path / name)
    assert run("qemu-aarch64", tmp_path / name).endswith(f"{last_test} passed\n")


@pytest.mark.parametrize("cpu, level", [("qemu64", "sse2"), ("SandyBridge", "sse2"), ("Haswell", "avx2")])
def test_an_older_x86_repairs_on_the_level_that_it_can_run(tmp_path, cpu, level):
    unclip = ["env", "UNCLIP_KERNELS=avx512", "qemu-x86_64", "-cpu", cpu, BUILD / "unclip"]
    assert f"({level} kernels" in run(*unclip, "--version")
    clean = np.sin(np.arange(600) / 5)
    clipped = clean.clip(-0.5, 0.5)
    soundfile.write(tmp_path / "in.wav", clipped, 8000, "FLOAT")
    run(*unclip, "restore", "--preset", "broadcast", "--threshold", "-6.0206", tmp_path / "in.wav",
        tmp_path / "out.wav")
    assert np.std(soundfile.read(tmp_path / "out.wav")[0] - clean) < np.std(clipped - clean) / 2
