"""An error budget: what a track's largest claim is made of, and what would make it smaller.

The estimator gives the covariance of its error e with the part a that each cause has added. A
cause's share is Cov(a, e) / Var(e), so the shares add up even where the causes are related. With
the cause removed its part would be known, and the claim would be Var(e | a).
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from auv_nav.analysis.changes import change_for
from auv_nav.core.samples import USUAL_FIX_SIGMA_M, Array, FixKind, Row
from auv_nav.estimators.causes import EARLIER_CURRENT, EARLIER_FIXES, PARTS, Cause
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.replay import Replay

_LEAST_SHARE = 0.005  # a smaller one is left out
_LEAST_GAIN = 0.1  # of the claim: a change that gains less is not worth advising
# No change makes a part known exactly. Otherwise a tiny part would give away a large related one.
_KNOWN_SHARE = 0.03  # of the error's sigma
_BEST_FIX_M = USUAL_FIX_SIGMA_M[FixKind.RTK]


def error_budget(run: Replay) -> dict[str, Any] | None:
    """Of a replay that was made with `budget=True`. None if its estimator cannot tell one.

    The parts come largest first. Each has the least that the claim at that time would be with its
    cause removed, and what the user can do about it. `best` is the cause whose change gains most.
    """
    assert run.stage
    largest = run.stage.largest_claim()
    if not len(largest) or not largest[0]["variance_m2"] > 0:
        return None
    claim = largest[0]
    time_s, radius_m = float(claim["time_s"]), _radius_m(claim["claim_ne_m2"])
    parts: list[dict[str, Any]] = []
    for cause, share, without_m2 in _shared_out(claim):
        without_m = min(_radius_m(without_m2), radius_m)
        helps = without_m < (1 - _LEAST_GAIN) * radius_m
        change = change_for(cause, run, time_s) if helps else None
        if share > 0 or change:
            parts.append(
                {"cause": cause, "share": share, "radius_95_m": without_m, "change": change}
            )
    best = min((p for p in parts if p["change"]), key=lambda p: p["radius_95_m"], default=None)
    return {
        "time_s": time_s,
        "radius_95_m": radius_m,
        "parts": sorted(parts, key=lambda part: -part["share"]),
        "best": best["cause"] if best else None,
    }


def _shared_out(claim: Row) -> Iterator[tuple[str, float, Array]]:
    """A cause that cancels some of another has no share, rather than a negative one."""
    found = {name: (variance_m2, without_m2) for name, variance_m2, without_m2 in _parts(claim)}
    least_m2 = _LEAST_SHARE * np.trace(claim["claim_ne_m2"])
    sizes_m2 = {name: max(size_m2, 0.0) for name, (size_m2, _) in found.items()}
    kept_m2 = {name: size_m2 * (size_m2 > least_m2) for name, size_m2 in sizes_m2.items()}
    for name, (_, without_m2) in found.items():
        yield name, float(kept_m2[name] / sum(kept_m2.values())), without_m2


def _parts(claim: Row) -> Iterator[tuple[str, float, Array]]:
    """Each one's name, its Cov(a, e) over north and east, and the claim without it."""
    joint_m2, error = claim["joint_m2"], np.eye(2 + PARTS)[:2]
    doubt_m2 = claim["claim_ne_m2"] - joint_m2[:2, :2]
    known_m = _KNOWN_SHARE * np.sqrt(np.trace(joint_m2[:2, :2]) / 2)
    parts = {cause.name.lower(): _rows(cause) for cause in Cause}
    parts["other"] = error - sum(parts.values())
    for name, part in parts.items():
        known = [(part, min(known_m, _BEST_FIX_M) if name == "fixes" else known_m)]
        if name == "fixes":
            known += [(_rows(earlier), _BEST_FIX_M) for earlier in EARLIER_FIXES]
        elif name == "current":
            known.append((_rows(EARLIER_CURRENT), _BEST_FIX_M))
        yield name, np.trace(part @ joint_m2 @ error.T), _given(joint_m2, known) + doubt_m2
    yield "faults", np.trace(doubt_m2), joint_m2[:2, :2]


def _rows(part: int) -> Array:
    """That pick it out of the error and its parts."""
    return np.eye(2 + PARTS)[2 + 2 * part : 4 + 2 * part]


def _given(joint_m2: Array, known: Sequence[tuple[Array, float]]) -> Array:
    """The error's covariance, once each of these pairs of rows is measured with its sigma."""
    rows, sigmas = np.vstack([pair for pair, _ in known]), np.repeat([s for _, s in known], 2)
    across_m2 = joint_m2[:2] @ rows.T
    measured_m2 = rows @ joint_m2 @ rows.T + np.diag(sigmas**2)
    return joint_m2[:2, :2] - across_m2 @ np.linalg.lstsq(measured_m2, across_m2.T, None)[0]


def _radius_m(covariance_ne_m2: Array) -> float:
    return float(radius_95_m(covariance_ne_m2[None])[0])
