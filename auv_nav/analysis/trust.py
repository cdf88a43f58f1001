"""How far to trust a track, in plain words."""

from collections.abc import Iterator
from typing import Any

from auv_nav.analysis.advice import advice
from auv_nav.analysis.blind_tests import in_words
from auv_nav.analysis.surfacings import is_within_claim, jumps_in_words
from auv_nav.core.assumptions import UNKNOWN_NORTH_RAD
from auv_nav.core.verdicts import Reason
from auv_nav.core.wording import counted
from auv_nav.estimators import ESTIMATORS
from auv_nav.live.judgement import Concern
from auv_nav.replay import Replay
from auv_nav.storage import spool

_MOST_MEAN_SQUARED_SIGMAS = 6.0  # an error that lasts a whole dive is this large once in twenty
_MOST_REFUSED, _REFUSALS = 0.15, (Reason.GATED, Reason.RESET, Reason.HINDSIGHT)
_LEAST_BLIND_S, _LEAST_BLIND_SHARE = 60.0, 0.1  # a shorter end of a log needs no check of its own
VERDICTS = {
    "wrong": "Do not trust this track.",
    "doubtful": "This track may be worse than it claims.",
    "unchecked": "Nothing in the log checks this track's dead reckoning.",
    "checked": "This track passed the checks that the log allows.",
}
_Test = tuple[bool, str]  # whether it was passed, and what it found


def trust(run: Replay, smoothed: Replay | None, summary: dict[str, Any]) -> dict[str, Any]:
    """`summary` is complete but for this."""
    faults = [f"The log looks misread. {mistake}." for mistake in summary["mistakes"]]
    if misfit := ESTIMATORS[run.estimator].misfit(run.log.streams, run.log.vehicle):
        faults.append(misfit)
    tests = [*_against_reference(summary), *_at_surfacings(summary), *_when_blinded(summary)]
    checks = [text for passed, text in tests if passed]
    concerns = _concerns(run, smoothed)
    doubts = [_sentence(run, concern.text) for concern in concerns]
    doubts += [*_second_thoughts(summary), *(text for passed, text in tests if not passed)]
    doubts += _disagreements(smoothed or run)
    if doubts and not any(concern.is_cause for concern in concerns):
        suspects = dict.fromkeys([*run.faults, *(smoothed.faults if smoothed else ())])
        doubts[:0] = [_sentence(run, text) for text in suspects]
    doubts[:0] = [_sentence(run, text) for text in run.log.doubts]
    open_ends = list(_open_ends(run, summary))
    level = "checked" if checks and not open_ends else "unchecked"
    level = "wrong" if faults else "doubtful" if doubts else level
    if not (faults or doubts):
        checks.append(
            "If the vehicle file describes the sensors truly, it is never over "
            f"{summary['largest_radius_95_m']:.1f} m out"
            f"{' relative to its start' if summary['relative'] else ''}, with 95 % confidence."
        )
    return {
        "level": level,
        "reasons": list(dict.fromkeys([*faults, *doubts, *open_ends, *checks])),
        "advice": advice(run, summary),
    }


def _sentence(run: Replay, text: str) -> str:
    """A sensor's name stays as it is spelt."""
    named = text.startswith(tuple(sensor.name for sensor in run.log.vehicle.sensors))
    return f"{text if named else text[0].upper() + text[1:]}."


def _concerns(run: Replay, smoothed: Replay | None) -> list[Concern]:
    """Causes first."""
    found = [*run.concerns, *(smoothed.concerns if smoothed else ())]
    if spool.column(run.track, "heading_sigma_rad").min() >= UNKNOWN_NORTH_RAD:
        found.append(Concern("north was never found"))
    return sorted(dict.fromkeys(found), key=lambda concern: not concern.is_cause)


def _against_reference(summary: dict[str, Any]) -> Iterator[_Test]:
    for key, what, slack in (("error", "it", 1.0), ("smoothed_error", "the smoothed track", 1.5)):
        if error := summary[key]:
            yield (
                error["mean_squared_sigmas"] <= slack * _MOST_MEAN_SQUARED_SIGMAS,
                f"Against the {error['reference']} {what} is {error['max_m']:.1f} m out at worst, "
                f"and inside its 95 % ellipse {error['inside_95_percent']:.0f} % of the time.",
            )


def _at_surfacings(summary: dict[str, Any]) -> Iterator[_Test]:
    if jumps := summary["surfacings"]:
        beyond = sum(not is_within_claim(jump, len(jumps)) for jump in jumps)
        if len(jumps) == 1:
            found = f"That {'does not fit' if beyond else 'fits'} what it had claimed."
        else:
            found = f"Of {len(jumps)} such jumps, {len(jumps) - beyond} fit what it had claimed."
        yield not beyond, f"{jumps_in_words(jumps)}. {found}"


def _when_blinded(summary: dict[str, Any]) -> Iterator[_Test]:
    for test in summary["blind_tests"]:
        yield test["mean_squared_sigmas"] <= _MOST_MEAN_SQUARED_SIGMAS, f"{in_words(test)}."


def _second_thoughts(summary: dict[str, Any]) -> Iterator[str]:
    if not (hindsight := summary["hindsight"]):
        return
    for sensor, count in hindsight["outvoted"].items():
        yield (
            f"The live track followed {counted(count, 'fix', 'fixes')} ({sensor}) that the fixes "
            "before and after show to be wrong. The smoothed track does not."
        )
    if hindsight["mean_squared_sigmas"] > _MOST_MEAN_SQUARED_SIGMAS:
        yield (
            f"Hindsight moves the track by up to {hindsight['largest_change_m']:.1f} m, which is "
            "more than it claimed. The smoothed track is the better one."
        )


def _disagreements(run: Replay) -> Iterator[str]:
    """Of the smoother if there is one, which has taken back what the live filter wronged."""
    for sensor, quantity in dict.fromkeys(key[:2] for key in sorted(run.verdicts)):
        used = run.verdicts[sensor, quantity, Reason.USED]
        refused = sum(run.verdicts[sensor, quantity, reason] for reason in _REFUSALS)
        if refused > max(_MOST_REFUSED * (used + refused), 5):
            name, what = run.log.vehicle.sensors[sensor].name, quantity.name.replace("_", " ")
            yield f"It disagrees with {name}'s {what.lower()} {refused} times in {used + refused}."


def _open_ends(run: Replay, summary: dict[str, Any]) -> Iterator[str]:
    """A check of one part of a log says little of a later part."""
    blind_s = run.track[-1]["fix_age_s"]
    long = blind_s > max(_LEAST_BLIND_S, _LEAST_BLIND_SHARE * summary["duration_s"])
    if long and not summary["error"]:
        yield f"No fix follows its last {blind_s:.0f} s, so nothing checks them."
