"""No preset loses a tenth of a decibel unnoticed. After a deliberate change, write the new figures here."""
import numpy as np
import pytest
import soundfile
from cli_support import music, read, sdr, unclip, write

# The mean improvement in dB. Instruction sets and compilers move it by less than the tolerance.
IMPROVEMENTS = {"live": 12.03, "economy": 12.92, "broadcast": 13.32, "studio": 12.63, "archive": 13.29}
TOLERANCE = 0.05


def recordings():
    """Speech from alsa-utils and synthetic stereo, clipped heavily and lightly."""
    for name, share in [("Front_Left", 0.15), ("Front_Right", 0.3), ("Rear_Center", 0.3), ("Side_Left", 0.6)]:
        speech = soundfile.read(f"/usr/share/sounds/alsa/{name}.wav", always_2d=True)[0]
        yield speech, share * np.abs(speech).max()
    noisy = music(0.5, 2) + np.random.default_rng(1).normal(0, 0.01, (24000, 2))
    yield from ((noisy, level) for level in (0.3, 0.7))


@pytest.mark.parametrize("preset", IMPROVEMENTS)
def test_a_preset_improves_as_much_as_it_did(tmp_path, preset):
    improvements = []
    for clean, level in recordings():
        clipped = read(write(tmp_path / "in.wav", clean.clip(-level, level)))
        unclip("restore", "--preset", preset, "--threshold", 20 * np.log10(level), "in.wav", "out.wav", cwd=tmp_path)
        improvements.append(sdr(clean, read(tmp_path / "out.wav")) - sdr(clean, clipped))
    assert np.mean(improvements) == pytest.approx(IMPROVEMENTS[preset], abs=TOLERANCE)
