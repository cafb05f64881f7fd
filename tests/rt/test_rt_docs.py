"""The daemon's pages and --help tell the truth."""
import re
import shlex

import pytest
from rt_support import ROOT, SHARE, UNCLIPD, run

PAGES = {name: (ROOT / f"docs/{name}.md").read_text() for name in
         ("operating", "configuration", "osc", "monitoring", "status-page", "prometheus")}
MANUAL = "".join(PAGES.values())


@pytest.mark.parametrize("text", [text for text in re.findall(r"```ini\n(.*?)```", MANUAL, re.S)
                                  if "[Service]" not in text], ids=lambda text: " ".join(text.split()[:3]))
def test_each_configuration_is_valid(ini, text):
    run(UNCLIPD, *ini(text), "--check-config")


def test_each_daemon_command_is_valid(ini, tmp_path):
    ini("[feed a]")
    commands = re.findall(r"^ *unclipd (--.*)", run(UNCLIPD, "--help").stdout + MANUAL, re.M)
    assert len(commands) > 5
    for command in commands:
        run(UNCLIPD, *shlex.split(command), "--check-config", cwd=tmp_path)


def test_each_ctl_and_oscsend_command_works(jack, start):
    daemon = start(jack, "--config", SHARE / "example.ini")
    for command in re.findall(r"^unclip ctl ([^>\n]*)", MANUAL, re.M):
        daemon.ctl(*command.split(), "--once")
    for command in re.findall(r"^oscsend localhost 9733 (.*)", MANUAL, re.M):
        run("oscsend", "127.0.0.1", daemon.osc_port, *command.split())
    osc = daemon.osc()
    for address in re.findall(r"^\| `(/unclip/\S+)`", PAGES["osc"], re.M):
        address = address.replace("NAME", "gain")
        osc.send(address)
        osc.until("/unclip/done" if address.endswith(("reset", "subscribe")) else address)
    assert daemon.metrics()["unclip_osc_refused_total"] == 0


def test_every_key_is_listed_with_its_default(jack, start):
    daemon = start(jack)
    in_force = dict(re.findall(r"^([a-z-]+) = (.*)", daemon.ctl("dump").stdout, re.M))
    in_force |= {"osc": "127.0.0.1:9733", "http": "off"}
    listed = dict(re.findall(r"^\| `([a-z-]+)` \| (.*?) ?\|", PAGES["configuration"], re.M))
    alarm_row = r"^\| `([a-z-]+)` \| [^`].* \| (.*) \| (.* s) \| (.* s) \|"
    for alarm, *values in re.findall(alarm_row, PAGES["monitoring"], re.M):
        listed |= zip((f"{alarm}-{part}" for part in ("alarm", "level", "raise", "clear")), ["on", *values])
    keys = run(UNCLIPD, "--help").stdout.split("The daemon:")[1].split("The repair;")[0]
    assert listed == {key: in_force.get(key, "") for key in re.findall(r"^  --([a-z-]+)", keys, re.M)}


def test_every_metric_and_meter_is_listed(jack, start):
    daemon = start(jack)
    assert set(re.findall(r"# TYPE (\w+)", daemon.get("/metrics"))) == set(re.findall(r"`(unclip_\w+)`", MANUAL))
    osc = daemon.osc()
    osc.send("/unclip/subscribe/meters")
    osc.until("/unclip/done")
    sent = {osc.receive()[0].split("/")[5] for _ in range(100)}
    assert sent == set(re.findall(r"^\| `([a-z-]+)` \| `", PAGES["monitoring"], re.M)) | {"invalid-samples"}


def test_every_alert_is_listed_with_its_severity():
    rules = re.findall(r"alert: (\w+).*?severity: (\w+)", (SHARE / "prometheus/alerts.yml").read_text(), re.S)
    assert set(rules) == set(re.findall(r"^\| `(Unclip\w+)` \| (\w+)", PAGES["prometheus"], re.M))
