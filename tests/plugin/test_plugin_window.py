"""The window in jalv, on a private X server, worked with the pointer."""
import contextlib
import re
import signal
import subprocess

import numpy as np
import pytest
from cli_support import BUILD, music, read, write
from PIL import ImageGrab
from rt_support import Jack, end, wait_for
from test_plugin_hosts import DELAY, ENVIRONMENT

CLIPPED = music(0.5, 2, peak=0.6).clip(-0.25, 0.25)
WIDTH, HEIGHT = 800, 460
REPAIR, INPUT, WINDOW = (0xff, 0xa0, 0x33), (0x6f, 0x82, 0x99), (0x1c, 0x1f, 0x24)
# Places in the window at a scale of 1. The last two are folded away at first.
AMOUNT_HALF, BYPASS, LISTEN, MORE = (193, 416), (447, 416), (585, 416), (723, 416)
THRESHOLD, GAIN = (100, 313), (500, 343)


class Session:
    def __init__(self, cleanup, folder, *command, scale=1):
        self.folder, self.scale = folder, scale
        server = subprocess.Popen(["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0",
                                   "1700x1100x24"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        cleanup.callback(end, server)
        self.display = f":{server.stdout.readline().strip()}"
        self.jack = cleanup.enter_context(contextlib.closing(Jack())).start(synchronous=False)
        (folder / ".Xdefaults").write_text(f"Xft.dpi: {96 * scale}\n")
        self.jack.env |= {"DISPLAY": self.display, "LV2_PATH": ENVIRONMENT["LV2_PATH"], "HOME": str(folder),
                          "DBUS_SESSION_BUS_ADDRESS": "disabled:", "NO_AT_BRIDGE": "1"}
        self.jalv = self.jack.spawn(*command, "urn:unclip:stereo", stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
        cleanup.callback(end, self.jalv, signal.SIGKILL)  # the console version ignores others while it shows a window
        cleanup.callback(self.jalv.stdin.close)
        rows, columns = wait_for(self.find, "the window")
        self.origin, self.size = np.array([columns[0], rows[0]]), (len(columns), len(rows))
        wait_for(lambda: re.search(r"latency = \[ [1-9]", self.jack.tool("jack_lsp", "-l", "lv2:")))

    def screen(self):
        return np.asarray(ImageGrab.grab(xdisplay=self.display))

    def find(self):
        background = (self.screen() == WINDOW).all(2)
        rows, columns = np.flatnonzero(background.sum(1) > 8), np.flatnonzero(background.sum(0) > 8)
        return (rows, columns) if len(rows) >= HEIGHT * self.scale else None

    def pixels(self, colour, left, top, right, bottom):
        x, y = self.origin
        return np.count_nonzero((self.screen()[y + top:y + bottom, x + left:x + right] == colour).all(2))

    def at(self, place):
        return ["mousemove", *(self.origin + np.multiply(place, self.scale))]

    def click(self, place, button=1, times=1):
        self.jack.tool("xdotool", *self.at(place), "click", "--repeat", times, "--delay", 1, button)

    def player(self, audio, *flags):
        return [BUILD / "rt/play-record", *flags, "--to", "lv2:in_left,lv2:in_right", "--from",
                "lv2:out_left,lv2:out_right", write(self.folder / "in.wav", audio), self.folder / "out.wav"]

    @contextlib.contextmanager
    def playing(self, audio):
        process = self.jack.spawn(*self.player(np.tile(audio, (120, 1))))
        try:
            yield
        finally:
            end(process)

    def output_for(self, audio):
        self.jack.tool(*self.player(audio, "--freewheel"))
        return read(self.folder / "out.wav")

    def hears(self, what, holds):
        """Waits until the input and the output, aligned, meet a condition."""
        wait_for(lambda: holds(CLIPPED[:-DELAY], self.output_for(CLIPPED)[DELAY:len(CLIPPED)]), what)


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


def test_it_shows_the_repair_and_its_controls_change_the_sound(cleanup, tmp_path):
    session = Session(cleanup, tmp_path, "jalv.gtk3", "--jack-name", "lv2")
    heading, outline, histogram = (0, 0, 400, 38), (48, 60, 440, 350), (690, 60, 788, 350)
    assert session.pixels(REPAIR, *outline) == 0
    with session.playing(CLIPPED):
        wait_for(lambda: session.pixels(REPAIR, *outline) > 2000 < session.pixels(INPUT, *outline), "the waveform")
        wait_for(lambda: session.pixels(REPAIR, *heading) > 50, "the finding")
        assert session.pixels(INPUT, *histogram) > 200
    with session.playing(music(0.5, 2, peak=0.2)):
        wait_for(lambda: session.pixels(REPAIR, *outline) == 0, "the clipping to leave the waveform")
        wait_for(lambda: session.pixels(REPAIR, *heading) == 0, "the finding to end")
        assert session.pixels(INPUT, *outline) > 2000

    def lift(_, out):
        return np.abs(out[4800:-4800]).max() - 0.25

    session.hears("the repair", lambda *audio: 0.3 < lift(*audio) < 0.4)
    session.jack.tool("xdotool", *session.at((360, 416)), "mousedown", 1, *session.at(AMOUNT_HALF), "mouseup", 1)
    session.hears("half of it", lambda *audio: 0.15 < lift(*audio) < 0.2)
    session.click(LISTEN)
    session.hears("it alone", lambda given, out: out.any() and not out[np.abs(given) < 0.2].any())
    session.click(BYPASS)
    session.hears("the input", np.array_equal)

    for place in (GAIN, BYPASS, LISTEN, MORE):
        session.click(place)
    session.click(AMOUNT_HALF, button=3)
    session.hears("all of it, at no gain", lambda *audio: 0.3 < lift(*audio) < 0.4)
    session.click(THRESHOLD, button=5)
    session.hears("no repair under a threshold of -0.5 dBFS", np.array_equal)
    session.click(GAIN, button=5, times=12)
    session.hears("-6 dB", lambda given, out: np.allclose(out, given * 10**(-6 / 20), atol=1e-6))
    assert end(session.jalv, signal.SIGINT) == 0


def test_it_opens_without_a_parent_and_doubles_on_a_dense_screen(cleanup, tmp_path):
    session = Session(cleanup, tmp_path, "jalv", "-s", "-n", "lv2", scale=2)
    assert session.size == (2 * WIDTH, 2 * HEIGHT)
    session.click(BYPASS)
    session.hears("the input", np.array_equal)
