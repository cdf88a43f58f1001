"""Chromium with no network, and a report in it."""

import os
import shutil
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.support.wait import WebDriverWait

QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars"
)
LAPTOP, PHONE = (1366, 768), (390, 844)


def programs():
    """The browser and its driver, or None."""
    found = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    return found if all(found) else None


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location, driver = programs()
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*QUIET.split(), *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    with webdriver.Chrome(options, Service(driver)) as browser:
        browser.set_network_conditions(offline=True, latency=0, throughput=0)
        yield browser


def until(browser, condition):
    """Waits for an expression in JavaScript, and gives its value."""
    wait = WebDriverWait(browser, 180, 0.1)
    return wait.until(lambda _: browser.execute_script(f"return {condition}"), condition)


def open_page(browser, path, size=LAPTOP):
    screen = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": size == PHONE}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": size == PHONE})
    browser.get(path.as_uri())
    until(browser, "window.report?.allDrawnMs && Bokeh.documents.every(each => each.is_idle)")
