"""The size of a 12-hour dive's report, and how long Chromium takes to open it."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from support.browser import chromium, open_page
from support.stories import START_S, dive

from auv_nav.navigation import navigate_log
from auv_nav.report.dive_page import write_report
from auv_nav.sim.scenarios import Sensors

HOURS, OPENINGS = 12, 5


def write_long_report(path: Path) -> None:
    """Every usual sensor, a surfacing each hour, a lost bottom lock and spikes of the gauge."""
    legs = [(300, 0, 0), *((825, 90 * side, 20) for side in range(4))] * HOURS
    log = dive(legs, Sensors(imu_hz=50.0, ahrs_hz=10.0))
    dvl, depth = log.streams["dvl"], log.streams["depth"]
    dvl["ground_frd_m_s"][(dvl["time_s"] - START_S) % 2000 > 1900] = np.nan
    depth["depth_m"][::500] += 30
    outcome = navigate_log(log, "twelve hours", "fusion")
    began_s = time.process_time()
    write_report(outcome, path)
    print(f"Written in {time.process_time() - began_s:.1f} s: {path.stat().st_size / 1e6:.1f} MB")


def time_openings(path: Path) -> None:
    found_ms = []
    for _ in range(OPENINGS):
        with chromium() as browser:
            open_page(browser, path)
            found_ms.append(
                browser.execute_script("return [report.firstScreenMs, report.allDrawnMs]")
            )
            plots = browser.execute_script("return Bokeh.documents.length")
    first_s, all_s = (statistics.median(times_ms) / 1e3 for times_ms in zip(*found_ms, strict=True))
    print(f"The first screen is drawn in {first_s:.1f} s, and all {plots} plots in {all_s:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_long_report(Path(folder) / "report.html")
        time_openings(Path(folder) / "report.html")
