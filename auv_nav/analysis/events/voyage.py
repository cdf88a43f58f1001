"""What the vehicle did, and what became of the estimate: dives, surfacings, north and the claim."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from auv_nav.analysis.naming import rounded
from auv_nav.analysis.spans import bursts, capped, stretches
from auv_nav.analysis.surfacings import is_within_claim
from auv_nav.core.assumptions import LOST_HEADING_RAD
from auv_nav.core.events import Event, Severity
from auv_nav.core.samples import Array
from auv_nav.core.wording import counted, duration
from auv_nav.estimators import ESTIMATORS
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.replay import Replay
from auv_nav.storage import spool

_AFLOAT_M, _DIVED_M = 0.8, 1.5  # waves move a vehicle between them
_FIXED_AFLOAT_M, _FRESH_S = 3.0, 2.0  # a glider's gauge may never read less before its fixes
_LEAST_S = 10.0  # of a dive, or of a time without north
_LEAST_WAY_M = 5.0  # a vehicle that lies still needs no heading
_SEEKS_FIXES_S = 600.0  # after surfacing
_WAVERING_S = 60.0  # a claim that is back over its limit so soon has not recovered
_MOST_DIVES = 100


def voyage_events(run: Replay, jumps: list[dict[str, Any]]) -> list[Event]:
    times_s, ages_s = spool.column(run.track, "time_s"), spool.column(run.track, "fix_age_s")
    dives = list(_dives(times_s, spool.column(run.track, "depth_m"), ages_s))
    surfaced_s = np.array([dive.until_s for dive in dives])
    returns = [_fixes_return(jump, len(jumps), surfaced_s) for jump in jumps]
    told_s = np.array([jump["returned_s"] for jump in jumps])
    surfacings = [
        Event(time_s, Severity.ROUTINE, "Surfaced.")
        for time_s in surfaced_s[surfaced_s < times_s[-1]].tolist()
        if not _follows(told_s, time_s).any()
    ]
    return [
        *_first_fix(run, times_s, ages_s),
        *_withheld(run),
        *(event for kind in (dives, surfacings, returns) for event in capped(kind, _MOST_DIVES)),
        *capped(_without_north(run, times_s)),
        *capped(_beyond_limit(run, times_s)),
    ]


def _dives(times_s: Array, depths_m: Array, ages_s: Array) -> Iterator[Event]:
    afloat = (depths_m < _AFLOAT_M) | ((ages_s < _FRESH_S) & ~(depths_m > _FIXED_AFLOAT_M))
    for first, end in stretches(~afloat).tolist():
        from_s, to_s = times_s[first], times_s[min(end, len(times_s) - 1)]
        if to_s - from_s >= _LEAST_S and (most_m := np.fmax.reduce(depths_m[first:end])) > _DIVED_M:
            did = "Dived, and stayed" if first else "Began under water, and stayed"
            text = f"{did} down for {duration(to_s - from_s)}, at up to {rounded(most_m)} m."
            yield Event(from_s, Severity.ROUTINE, text, until_s=to_s)


def _follows(fixed_s: Any, surfaced_s: Any) -> Array:
    return (fixed_s > surfaced_s - _LEAST_S) & (fixed_s < surfaced_s + _SEEKS_FIXES_S)


def _fixes_return(jump: dict[str, Any], count: int, surfaced_s: Array) -> Event:
    time_s = jump["returned_s"]
    did = "Surfaced" if _follows(time_s, surfaced_s).any() else "Fixes came back, and put it"
    text = (
        f"{did} {rounded(jump['jump_m'])} m from where it expected to be, after "
        f"{jump['distance_m']:,.0f} m without a fix."
    )
    if is_within_claim(jump, count):
        claim = f"It had claimed to be within {rounded(jump['claimed_95_m'])} m"
        claim += ", as it is 19 times in 20." if jump["jump_m"] > jump["claimed_95_m"] else "."
        return Event(time_s, Severity.ROUTINE, f"{text} {claim}")
    return Event(time_s, Severity.FAULT, f"{text} That is outside the ellipse that it had claimed.")


def _first_fix(run: Replay, times_s: Array, ages_s: Array) -> Iterator[Event]:
    if len(run.fixes) and (fixed := np.isfinite(ages_s)).any():
        yield Event(times_s[fixed.argmax()], Severity.ROUTINE, "The first fix placed the track.")


def _withheld(run: Replay) -> Iterator[Event]:
    if len(run.withheld):
        from_s, to_s = run.withheld["time_s"][[0, -1]]
        fixes = counted(len(run.withheld), "fix was", "fixes were")
        text = f"From here {fixes} withheld, as you asked, to measure the track's error."
        yield Event(from_s, Severity.ROUTINE, text, until_s=to_s)


def _without_north(run: Replay, times_s: Array) -> Iterator[Event]:
    for first, end in stretches(spool.column(run.track, "heading_sigma_rad") > LOST_HEADING_RAD):
        from_s, to_s = times_s[first], times_s[end - 1]
        way_m = run.track[end - 1]["distance_m"] - run.track[first]["distance_m"]
        if to_s - from_s >= _LEAST_S and way_m > _LEAST_WAY_M:
            length = f"for {duration(to_s - from_s)}" if end < len(times_s) else "to the end"
            text = f"The heading was {'lost' if first else 'not known'} {length}, so the track "
            yield Event(from_s, Severity.CAUTION, f"{text}may run the wrong way.", until_s=to_s)


def _beyond_limit(run: Replay, times_s: Array) -> Iterator[Event]:
    limit_m = ESTIMATORS[run.estimator].error_limit_m(run.log.vehicle)
    radii_m = spool.column(run.track, lambda rows: radius_95_m(rows["covariance_ne_m2"]))
    times_s, radii_m = times_s[radii_m > limit_m], radii_m[radii_m > limit_m]
    for first, end in bursts(times_s, _WAVERING_S):
        yield Event(
            times_s[first],
            Severity.CAUTION,
            f"The claimed error passed the limit of {limit_m:g} m, and grew to "
            f"{rounded(radii_m[first:end].max())} m.",
            until_s=times_s[end - 1],
        )
