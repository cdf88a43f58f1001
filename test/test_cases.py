"""Cases 31 to 45, as their independent generators write them. Each figure is a median of three."""

from dataclasses import replace

import numpy as np
import pytest
from faults import against
from support.shared import generate
from support.stories import apart_ne_m

from auv_nav.logs.detect import read_log
from auv_nav.navigation import navigate_log
from auv_nav.report.overview import troubles

SEEDS = (1, 2, 3)
ANY = np.inf
# By name: the generator; the most error while dived, live and smoothed; the most squared sigmas.
CASES = {
    "clean_ahrs": ("fault", 13, ANY, 4),
    "no_compass": ("sea", 25, ANY, ANY),
    "swell": ("sea", 8, ANY, ANY),
    "dvl_delay": ("sea", 2.5, ANY, ANY),
    "agile": ("sea", 1.5, ANY, ANY),
    "two_gps": ("sea", 7, ANY, 5),
    "two_gps_equal": ("sea", 7, ANY, 5),
    "hdop": ("sea", 8, ANY, 5),
    "six_bad_fixes": ("sea", ANY, 15, ANY),
    "dvl_3_percent": ("sea", ANY, 4, ANY),
    "usbl_multipath": ("sea", 8, 4, ANY),
    "usbl_backlog": ("fault", 15, ANY, ANY),
    "heading_step": ("fault", 20, 5, ANY),
    "moving_bottom": ("fault", 13, 3, ANY),
    "depth_offset": ("fault", 5, ANY, ANY),
    "frozen_compass": ("fault", ANY, ANY, ANY),
}
# The verdict with no truth at hand, and how its first reason or a warning begins.
TOLD = {
    "six_bad_fixes": ("doubtful", "fix: kept disagreeing"),
    "dvl_3_percent": ("doubtful", "dvl's scale"),
    "usbl_backlog": ("doubtful", "fix's clock"),
    "heading_step": ("doubtful", "attitude made a step"),
    "moving_bottom": ("doubtful", "dvl made a step"),
    "depth_offset": ("checked", "depth's zero"),
    "frozen_compass": ("doubtful", "attitude stopped giving a heading"),
}
# What the report's first screen says of the fault, and when it began. None is throughout.
BAD_FIX = "at the first fix that is far from the truth"
TIMED = {
    "two_gps": ("The GPS fixes (fix) strayed more", 0),
    "two_gps_equal": ("two receivers in turn", 0),
    "hdop": ("The GPS fixes (fix) were of poor quality", 0),
    "six_bad_fixes": ("The live track followed", BAD_FIX),
    "dvl_3_percent": ("dvl read", None),
    "usbl_multipath": ("of the USBL fixes (fix) lay", BAD_FIX),
    "usbl_backlog": ("The clock of the USBL fixes (fix)", 230),  # it builds up from 200 s
    "heading_step": ("The compass (attitude) jumped by 2", 240),
    "moving_bottom": ("The DVL (dvl) jumped by 0.", 220),
    "depth_offset": ("depth was found to read 1.", None),
    "frozen_compass": ("The compass (attitude) froze", 250),
}


def assert_timed(name, summary, log):
    words, at_s = TIMED[name]
    if at_s == BAD_FIX:
        fixes = log.streams["fix"]
        at_s = fixes["time_s"][np.hypot(*apart_ne_m(fixes, log.truth).T) > 30][0] - log.start_s
    time_s = next(e["time_s"] for e in troubles(summary["events"]) if words in e["text"])
    slack_s = 30 if name == "usbl_backlog" else 8
    assert (time_s and time_s - log.start_s) == pytest.approx(at_s, abs=slack_s)


def navigated(name, seed, folder):
    generate(f"make_{CASES[name][0]}_case", name, folder, f"--seed={seed}")
    log = read_log(folder)
    outcome = navigate_log(replace(log, truth=log.truth[:0]), name, "fusion")
    if name in TIMED:
        assert_timed(name, outcome.summary, log)
    dived = log.truth[log.truth["depth_m"] > 1]
    live, smoothed = (against(np.array(r.track), dived) for r in (outcome.run, outcome.smoothed))
    return outcome.summary, (live[1].max(), smoothed[1].max(), live[2].mean())


@pytest.mark.parametrize("name", CASES)
def test_a_case_meets_its_figures(name, tmp_path):
    summaries, figures = zip(*(navigated(name, s, tmp_path / str(s)) for s in SEEDS), strict=True)
    assert (np.median(figures, axis=0) <= CASES[name][1:]).all(), figures
    for summary in summaries:
        trust, learnt = summary["trust"], summary["learnt"]
        if name in TOLD:
            level, told = TOLD[name]
            assert trust["level"] == level
            assert any(
                text.startswith(told) for text in (trust["reasons"][0], *summary["warnings"])
            )
        else:
            assert not any("restarted" in warning for warning in summary["warnings"])
        if name == "clean_ahrs":
            harmonics = learnt["attitude"]["harmonics_deg"]
            assert abs(harmonics["value"][0]) < 3 * harmonics["sigma"][0]
        if name == "dvl_delay":
            assert learnt["dvl"]["delay_s"]["value"] == pytest.approx(0.3, abs=0.06)
