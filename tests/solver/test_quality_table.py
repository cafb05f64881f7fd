"""The commands and the measures behind docs/quality.md and docs/level.md."""
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tools/evaluate"))

import measures  # noqa: E402
import perceptual  # noqa: E402

RATE = 48000


def tone(hertz, amplitude):
    return amplitude * np.sin(2 * np.pi * hertz * np.arange(RATE // 4) / RATE)[:, None]


@pytest.mark.parametrize("target", [1, 10, 40])
def test_the_clip_level_leaves_the_sdr_that_was_asked_for(target):
    clean = tone(220, 0.5) + tone(347, 0.3)
    level = measures.clip_level(clean, target)
    assert measures.sdr(clean, clean.clip(-level, level)) == pytest.approx(target, abs=0.001)


def test_noise_to_mask_counts_an_error_far_from_the_sound_for_more():
    clean = tone(1000, 0.5)
    near, far, louder = (measures.noise_to_mask(clean, clean + error, RATE)
                         for error in (tone(1050, 0.01), tone(5000, 0.01), tone(5000, 0.1)))
    assert far > near + 30
    assert louder == pytest.approx(far + 20, abs=0.01)


def test_the_table_sets_presets_beside_adeclip_and_published_figures(tmp_path):
    soundfile.write(tmp_path / "chord.flac", tone(220, 0.4) + tone(347, 0.3) + tone(523, 0.2), RATE)
    (tmp_path / "published.tsv").write_text("method\t20\t30\nsome method\t4.5\t5.25\n")
    output = subprocess.run([ROOT / "tools/evaluate/quality_table.py", tmp_path, "--levels", "20",
                             "--methods", "live", "adeclip", "--published", tmp_path / "published.tsv",
                             "--plot", tmp_path / "gain.png"], check=True, capture_output=True, text=True).stdout
    rows = [line.split("|") for line in output.split("\n\n")[0].splitlines()[3:]]
    gains = {row[1].strip(): float(row[2]) for row in rows}
    assert list(gains) == ["live", "adeclip", "some method"]
    assert gains["live"] > 10 and gains["some method"] == 4.5
    assert (tmp_path / "gain.png").read_bytes().startswith(b"\x89PNG")


def test_loudness_reads_the_standard_tone():
    """EBU Tech 3341: 1 kHz at -23 dBFS on both channels is -23 LUFS."""
    stereo = np.tile(tone(1000, 10 ** (-23 / 20)), (8, 2))
    assert perceptual.loudness(stereo, RATE) == pytest.approx((-23, -23), abs=0.1)


def test_the_level_table_shows_that_the_fit_keeps_the_level_and_leaves_no_clipping(tmp_path):
    chord = sum(np.sin(hertz * np.arange(2 * RATE) / RATE * 2 * np.pi) for hertz in (220, 347, 523.3))
    soundfile.write(tmp_path / "chord.flac", chord / 4, RATE)
    output = subprocess.run([ROOT / "tools/evaluate/level_table.py", tmp_path, "--levels", "20", "--presets", "live"],
                            check=True, capture_output=True, text=True).stdout
    rows = [[cell.strip() for cell in line.split("|")] for line in output.splitlines()[2:]]
    loudness, peak, clipped = ({row[2]: float(row[column]) for row in rows} for column in (5, 6, 7))
    assert loudness["`live`, `fit off`"] < -3 and -1 < loudness["`live`"] <= 0
    assert peak["`live`, `true-peak on`"] <= 0.2
    assert clipped["the clipped input"] > 5 and clipped["`live`"] <= clipped["the clipped input"] / 10
