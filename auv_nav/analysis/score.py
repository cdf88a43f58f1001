"""A track's error against the truth, or against the fixes that were withheld from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from auv_nav.analysis.outages import LONGEST_PACE_S, Reference, length_m
from auv_nav.analysis.uncertainty import squared_sigmas
from auv_nav.conditioning.fixes import FixWeighting
from auv_nav.conditioning.screen import Screen
from auv_nav.core.samples import TRUTH, Array, Block, FixKind, blank, finite, on_the_map
from auv_nav.core.stage import Chain
from auv_nav.core.verdicts import Quantity
from auv_nav.earth.frames import level_from_body, turned, wrap
from auv_nav.earth.geodesy import step_to, stepped, tangent_plane
from auv_nav.numerics.kalman import SIGMAS_95
from auv_nav.replay import Replay
from auv_nav.storage import spool

_SCORED = (
    "time_s", "lat_rad", "lon_rad", "origin_lat_rad", "origin_lon_rad", "north_m", "east_m",
    "depth_m", "roll_rad", "pitch_rad", "heading_rad", "covariance_ne_m2", "depth_sigma_m",
)  # fmt: skip
_OUTAGE_S = 10.0  # a longer gap between fixes is a time with no fix
_GAUGED_M = 1.0  # a depth with a larger sigma is no measured one


@dataclass
class Score:
    reference: str
    time_s: Array
    reference_ne_m: Array  # in the track's plane
    error_ne_m: Array  # track less reference
    figures: dict[str, Any]
    distance_m: Array  # as the reference counts it, or NaN

    @property
    def path(self) -> Reference:
        return Reference(self.time_s, self.reference_ne_m, self.distance_m)


def score(run: Replay) -> Score | None:
    """None without a reference. A track with no fix at all is laid on the reference's start."""
    name, reference = "truth", run.log.truth
    reference = reference[finite(reference["lat_rad"]) & finite(reference["lon_rad"])]
    if not len(reference):
        name, reference = "withheld fixes", _withheld_as_reference(run)
    track = on_the_map(_around(run.track, reference["time_s"]))
    relative = np.isnan(track["lat_rad"][0])
    times_s = reference["time_s"]
    reference = reference[(times_s >= track["time_s"][0]) & (times_s <= track["time_s"][-1])]
    if not len(reference):
        return None
    times_s, place_rad = reference["time_s"], (reference["lat_rad"], reference["lon_rad"])

    def along(values: Array) -> Array:
        return np.interp(times_s, track["time_s"], values)

    if relative:
        own_ne_m = np.c_[along(track["north_m"]), along(track["east_m"])]
        reference_ne_m = np.transpose(tangent_plane(place_rad[0][0], place_rad[1][0], *place_rad))
        reference_ne_m += own_ne_m[0]
        error_ne_m = own_ne_m - reference_ne_m
    else:
        origin_rad = track["origin_lat_rad"][0], track["origin_lon_rad"][0]
        reference_ne_m = np.transpose(tangent_plane(*origin_rad, *place_rad))
        own_rad = along(track["lat_rad"]), along(np.unwrap(track["lon_rad"]))
        error_ne_m = np.transpose(step_to(*place_rad, *own_rad))

    error_m = np.hypot(*error_ne_m.T)
    nearest = np.minimum(np.searchsorted(track["time_s"], times_s), len(track) - 1)
    sigmas_2 = squared_sigmas(error_ne_m, track["covariance_ne_m2"][nearest])
    figures = {
        "reference": name + (", from a common start" if relative else ""),
        "max_m": error_m.max(),
        "rms_m": _rms(error_m),
        "final_m": error_m[-1],
        "mean_squared_sigmas": sigmas_2.mean(),
        "inside_95_percent": 100 * np.mean(sigmas_2 <= SIGMAS_95**2),
        **_worst_outage(run, Reference(times_s, reference_ne_m, reference["distance_m"]), error_m),
    }
    for angle in ("roll", "pitch", "heading"):
        wrong_rad = wrap(along(np.unwrap(track[f"{angle}_rad"])) - reference[f"{angle}_rad"])
        if finite(wrong_rad).any():
            figures[f"{angle}_rms_deg"] = np.degrees(_rms(wrong_rad[finite(wrong_rad)]))
    return Score(name, times_s, reference_ne_m, error_ne_m, figures, reference["distance_m"])


