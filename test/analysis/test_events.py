"""The timeline of a dive. The cases with a generator check it too, in test_cases.py."""

from dataclasses import replace

import numpy as np
import pytest
from support.stories import CLEAN_AHRS, START_S, dive, during, silence

from auv_nav.core.wording import duration
from auv_nav.navigation import navigate_log

LEGS = [(60, 30, 0), (100, 30, 8), (60, 120, 8), (80, 120, 0)]


def told(log, estimator="dr"):
    events = navigate_log(log, "", estimator).summary["events"]
    return [(event["time_s"] - START_S, event["severity"], event["text"]) for event in events]


@pytest.mark.parametrize("estimator", ["fusion", "dr"])
def test_a_sound_dive_is_only_routine(estimator):
    log = dive(LEGS, replace(CLEAN_AHRS, fix_sigma_m=2.0))
    under_s = log.truth["time_s"][log.truth["depth_m"] > 0.8] - START_S
    _, dived, surfaced = events = told(log, estimator)
    assert {severity for _, severity, _ in events} == {"routine"}
    assert dived[0] == pytest.approx(under_s[0], abs=1.5) and "at up to 8" in dived[2]
    assert surfaced[0] == pytest.approx(under_s[-1], abs=15)
    assert surfaced[2].startswith("Surfaced") and "from where it expected" in surfaced[2]


def test_a_silence_and_a_lost_lock_are_told_with_their_time_and_length():
    log = dive(LEGS, CLEAN_AHRS)
    silence(log, "depth", 120, 150)
    silence(log, "ctd", 0, 40)
    for name in list(log.streams):
        silence(log, name, 70, 80)
    log.streams["dvl"]["ground_frd_m_s"][during(log.streams["dvl"], 170, 190.1)] = np.nan
    assert [(round(at_s), *rest) for at_s, *rest in told(log) if rest[0] != "routine"] == [
        (0, "caution", "The CTD (ctd) began 40 s after the others."),
        (70, "caution", "All sensors fell silent for 10 s, as when the logger pauses."),
        (120, "fault", "The depth gauge (depth) fell silent for 30 s."),
        (
            170,
            "caution",
            "The DVL (dvl) lost bottom lock for 20 s. The track went by the velocity through the "
            "water meanwhile.",
        ),
    ]


def test_a_fault_that_keeps_coming_back_does_not_flood_the_timeline():
    log = dive([(900, 30, 5)], CLEAN_AHRS)
    dvl = log.streams["dvl"]
    dvl["ground_frd_m_s"][((dvl["time_s"] - START_S) % 12 < 5) | during(dvl, 800, 860)] = np.nan
    texts = [text for *_, text in told(log) if "DVL" in text]
    assert len(texts) < 35
    assert any("for 1 min" in text for text in texts), "the longest is among them"
    assert any("here and there" in text for text in texts), "the rest are counted"


@pytest.mark.parametrize(
    ("length_s", "words"),
    [(0.25, "0.25 s"), (9.97, "10 s"), (59.6, "1 min"), (312, "5 min 12 s"), (7190, "2 h")],
)
def test_a_duration_in_words(length_s, words):
    assert duration(length_s) == words
