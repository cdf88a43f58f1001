"""Troubles of the fixes that no gate refuses: a poor sky, and receivers that take turns."""

from collections.abc import Iterator

import numpy as np

from auv_nav.analysis.naming import rounded
from auv_nav.analysis.residuals import fix_residuals_ne_m
from auv_nav.analysis.spans import bursts, capped
from auv_nav.core.events import Event, Severity
from auv_nav.core.samples import Array, Block, FixKind, finite
from auv_nav.core.wording import counted, duration
from auv_nav.replay import Replay

_LEAST_FIXES = 10  # to tell a pattern from chance
_POOR = 1.5  # times the stated error of its good fixes
_APART_S = 60.0  # fixes that are further apart are of another surfacing
_SIDE_BY_SIDE_S = 3.0
_ZIGZAG = 1.8  # how much further a fix is from the one before than from the one before that


def fix_events(run: Replay, best: Block) -> Iterator[Event]:
    """`best` is the smoothed track, if there is one."""
    fixes = run.fixes[run.fixes["kind"] != FixKind.MANUAL]
    residuals_m = fix_residuals_ne_m(fixes, best)
    fixes, residuals_m = fixes[finite(residuals_m)], residuals_m[finite(residuals_m)]
    earlier: list[tuple[str, Block, Array]] = []
    sources = fixes["sensor"] * len(FixKind) + fixes["kind"]
    for source in np.unique(sources).tolist():
        own, own_m = fixes[sources == source], residuals_m[sources == source]
        name = run.log.vehicle.sensors[own["sensor"][0]].name
        called = f"{FixKind(own['kind'][0]).name} fixes ({name})"
        if len(own) >= _LEAST_FIXES:
            found = [*capped(_poor(own, called)), *_zigzag(own, own_m, called)]
            for other in earlier:
                found += _side_by_side((called, own, own_m), other)
            yield from (event._replace(sensor=name) for event in found)
            earlier.append((called, own, own_m))


def _poor(fixes: Block, called: str) -> Iterator[Event]:
    good_m = np.quantile(fixes["sigma_m"], 0.2)
    poor = fixes[fixes["sigma_m"] > _POOR * good_m]
    for first, end in bursts(poor["time_s"], _APART_S).tolist():
        if end - first >= _LEAST_FIXES:
            from_s, to_s = poor["time_s"][[first, end - 1]]
            yield Event(
                from_s,
                Severity.CAUTION,
                f"The {called} were of poor quality by their own account (HDOP or accuracy): "
                f"{counted(end - first, 'fix', 'fixes')} in {duration(to_s - from_s)} stated "
                f"an error of up to {rounded(poor['sigma_m'][first:end].max())} m, against "
                f"{rounded(good_m)} m otherwise. They were given less weight.",
                until_s=to_s,
            )


def _zigzag(fixes: Block, residuals_m: Array, called: str) -> Iterator[Event]:
    """One receiver's error changes slowly, so its fix is nearest to the one before."""
    rows = 2 + np.flatnonzero(fixes["time_s"][2:] - fixes["time_s"][:-2] < 2 * _SIDE_BY_SIDE_S)
    if len(rows) >= _LEAST_FIXES:
        next_m, other_m = (np.hypot(*(residuals_m[rows] - residuals_m[rows - k]).T) for k in (1, 2))
        if np.median(next_m) > _ZIGZAG * np.median(other_m):
            yield Event(
                fixes["time_s"][rows[0] - 2],
                Severity.CAUTION,
                f"The {called} come from two receivers in turn, which are usually "
                f"{rounded(np.median(next_m))} m apart. Give each its own file or topic.",
                until_s=fixes["time_s"][rows[-1]],
            )


def _side_by_side(*pair: tuple[str, Block, Array]) -> list[Event]:
    (called, fixes, residuals_m), (other_called, others, others_m) = pair
    after = np.searchsorted(others["time_s"], fixes["time_s"]).clip(max=len(others) - 1)
    near = np.abs(others["time_s"][after] - fixes["time_s"]) < _SIDE_BY_SIDE_S
    if near.sum() < _LEAST_FIXES:
        return []
    own_m, other_m = residuals_m[near], others_m[after[near]]
    apart_m, *from_track_m = (np.median(np.hypot(*m.T)) for m in (own_m - other_m, own_m, other_m))
    worse = called if from_track_m[0] > from_track_m[1] else other_called
    from_s, to_s = fixes["time_s"][near][[0, -1]]
    text = (
        f"The {called} and the {other_called} came side by side, and were usually "
        f"{rounded(apart_m)} m apart. The {worse} strayed more, by {rounded(max(from_track_m))} m."
    )
    return [Event(from_s, Severity.CAUTION, text, until_s=to_s)]
