"""Installs a clone of the last commit as the manual says, deletes the clone, and uses what was installed."""
import contextlib
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from cli_support import ROOT, music, read, sdr, write
from manual_support import add_command, blocks, run
from rt_support import Daemon, Jack

CLEAN = music()
CLIPPED = CLEAN.clip(-0.375, 0.375)
PRESETS = sorted({path.stem for path in ROOT.glob("src/dictionary/presets/*.ucd")} - {"dct"})
# The package is built as it ships. The other builds test the rules, not the optimiser.
QUICK = {"CFLAGS": "-O0 -g0"}


def plain_environment(home):
    """Naming the compiler keeps meson from ccache, which only costs time in a new home."""
    return {"HOME": str(home), "PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8", "CC": "cc"}


def clone_into(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    subprocess.run(["git", "clone", "-q", ROOT.as_uri(), folder], check=True)
    return folder


def install_at_home(checkout, home):
    environment = plain_environment(home)
    install, exports = blocks("install.md", "In your home folder")
    run(install, checkout, {**environment, **QUICK})
    changed = run(exports + "env -0", home, environment).split("\0")[:-1]
    return home / ".local", dict(line.split("=", 1) for line in changed)


def check_package(checkout, environment):
    """tools/systemd-check runs the maintainer scripts under systemd."""
    fields = run("dpkg-deb --info build-deb/*.deb", checkout, environment)
    assert re.search(r"Depends:.* libavformat\d+", fields)
    assert {"procps", "postinst", "prerm", "postrm"} <= set(re.findall(r"\w+", fields))
    logged = run("dpkg-parsechangelog -l tools/packaging/debian/changelog -S Version", checkout, environment)
    assert f"Version: {logged}" in fields


def install_package(checkout, home):
    """apt only checks that it could install the package. dpkg then does so, under a root of its own."""
    environment = plain_environment(home)
    add_command(home / "bin", "sudo", '[ "$1" = apt ] && exec "$@" --simulate')
    script, = blocks("install.md", "As a Debian package")
    assert "Inst unclip" in run(script, checkout, {**environment, "PATH": f"{home}/bin:{environment['PATH']}"})
    root = home / "root"
    (root / "var/lib/dpkg").mkdir(parents=True)
    run(f"dpkg --root '{root}' --log /dev/null --force-depends,not-root,script-chrootless -i build-deb/*.deb", checkout,
        environment)
    check_package(checkout, environment)
    libraries = next(root.glob("usr/lib/*/pkgconfig")).parent
    return root / "usr", {**environment, "PATH": f"{root}/usr/bin:{environment['PATH']}",
                          "LD_LIBRARY_PATH": str(libraries), "LV2_PATH": str(root / "usr/lib/lv2"),
                          "LADSPA_PATH": str(root / "usr/lib/ladspa"),
                          "PYTHONPATH": str(root / "usr/lib/python3/dist-packages"),
                          "PKG_CONFIG_PATH": str(libraries / "pkgconfig"), "PKG_CONFIG_SYSROOT_DIR": str(root)}


@pytest.fixture(scope="module", params=[install_at_home, install_package])
def installed(request, tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    checkout = clone_into(home / "checkout")
    prefix, environment = request.param(checkout, home)
    shutil.rmtree(checkout)
    write(home / "clipped.wav", CLIPPED)
    CLIPPED.astype("f4").tofile(home / "clipped.f32")
    (home / "repair.c").write_text(blocks("library.md", language="c")[0])
    return SimpleNamespace(home=home, prefix=prefix, environment=environment,
                           run=lambda script: run(script, home, environment))


def restored_by_the_command(installed):
    installed.run("unclip restore --preset broadcast clipped.wav restored.wav")
    return read(installed.home / "restored.wav")


def test_the_command_restores_a_file(installed):
    assert installed.run("command -v unclip") == f"{installed.prefix}/bin/unclip\n"
    assert sdr(CLEAN, restored_by_the_command(installed)) > sdr(CLEAN, CLIPPED) + 3


def test_the_command_finds_ffmpegs_libraries(installed):
    installed.run("ffmpeg -y -i clipped.wav clipped.m4a && unclip restore clipped.m4a decoded.wav")
    assert sdr(CLIPPED, read(installed.home / "decoded.wav")[:len(CLIPPED)]) > 5


def test_the_daemon_repairs_in_a_jack_graph(installed):
    with contextlib.closing(Jack()) as jack, contextlib.ExitStack() as cleanup:
        daemon = Daemon(jack.start(), "--channels", 1, "--limit", "off", program=[installed.prefix / "bin/unclipd"])
        cleanup.callback(daemon.stop)
        daemon.expect("ready:")
        assert "<html" in daemon.get("/")
        recorded, _ = jack.play(installed.home, CLIPPED, "--freewheel", "--trim")
    assert np.array_equal(recorded, restored_by_the_command(installed))


def test_hosts_find_and_load_the_plugin(installed):
    assert len(installed.run(blocks("plugin.md")[0]).split()) >= 6
    assert installed.home.as_uri() in installed.run("lv2info urn:unclip:mono | grep Binary")
    installed.run("lv2apply -i clipped.wav -o applied.wav -c limit 0 urn:unclip:mono")
    applied = read(installed.home / "applied.wav")
    latency = 1104
    assert np.array_equal(applied[latency:], restored_by_the_command(installed)[:-latency])


def test_the_window_ladspa_and_the_microphone_are_where_they_are_named(installed):
    assert Path(re.search(r"Binary: +file://(\S+window.so)", installed.run("lv2info urn:unclip:mono"))[1]).exists()
    installed.run("ffmpeg -y -i clipped.wav -af ladspa=unclip:unclip_mono:latency=1:c=c9=0 -c:a pcm_f32le ladspa.wav")
    assert np.array_equal(read(installed.home / "ladspa.wav"), restored_by_the_command(installed))
    named = re.search(r'plugin = "(.*)"', (installed.prefix / "share/unclip/unclipped-microphone.conf").read_text())[1]
    assert named in (str(installed.prefix / "lib/ladspa/unclip.so"), "/usr/lib/ladspa/unclip.so")


def test_python_finds_the_module_and_the_module_its_library(installed):
    (installed.home / "example.py").write_text(blocks("python.md", language="python")[0])
    installed.run(f"{'env -u LD_LIBRARY_PATH' if installed.prefix.name == '.local' else ''} python3 example.py")
    installed.run("unclip restore clipped.wav restored.wav")
    assert np.array_equal(read(installed.home / "repaired.wav"), read(installed.home / "restored.wav"))
    assert next(installed.prefix.rglob("py.typed")).parent.name == "unclip"


@pytest.mark.parametrize("linking", ["shared", "static"])
def test_the_manuals_example_builds_with_pkg_config_and_equals_the_command(installed, linking):
    shared, static = blocks("library.md", "An example")
    installed.run(shared if linking == "shared" else static + shared.splitlines()[1])
    assert ("[libunclip.so.0]" in installed.run("readelf -d repair")) == (linking == "shared")
    assert np.array_equal(np.fromfile(installed.home / "repaired.f32", "f4"), restored_by_the_command(installed)[:, 0])


def test_the_header_works_from_cpp(installed):
    installed.run("g++ -Wall -Wextra -Wpedantic -Werror -x c++ repair.c -o repair++ "
                  "$(pkg-config --cflags --libs unclip) && ./repair++ < /dev/null")


def test_the_library_exports_its_header_and_nothing_else(installed):
    declared = re.findall(r"^UNCLIP_API .*?(unclip_\w+)\(", (installed.prefix / "include/unclip.h").read_text(), re.M)
    library = next(installed.prefix.rglob("libunclip.so.0"))
    assert sorted(installed.run(f"nm -D --defined-only -j '{library}'").split()) == sorted(declared)
    assert set(re.findall(r"NEEDED.*\[(lib\w+)", installed.run(f"readelf -d '{library}'"))) == {"libc", "libm"}


def test_each_command_has_a_man_page_with_all_its_options_and_examples(installed):
    commands = re.findall(r"^  (\w+)  ", installed.run("unclip --help"), re.M)
    assert "restore" in commands
    for command in ["unclip", "unclipd", *(f"unclip {name}" for name in commands)]:
        page = installed.run(f"MANWIDTH=200 man --warnings -M '{installed.prefix}/share/man' {command} 2>&1")
        help_text = installed.run(f"{command} --help")
        assert "warning:" not in page and page.count("\nOPTIONS\n") <= 1
        for part in re.findall(r"--[a-z-]+", help_text) + re.findall(r"^  (unclip.*)", help_text, re.M):
            assert part in page


@pytest.mark.parametrize("line, offered", [
    ("unclip re", ["report", "restore"]),
    ("unclip restore --max", ["--max-lift"]),
    ("unclip restore --limit ", ["off", "on"]),
    ("unclip restore --preset ", PRESETS),
    ("unclip restore --quiet ", []),
    ("unclip learn --damage ", ["clip", "dropout", "noise", "quantize", "sign"]),
    ("unclip restore --dictionary dc", ["dct"]),
    ("unclip dictionary broadc", ["broadcast"]),
    ("unclip ctl du", ["dump"]),
    ("unclip ctl set lam", ["lambda", "lambda-db"]),
    ("unclipd --preset ", [name for name in PRESETS if name != "archive"]),
    ("unclipd --chan", ["--channels"]),
])
def test_bash_completes(installed, line, offered):
    words = line.split(" ")
    assert installed.run(f"""
        set +e
        source '{installed.prefix}/share/bash-completion/completions/{words[0]}'
        COMP_WORDS=({' '.join(repr(word) for word in words)}) COMP_CWORD={len(words) - 1}
        $(complete -p {words[0]} | grep -o ' _[a-z_]*') {words[0]} '{words[-1]}' '{words[-2]}'
        echo "${{COMPREPLY[@]}}"
    """).split() == offered


def test_the_unit_and_the_example_configuration_are_there_and_fit(installed):
    unit = next(installed.home.rglob("unclipd@.service")).read_text()
    program = Path(re.search(r"^ExecStart=(\S+)", unit, re.M)[1])
    assert program in (installed.prefix / "bin/unclipd", Path("/usr/bin/unclipd"))
    assert (installed.prefix / "share/doc/unclip/parameters.md").exists()
    installed.run(f"unclipd --check-config '{installed.prefix}/share/unclip/example.ini'")


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    return clone_into(tmp_path_factory.mktemp("parent") / "subprojects/unclip")


def hiding(libraries, home):
    """An environment in which meson cannot find the libraries that match a shell pattern."""
    add_command(home / "bin", "pkg-config", f'for word; do case $word in {libraries}) exit 1;; esac; done\n'
                                            'exec /usr/bin/pkg-config "$@"')
    return {**plain_environment(home), **QUICK, "PKG_CONFIG": str(home / "bin/pkg-config"), "CMAKE": "/bin/false"}


def files_to_install(build):
    return {os.path.basename(path) for path in json.loads((build / "meson-info/intro-installed.json").read_text())
            if "/tools/python/" not in path}


def test_the_library_builds_as_a_subproject_with_nothing_but_a_compiler(checkout, tmp_path):
    parent = checkout.parents[1]
    (parent / "meson.build").write_text(blocks("library.md", language="meson")[0])
    (parent / "repair.c").write_text(blocks("library.md", language="c")[0])
    CLIPPED.astype("f4").tofile(parent / "in.f32")
    run("meson setup build && ninja -C build && build/repair < in.f32 > out.f32", parent, hiding("[a-z]*", tmp_path))
    assert sdr(CLEAN[:, 0], np.fromfile(parent / "out.f32", "f4")) > sdr(CLEAN, CLIPPED) + 3
    assert files_to_install(parent / "build") == set()


def test_the_library_builds_alone(checkout, tmp_path):
    """A dry run is enough, since the subproject compiles the same files."""
    script, = blocks("install.md", "Leaving parts out")
    run(script.replace("ninja", "ninja -n"), checkout, plain_environment(tmp_path))
    files = files_to_install(checkout / "build-library")
    assert {"libunclip.a", "unclip.h", "unclip.pc"} <= files and not files & {"unclip", "unclipd", "unclip.so"}


@pytest.mark.parametrize("option, hidden, left_out", [
    ("-Dladspa=disabled", "cmocka|lilv-0|x11|libav*", {"unclipped-microphone.conf", "window.so"}),
    ("-Djack=disabled", "jack", {"unclipd"}),
    ("-Dtools=disabled", "cairo", {"unclip", "window.so"}),
    ("-Dlv2=disabled -Dhttp=disabled", "lv2|libmicrohttpd", {"unclip.ttl", "window.so"}),
])
def test_a_part_that_is_left_out_takes_only_itself_along(checkout, tmp_path, option, hidden, left_out):
    run(f"meson setup '{tmp_path}/build' {option}", checkout, hiding(hidden, tmp_path))
    parts = {"unclip", "unclipd", "unclip.ttl", "window.so", "unclipped-microphone.conf"}
    assert parts - files_to_install(tmp_path / "build") == left_out
