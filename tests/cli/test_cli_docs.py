"""The commands that docs/files.md and --help show do work."""
import re

import pytest
from cli_support import ROOT, clipped, ffmpeg, json_lines, music, shell, unclip, write

PAGE = "".join((ROOT / "docs" / name).read_text() for name in ("files.md", "scan.md"))
FILE_COMMANDS = ["restore", "scan", "degrade", "compare"]


@pytest.fixture(scope="module")
def show(tmp_path_factory):
    folder = tmp_path_factory.mktemp("show")
    ffmpeg("-i", write(folder / "show.wav", clipped()), folder / "show.m4a")
    return folder / "show.m4a"


@pytest.fixture
def desk(tmp_path, show):
    """A folder with the files that the examples name."""
    (tmp_path / "archive").mkdir()
    for name in ("interview.wav", "archive/news.flac", "clipped.wav", "repaired.wav"):
        write(tmp_path / name, clipped(), "PCM_16")
    write(tmp_path / "clean.wav", music(), "PCM_16")
    (tmp_path / "show.m4a").symlink_to(show)
    return tmp_path


@pytest.mark.parametrize("script", re.findall(r"```sh\n(.*?)```", PAGE, re.S), ids=lambda script: script[:40])
def test_manual_commands_run(desk, script):
    assert "warning: not kept" not in shell(script, desk).stderr


@pytest.mark.parametrize("command", [[], *([name] for name in FILE_COMMANDS)], ids=str)
def test_help_examples_run(desk, command):
    examples = unclip(*command, "--help").stdout.decode().split("Examples:\n")[1].split("\n\n")[0].splitlines()
    assert len(examples) >= 2
    shell("\n".join(examples), desk)


@pytest.mark.parametrize("command", FILE_COMMANDS)
def test_manual_names_every_option(command):
    options = unclip(command, "--help").stdout.decode().split("Options:\n")[1].split("\n\n")[0]
    flags = re.findall(r"^  (--[a-z-]+)", options, re.M)
    assert flags and [flag for flag in flags if f"`{flag}" not in PAGE] == []


def test_manual_names_every_key_of_json(desk):
    keys = {key for words in ("scan interview.wav", "degrade --sdr 9 clean.wav out.wav", "compare clean.wav out.wav",
                              "compare clean.wav out.wav out.wav")
            for key in json_lines(*words.split(), cwd=desk)[0]}
    assert [key for key in keys if f"`{key}`" not in PAGE] == []
