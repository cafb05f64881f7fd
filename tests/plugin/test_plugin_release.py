"""What sessions saved with version 0.1.0 count on: its URIs, ports and delays."""
import json
import re
from pathlib import Path

import numpy as np
import pytest
from cli_support import read, write
from manual_support import run
from test_plugin_hosts import ENVIRONMENT

RELEASED = json.loads(Path(__file__).with_name("release-0.1.0.json").read_text())


def ports(uri, folder):
    """One line a port: its symbol, direction and, where it has them, minimum, maximum and default."""
    return [" ".join([re.search(r"Symbol: +(\w+)", text)[1], "in" if "#InputPort" in text else "out",
                      *(f"{float(n):g}" for n in re.findall(r"(?:Minimum|Maximum|Default): +(\S+)", text))])
            for text in run(f"lv2info {uri}", folder, ENVIRONMENT).split("\tPort ")[1:]]


def delay(uri, rate, folder):
    impulse = np.zeros((rate // 5, 2 if "stereo" in uri else 1))
    impulse[0] = 0.5
    write(folder / "impulse.wav", impulse, rate=rate)
    run(f"lv2apply -i impulse.wav -o delayed.wav {uri}", folder, ENVIRONMENT)
    return int(np.flatnonzero(read(folder / "delayed.wav")[:, 0])[0])


@pytest.mark.parametrize("uri", RELEASED)
def test_ports_keep_their_indices_symbols_ranges_and_defaults(tmp_path, uri):
    released = RELEASED[uri]["ports"].split(", ")
    assert ports(uri, tmp_path)[:len(released)] == released


@pytest.mark.parametrize("uri", RELEASED)
def test_delays_are_as_released(tmp_path, uri):
    assert {rate: delay(uri, int(rate), tmp_path) for rate in RELEASED[uri]["delays"]} == RELEASED[uri]["delays"]
