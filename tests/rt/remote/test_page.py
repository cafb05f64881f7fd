"""The page in Chromium, as an engineer on shift uses it. Set SCREENSHOTS to a folder to keep pictures."""
import contextlib
import os
import re
import signal
import sqlite3
import time

import numpy as np
import pytest
from browser import MARKUP, open_browser
from rt_support import LEVEL, ROOT, clipped, music, wait_for

PHONE, WALL = (390, 844), (1920, 1080)
CALM = ("Studio A", "Studio B", "News booth", "Continuity", "Playout 1", "Playout 2", "Phone-in", "Traffic",
        "Weather", "FM off air", "DAB off air", "Network feed", "Archive")
QUICK = ("--silence-raise", 1, "--silence-clear", 0, "--clipping-raise", 0, "--clipping-clear", 1,
         "--overload-alarm", "off")


class Page:
    def __init__(self, browser):
        self.browser = browser
        self.script = browser.execute_script

    def open(self, daemon, size=WALL):
        self.resize(size)
        self.browser.get(daemon.url("/"))

    def resize(self, size):
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                     {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False})

    def all(self, selector, what="innerText"):
        return self.script(f"return [...document.querySelectorAll(arguments[0])].map(e => e.{what})", selector)

    def expect(self, selector, pattern):
        return wait_for(lambda: re.search(pattern, "\n".join(self.all(selector))), f"{pattern!r} in {selector}")

    def click(self, selector):
        self.script("document.querySelector(arguments[0]).scrollIntoView({block: 'center'})", selector)
        self.browser.find_element("css selector", selector).click()

    def in_view(self, selector):
        width, height = self.script("return [document.documentElement.clientWidth, innerHeight]")
        return [box["height"] > 0 and min(box["top"], box["left"], height - box["bottom"], width - box["right"]) >= 0
                for box in self.all(selector, "getBoundingClientRect()")]

    def keep(self, name, part=None):
        if "SCREENSHOTS" in os.environ:
            self.script("arguments[0] && document.querySelector(arguments[0]).scrollIntoView()", part)
            self.browser.save_screenshot(f"{os.environ['SCREENSHOTS']}/{name}.png")


@pytest.fixture(scope="module")
def browser():
    with open_browser() as opened:
        yield opened


@pytest.fixture
def page(browser):
    yield Page(browser)
    browser.get("about:blank")
    # A daemon that is away, or a capture that is gone, is no fault of the page.
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []


@pytest.fixture
def server(own_jack):
    return own_jack.start(period=2048)


def test_sixteen_feeds_fit_one_screen_with_trouble_first(server, start, probe, ini, page):
    daemon = start(server, *ini("".join(f"[feed {name}]\n" for name in (*CALM, MARKUP, "Stadium", "Transmitter"))),
                   *QUICK, "--unconnected-alarm", "off")
    # Silence within 5 s of the transmitter's would share its row.
    apart = time.monotonic() + 7
    programmes = [probe(server, music(), *(f"unclip:{name}_" for name in names))
                  for names in (CALM[:7], (*CALM[7:], MARKUP))]
    probe(server, clipped(music()), "unclip:Stadium_")
    daemon.ctl("--feed", "Phone-in", "set", "amount", "60")
    page.open(daemon)
    wait_for(lambda: page.all(".tile .state") == ["silence", "clipping"] + ["clean"] * 14)
    assert page.all(".tile a") == ["Transmitter", "Stadium", *CALM, MARKUP] and not page.all("img")
    assert page.all("#verdict") == ["Trouble on 2 of 16 feeds"] and page.browser.title == "(2) unclip"
    page.expect("#events", r"so far\s+Stadium")
    for size, least_font in (WALL, 30), (PHONE, 14):
        page.resize(size)
        assert page.in_view(".tile") == [True] * 16
        assert page.script("return document.documentElement.scrollWidth") <= size[0]
        assert min(page.all(".tile .state", "computedStyleMap().get('font-size').value")) >= least_font
        for part in "#feeds", "#events", "#choice", "body":
            page.keep(f"{size[0]}-{part.strip('#')}", part)

    # One outage takes one row, and leaves the earlier events in sight.
    wait_for(lambda: time.monotonic() > apart)
    for programme in programmes:
        programme.process.terminate()
    page.expect("#events summary", r"so far\s+14 feeds\s+silence")
    probe(server, music(), *(f"unclip:{name}_" for name in CALM[:7]))
    page.expect("#events summary", r"14 feeds, still 7\s+silence\s+Still: .*Archive.* Over: .*Studio A")
    assert len([row for row in page.all("#events > .event") if "Stadium" in row and "clipping" in row]) >= 1
    assert len(page.all("#events > *")) < 8

    page.click(".tile[data-key=Stadium] a")
    wait_for(lambda: page.all(".feed h2") == page.all(".lane strong") == ["Stadium"])
    assert page.all(".scale span") == ["100 %", "10 %", "1 %", "0.1 %", "0.01 %"]
    assert "flat -12.0" in page.all(".meters")[0]
    assert page.all("path.repaired", "getBBox().height")[0] > page.all("path.clipped", "getBBox().height")[0] > 0
    page.keep("390-one-feed")


