"""What would improve a track. Where an error budget can tell, only what would help is advised."""

from collections.abc import Iterator
from typing import Any

from auv_nav.analysis.naming import rounded
from auv_nav.core.verdicts import Reason
from auv_nav.replay import Replay

_UNCHECKED_S = 60.0  # at the end of a log


def advice(run: Replay, summary: dict[str, Any]) -> list[str]:
    if summary["mistakes"]:
        return ["Correct the vehicle file as the reasons say, and replay the log."]
    dvls = [dvl for dvl in run.log.vehicle.enabled("dvl") if dvl.name in summary["sensors"]]
    sunk = any(reason == Reason.SUBMERGED for *_, reason in run.verdicts)
    first = {
        "Log a fix before the dive, to put the track on the map.": summary["relative"] and not sunk,
        "Every fix was refused, as the antenna seemed to be under water. Zero the depth gauge at "
        "the surface, and state where the antenna is in fix.position_m.": summary["relative"]
        and sunk,
        "Log fixes after the dive too: they check the track, and let it be smoothed.": (
            run.track[-1]["fix_age_s"] > _UNCHECKED_S
        ),
    }
    last = {
        "Measure where the DVL sits, and state its position_m.": any(
            "position_m" not in dvl.stated for dvl in dvls
        ),
        "The estimator fusion learns the sensors' errors, and is usually several times better.": (
            dvls and run.estimator != "fusion"
        ),
    }
    return [*_that_hold(first), *_changes(run, summary), *_that_hold(last)]


def _that_hold(conditions: dict[str, Any]) -> list[str]:
    return [text for text, holds in conditions.items() if holds]


def _changes(run: Replay, summary: dict[str, Any]) -> Iterator[str]:
    """The one that gains most comes first. No calibration helps a compass that has failed."""
    if not (budget := summary["error_budget"]):
        return
    compasses = {s.name for s in run.log.vehicle.enabled("mag", "attitude")} & {*summary["sensors"]}
    faulty = {event["sensor"] for event in summary["events"] if event["severity"] == "fault"}
    for part in sorted(budget["parts"], key=lambda part: part["radius_95_m"]):
        if change := part["change"]:
            if part["cause"] == "heading" and compasses and compasses <= faulty:
                change = f"Find out why {' and '.join(sorted(compasses))} failed."
            gain = "That would help most, and" if part["cause"] == budget["best"] else "That"
            yield (
                f"{change} {gain} could cut the claimed error from "
                f"{rounded(budget['radius_95_m'])} m to {rounded(part['radius_95_m'])} m."
            )