def _around(track: Block, times_s: Array) -> Block:
    """What scoring needs of the rows on either side of each time, and of the last."""
    own_s = spool.column(track, "time_s")
    after = np.searchsorted(own_s, times_s)
    rows = np.unique(np.r_[after - 1, after, len(track)].clip(0, len(track) - 1))
    slim = np.empty(len(rows), [(name, track.dtype[name]) for name in _SCORED])
    for name in _SCORED:
        slim[name] = spool.column(track, name)[rows]
    return slim


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _withheld_as_reference(run: Replay) -> Block:
    """Less those that no estimator should have believed, and moved to the vehicle's origin."""
    vehicle = run.log.vehicle
    weighting = Chain([Screen(vehicle), FixWeighting(vehicle)], ["conditioned/fix"])
    fix = weighting.process({"fix": run.withheld})["conditioned/fix"]
    fix = fix[np.argsort(fix["time_s"] - fix["age_s"])]
    times_s = fix["time_s"] - fix["age_s"]
    track = _around(run.track, times_s)
    then = track[np.minimum(np.searchsorted(track["time_s"], times_s), len(track) - 1)]
    arm_m = vehicle.table("fix local", "position_m")[fix["sensor"]]
    forward_m, starboard_m, down_m = level_from_body(then["roll_rad"], then["pitch_rad"], arm_m.T)
    north_m, east_m = turned(then["heading_rad"], forward_m, starboard_m)
    lat_rad, lon_rad = stepped(fix["lat_rad"], fix["lon_rad"], -north_m, -east_m)
    # A depth that has run away would drop just the fixes that show how far the track has.
    depth_m = np.where(then["depth_sigma_m"] < _GAUGED_M, then["depth_m"], np.nan)
    under = depth_m + down_m > vehicle.table("fix", "max_depth_m")[fix["sensor"]]
    reference = blank(TRUTH, len(fix), time_s=times_s, lat_rad=lat_rad, lon_rad=lon_rad)
    return reference[~(under & (fix["kind"] <= FixKind.RTK))]


def _worst_outage(run: Replay, reference: Reference, error_m: Array) -> dict[str, float]:
    """The largest error while no fix is given, over the distance travelled in that time.

    Where the reference ends before the outage does, so does the distance.
    """
    times_s = reference.time_s
    fixed_s = run.fixes["time_s"]
    if any(quantity == Quantity.LOCAL_POSITION for _, quantity, _ in run.verdicts):
        fixed_s = np.union1d(fixed_s, spool.column(run.log.streams["local"], "time_s"))
    edges_s = np.r_[run.log.start_s, fixed_s, run.log.end_s + 1e-6]
    gap = np.searchsorted(edges_s, times_s, side="right").clip(1, len(edges_s) - 1) - 1
    unfixed = np.diff(edges_s)[gap] > _OUTAGE_S
    if not unfixed.any():
        return {}
    worst = np.argmax(np.where(unfixed, error_m, -1.0))
    from_s, to_s = edges_s[gap[worst] : gap[worst] + 2]
    last_s = times_s[gap == gap[worst]][-1]
    is_whole = to_s - last_s < LONGEST_PACE_S
    distance_m = length_m(run.track, reference, from_s, to_s if is_whole else last_s)
    if distance_m <= 0:
        return {}
    return {
        "max_without_fix_m": error_m[worst],
        "distance_without_fix_m": distance_m,
        "percent_of_distance": 100 * error_m[worst] / distance_m,
        "whole_outage": is_whole,
    }