def test_an_event_keeps_its_worst_and_its_capture_through_a_restart(server, start, ini, page, tmp_path):
    flags = (*ini(f"[daemon]\nhistory = {tmp_path}/h.db\ncapture-dir = {tmp_path}/captures\ncapture-before = 1\n"
                  "capture-after = 1\n[feed]\nsilence-alarm = off\nunconnected-alarm = off\n"), *QUICK,
             "--delay", 1000)
    daemon = start(server, *flags)
    heavy = clipped(music(2.5, peak=2))
    share = 100 * np.mean(np.abs(heavy) == LEVEL, axis=0).max()
    began = time.monotonic()
    server.play(tmp_path, heavy)
    took = time.monotonic() - began
    daemon.expect("alarm clipping cleared")
    daemon.expect("saved .* s around")
    daemon.stop()

    page.open(start(server, *flags))
    assert float(page.expect(".event .worst", r"(\d+) %")[1]) == pytest.approx(share, abs=3)
    assert float(page.expect(".lane", r"at worst (\d+) % clipped")[1]) == pytest.approx(share, abs=3)
    assert 2 < float(page.expect(".event", r"\d:\d\d\s+([\d.]+) s\s+main.*\s+clipping")[1]) < took + 1
    assert page.all("rect.bars") and page.all(".plot .unknown")
    assert len([label for label in page.all(".axis span") if re.fullmatch(r"\d?\d:00", label)]) >= 4

    # An analyser beside the loudspeakers tells what is heard.
    page.script("""const connect = AudioNode.prototype.connect;
        AudioNode.prototype.connect = function (to) {
            if (to === this.context.destination) connect.call(this, window.ear ??= new AnalyserNode(this.context));
            return connect.call(this, to);
        };""")

    def heard():
        return page.script("""const samples = new Float32Array(2048);
            window.ear?.getFloatTimeDomainData(samples);
            return Math.max(...samples.map(Math.abs))""")

    page.click(".event .play")
    page.expect("#player-time", r"\d of [12]\.\d s")
    assert LEVEL * 0.5 < max(wait_for(heard) for _ in range(20)) < LEVEL * 1.3
    page.click("#after")
    wait_for(lambda: heard() > LEVEL * 1.5, "restored peaks")
    page.keep("1920-player")
    page.click("#before")
    wait_for(lambda: 0 < heard() < LEVEL * 1.3, "clipped peaks")

    for capture in (tmp_path / "captures").iterdir():
        capture.unlink()
    page.script("document.querySelector('.play').click()")
    page.expect("#player-time", "no such capture")
    page.click("#close")
    page.click("#earlier")
    page.expect(".lane", "not measured")


def a_day(path, now):
    """Clipped songs all day, a bad remote, an hour's downtime, and an outage that lasts longest on one feed."""
    hour, feeds = 3600, ("Music", "Talk", "Web")
    schema = (ROOT / "tests/rt/monitor/history-1.sql").read_text().partition("INSERT")[0]
    spans = (now - 25 * hour, now - 9 * hour), (now - 8 * hour, now)
    minutes = [at for since, until in spans for at in range(since, until, 60)]
    songs = [(at, at + 100, "Music", "clipping", "cleared", 0.8, "%", 0.5, "inaudible") for at in minutes[::9]]
    remote = now - 20 * hour + 1, now - 20 * hour + 43, "Music", "clipping", "cleared", 73, "%", 3.9, "severe"
    outage = [(now - 3 * hour, now - 3 * hour + lasted, feed, kind, "cleared", None, "", None, None)
              for feed, lasted in zip(feeds, (300, 300, 1800)) for kind in ("silence", "unconnected")]
    phase = now - 14 * hour, now - 12 * hour, "Talk", "phase", "cleared", -0.9, "", None, None
    with contextlib.closing(sqlite3.connect(path)) as history, history:
        history.executescript(schema)
        history.executemany("INSERT INTO watched VALUES (?, ?, ?)",
                            [(*span, feed) for span in spans for feed in ("", *feeds)])
        history.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, 1, NULL, ?, ?, ?, ?, '', NULL)",
                            [*songs, remote, phase, *outage])
        history.executemany("INSERT INTO minutes VALUES (?1, ?1 + 60, 'Music', 0.1, ?2, 0.1, ?3, 0, 0, -14, 0)",
                            [(at, *((73, 3.9) if at == remote[0] - 1 else (0.8, 0.5))) for at in minutes])
    return "".join(f"[feed {feed}]\n" for feed in feeds)


