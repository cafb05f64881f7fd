"""The commands that the manual's pages on files and --help show do work."""
import re

import pytest
from cli_support import ROOT, clipped, ffmpeg, json_lines, music, names_in, shell, unclip, write

PAGE = "".join((ROOT / "docs" / name).read_text() for name in ("files.md", "formats.md", "scan.md"))
SCRIPTS = re.findall(r"```sh\n(.*?)```", PAGE, re.S)
PARALLEL, = (script for script in SCRIPTS if script.startswith("parallel"))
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


@pytest.mark.parametrize("script", [one for one in SCRIPTS if one != PARALLEL], ids=lambda script: script[:40])
def test_manual_commands_run(desk, script):
    assert "warning: not kept" not in shell(script, desk).stderr


def test_parallel_spreads_an_archive_and_takes_up_a_stopped_run(tmp_path):
    """In place of ssh, a script notes the machine and runs the command here. Like a login, it sets SHELL."""
    (tmp_path / "ssh").write_text('#!/bin/sh\necho "$1" >>logins; shift 2; SHELL=/bin/sh exec sh -c "$*"\n')
    (tmp_path / "ssh").chmod(0o755)
    (tmp_path / "machines").write_text("1/one.invalid\n1/two.invalid\n")
    for folder in "1998", "the 90's":
        (tmp_path / "archive" / folder).mkdir(parents=True)
        write(tmp_path / "archive" / folder / "take.wav", clipped(), "PCM_16")
        write(tmp_path / "archive" / folder / "clean.wav", music(), "PCM_16")
    late = tmp_path / "archive/1998/late.wav"
    late.write_bytes(b"")
    script = f"export HOME=$PWD PARALLEL_SSH=$PWD/ssh\n{PARALLEL.strip()}"
    shell(f"{script} && exit 1 || true", tmp_path)
    assert set((tmp_path / "logins").read_text().split()) == {"one.invalid", "two.invalid"}
    assert names_in(tmp_path / "repaired") == ["1998/take.wav", "the 90's/take.wav"]
    write(late, clipped(), "PCM_16")
    said = shell(script, tmp_path).stderr
    assert "wrote 1 of 3 files to repaired/1998 (1 clipped, 1 clean, 1 already done" in said and "90's" not in said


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
                              "compare clean.wav out.wav out.wav", "restore interview.wav out.wav")
            for key in json_lines(*words.split(), cwd=desk)[0]}
    assert [key for key in keys if f"`{key}`" not in PAGE] == []
