"""unclip dictionary, and what docs/learning.md, docs/library.md and --help show."""
import re
import subprocess

import numpy as np
import pytest
from cli_support import BUILD, ROOT, TIMEOUT, clipped, floats, json_lines, music, sdr, shell, unclip, write
from manual_support import blocks
from PIL import Image

PAGE = (ROOT / "docs/learning.md").read_text()
DATA = ROOT / "tests/learn/data"


def test_the_facts_of_a_file_and_of_a_preset():
    facts = json_lines("dictionary", DATA / "dense-1.ucd")[0]
    assert {"kind": "dense", "frame": 20, "atoms": 24, "sparsity": 3, "made_for_hz": 16000, "rate_hz": 16000,
            "bytes": 1964, "squared_norm": 2.6622}.items() <= facts.items()
    assert [key for key in facts if f"`{key}`" not in PAGE] == []
    facts = json_lines("dictionary", "--rate", 96000, "broadcast")[0]
    assert {"kind": "fourier", "frame": 4096, "delay": 2208, "sparsity": None, "live": True}.items() <= facts.items()
    assert "files only" in unclip("dictionary", "archive").stdout.decode()
    assert re.search(r"Frame: +256 samples, 16.0 ms", unclip("dictionary", "--rate", 16000, "dct").stdout.decode())


def picture_of(folder, name):
    unclip("dictionary", "--picture", folder / "atoms.png", name)
    return np.asarray(Image.open(folder / "atoms.png").convert("RGB")).astype(int)


def test_the_dcts_spectra_are_drawn_as_a_rising_line(tmp_path):
    spectra = picture_of(tmp_path, "dct")[-436:-56, 90:1240].sum(2)
    darkest = spectra.argmin(0)
    assert np.corrcoef(darkest, np.arange(len(darkest)))[0, 1] < -0.999


@pytest.mark.parametrize("name", ["live", DATA / "dense-1.ucd"], ids=["fourier", "dense"])
def test_waveforms_are_drawn(tmp_path, name):
    pixels = picture_of(tmp_path, name)
    assert np.sum(pixels[..., 2] - pixels[..., 0] > 80) > 3000


@pytest.mark.parametrize("words, status, cause", [
    ("", 2, "takes one .ucd file"),
    ("--rate 100 dct", 2, "8000 to 192000"),
    ("--picture cut.ucd dct", 2, "ends in .png"),
    ("absent.ucd", 1, "No such file"),
    ("cut.ucd", 1, "is damaged"),
    ("--picture absent/atoms.png dct", 1, "No such file"),
])
def test_a_refusal_names_its_cause(tmp_path, words, status, cause):
    (tmp_path / "cut.ucd").write_bytes((DATA / "dense-1.ucd").read_bytes()[:-4])
    assert cause in unclip("dictionary", *words.split(), status=status, cwd=tmp_path).said


def test_the_examples_of_the_help_and_the_manual_run_and_every_option_is_named(tmp_path):
    (tmp_path / "archive").mkdir()
    for name in "interview.wav", "archive/news.flac":
        write(tmp_path / name, clipped(0.012), "PCM_16")
    script = blocks("learning.md")[0]
    for command in "learn", "dictionary":
        text = unclip(command, "--help").stdout.decode()
        script += text.split("Examples:\n")[1].split("\n\n")[0] + "\n"
        assert [flag for flag in re.findall(r"^  (--[a-z-]+)", text, re.M) if f"`{flag}" not in PAGE] == []
    shell(script, tmp_path)
    assert {"station.ucd", "atoms.png", "voice.ucd"} <= {path.name for path in tmp_path.iterdir()}


def test_the_library_example_learns_and_restores(tmp_path):
    (tmp_path / "learn.c").write_text(blocks("library.md", "Sparse coding and learning", "c")[0])
    shell(f"cc -Wall -Wextra -Werror -I'{ROOT}/src' learn.c -o learn -L'{BUILD}/src' -Wl,-rpath,'{BUILD}/src' -lunclip",
          tmp_path)
    clean = music(0.512, rate=16000)[:, 0]
    damaged = clean.clip(-0.5, 0.5)
    output = subprocess.run("./learn", input=floats(damaged), cwd=tmp_path, capture_output=True, check=True,
                            timeout=TIMEOUT).stdout
    assert sdr(clean, np.frombuffer(output, "<f4")) > sdr(clean, damaged) + 3
    assert json_lines("dictionary", tmp_path / "learned.ucd")[0]["made_for_hz"] == 16000
