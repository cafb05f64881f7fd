"""Headless Chromium that can reach nothing but this machine."""
import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

# A feed's name that shows whether users' text stays text.
MARKUP = '<img src=x onerror=alert(1)>"\\&amp;</script>'


def open_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
                 "disable-component-update", "disable-sync", "mute-audio", "disable-dev-shm-usage", "no-proxy-server",
                 "window-size=1240,960", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
        options.add_argument("--" + flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.ignore_local_proxy_environment_variables()
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
