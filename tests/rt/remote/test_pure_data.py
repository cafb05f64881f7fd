"""The shipped patch, run by Pure Data."""
import re
import subprocess

import pytest
from rt_support import SHARE, clipped, end, music, wait_for

WATCHED = ("feed-name", "feed-state", "feed-notes", "peak-in-2", "clipped-samples-1", "alarm-clipping", "amount-now")


def test_the_patch_controls_and_shows_one_feed(jack, start, probe, ini, tmp_path, cleanup):
    daemon = start(jack, *ini("[feed news]\n[feed Studio é]\nclipping-raise = 0\n"))
    probe(jack, clipped(music()), "unclip:Studio é_")
    patch = (SHARE / "unclip.pd").read_text()
    assert set(re.findall(r" alarm-([a-z-]+) ", patch)) == set(re.findall(r'alarm="(.+?)"', daemon.get("/metrics")))
    (tmp_path / "unclip.pd").write_text(patch.replace("127.0.0.1 9733", f"127.0.0.1 {daemon.osc_port}"))
    # A second patch prints what the displays are sent, and works the controls once the feed has been found.
    objects = [f"obj 0 0 {text}" for name in WATCHED for text in (f"r {name}", f"print {name}")]
    objects += ["obj 0 0 r feed-name", "obj 0 0 select Studio_e", "obj 0 0 delay 0",
                r"msg 0 0 \; amount 40 \; threshold-offset -1.5 \; threshold -7.5 \; lambda 0.01 \; bypass 1"]
    links = [f"connect {i} 0 {i + 1} 0" for i in (*range(0, len(objects), 2), len(objects) - 3)]
    (tmp_path / "user.pd").write_text("#N canvas 0 0 9 9 12;\n" + "".join(f"#X {line};\n" for line in objects + links))
    console = tmp_path / "console"
    with console.open("w") as stderr:
        cleanup.callback(end, subprocess.Popen(
            ["pd", "-nogui", "-noaudio", "-nomidi", "-nrt", "-noprefs", "-open", "unclip.pd", "-open", "user.pd",
             "-send", "to-feed 2"], stderr=stderr, cwd=tmp_path))

    def shown(name):
        return ["", *re.findall(rf"^{name}: (?:symbol |label )?(.*)\n", console.read_text(), re.M)][-1]

    for change in ("amount set to 40", "threshold-offset set to -1.5", "threshold set to -7.5", "lambda set to 0.01",
                   "bypass set to on"):
        daemon.expect(rf"\[Studio é\] {change} ")
    wait_for(lambda: shown("alarm-clipping") == "1" and shown("amount-now") == "40" and "bypass" in shown("feed-notes"))
    wait_for(lambda: shown("feed-state") == "clipping" and float(shown("clipped-samples-1") or 0) > 0)
    assert float(shown("peak-in-2")) == pytest.approx(-12.04, abs=0.01)
    assert float(shown("clipped-samples-1")) <= daemon.status()["feeds"][1]["channels"][0]["clipped_samples"] * 1.0001
    assert not re.search(r"\[news\] .* set to", daemon.log) and "error" not in console.read_text()