def test_last_night_s_trouble_stands_out_from_a_day_of_clipped_songs(server, start, ini, page, tmp_path):
    feeds = a_day(tmp_path / "h.db", int(time.time()))
    page.open(start(server, *ini(feeds), "--history", tmp_path / "h.db", "--unconnected-alarm", "off",
                    "--silence-alarm", "off"))
    page.expect(".lane", "at worst 73 % clipped")
    assert page.all(".lane .lost") == [f"no programme for {minutes} min 0 s" for minutes in (5, 5, 30)]
    assert len(page.all(".plot .outage")) == 6 and len(page.all(".plot .alarm")) == 1
    assert len(page.all("rect.bars:not(.mild)")) == 1 and len(page.all("rect.mild")) > 100
    assert "severe" not in page.all("#events")[0]
    page.click("#no-mild")
    page.expect("#events", r"(?s)up to 30 min 0 s\s+3 feeds.*1 h 0 min\s+all feeds\s+unknown.*"
                           r"42 s\s+Music\s+clipping\s+73 %, severe")
    assert "inaudible" not in page.all("#events")[0]
    for size in WALL, PHONE:
        page.resize(size)
        page.keep(f"{size[0]}-day", "#timeline" if size == PHONE else "body")


def test_changes_refusals_and_old_readings_are_marked(own_jack, start, probe, ini, page, tmp_path):
    own_jack.start(period=2048, synchronous=False)
    daemon = start(own_jack, *ini("[feed desk]\n[feed link]\ndamage = quantize\nbits = 8\n[feed spare]\n"),
                   "--unconnected-alarm", "off", "--silence-alarm", "off", "--overload-alarm", "off")
    probe(own_jack, music(), "unclip:desk_", "unclip:link_")
    page.open(daemon, PHONE)
    wait_for(lambda: page.all(".tile .state") == ["clean", "repairing", "no signal"])
    page.expect(".tile", "100 % quantize")
    for change in "threshold -6", "bypass on", "amount 50", "gain -3", "armed off":
        daemon.ctl("--feed", "desk", "set", *change.split())
    page.expect(".tile .notes", "^alarms off, threshold -6 dBFS, bypass on, gain -3 dB, amount 50 %\n")
    assert not daemon.reload(tmp_path / "station.ini", "[feed desk]\ngain = <b>loud\n")
    page.expect("#notices", "was refused.*gain takes.*<b>loud")
    page.keep("390-changes")

    page.script("getSelection().selectAllChildren(document.querySelector('.feed'))")
    selected, clock = page.script("return getSelection().toString()"), page.all("#clock")
    wait_for(lambda: page.all("#clock") != clock)
    assert page.script("return getSelection().toString()") == selected and "bypass on" in selected
    page.script("getSelection().empty()")

    own_jack.stop()
    page.expect("#trouble", "JACK is lost")
    page.expect(".tile.old", "stopped\\s+no readings since")
    page.script("scrollTo(0, 1e6)")
    daemon.process.send_signal(signal.SIGSTOP)
    page.expect("#stale", "^Stale: the daemon has not answered")
    assert page.script("return scrollY") > 0 and page.in_view("#stale") == [True]
    page.keep("390-stale")
    daemon.process.send_signal(signal.SIGCONT)
    wait_for(lambda: page.all("#stale", "hidden") == [True])


def test_shares_are_written_without_exponents(own_jack, start, page):
    page.open(start(own_jack, "--wait", until="alarm jack-lost raised"))
    shares = page.script("return import('./format.js').then(m => arguments[0].map(m.percent))",
                         [100, 99.7, 9.96, 2.34, 0.123, 1e-7, 0, None])
    assert shares == ["100 %", "100 %", "10 %", "2.3 %", "0.12 %", "<0.01 %", "0 %", "–"]
