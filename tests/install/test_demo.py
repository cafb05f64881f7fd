"""tools/demo, from its start to its files."""
import os
import re
import subprocess

import numpy as np
from cli_support import BUILD, ROOT, read, sdr, unclip


def test_the_demo_repairs_speech_live_and_leaves_its_files(tmp_path):
    done = subprocess.run([ROOT / "tools/demo", "my results"], cwd=tmp_path, env={**os.environ, "BUILD": str(BUILD)},
                          stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    results = tmp_path / "my results"
    clean, clipped, repaired = (read(results / f"{name}.wav") for name in ("clean", "clipped", "repaired"))
    before, after = sdr(clean, clipped), sdr(clean, repaired)
    assert abs(before - 10) < 0.1 and after > before + 3
    assert f"{before:.2f} dB" in done.stdout and f"{after:.2f} dB" in done.stdout
    unclipped = np.abs(clipped) < 0.9 * np.abs(clipped).max()
    assert np.array_equal(repaired[unclipped], clipped[unclipped])
    assert (results / "repair.png").read_bytes().startswith(b"\x89PNG")

    log = (results / "unclipd.log").read_text()
    assert re.search(r"\w+ kernels", unclip("--version").stdout.decode())[0] in log
    assert re.search(r"threshold.* -\d", log) and re.search(r"lambda.* 0\.002", log)
