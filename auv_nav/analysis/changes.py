"""What a user can do about each cause in an error budget, given the sensors that the log has."""

import numpy as np

from auv_nav.core.assumptions import LOST_HEADING_RAD
from auv_nav.core.samples import FixKind
from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.replay import Replay
from auv_nav.storage import spool
from auv_nav.vehicle.schema import DVL_ESTIMATORS

_UPSETS = (Reason.RESET, Reason.STEPPED, Reason.SLIPPED)
_STARTING_S = 30.0  # in which a compass may not have been heard yet
_SAME_FIX_S = 1.0  # a place that was told this much after the last fix came from another source


def change_for(cause: str, run: Replay, time_s: float) -> str | None:
    """One sentence, about the claim at that time. None if nothing is known to help."""
    return {
        "heading": _heading,
        "dvl_scale": _dvl_scale,
        "current": _current,
        "speed": _speed,
        "odometry": _odometry,
        "no_velocity": _no_velocity,
        "fixes": _fixes,
        "faults": _faults,
        "other": _other,
    }[cause](run, time_s)


def _heading(run: Replay, time_s: float) -> str:
    if _glides(run) or _used(run, Quantity.HEADING):
        ago_s = time_s - spool.column(run.track, "time_s")
        since_fix = (ago_s >= 0) & (
            ago_s < np.fmin(_fix_age_s(run, time_s), ago_s[0] - _STARTING_S)
        )
        if (spool.column(run.track, "heading_sigma_rad")[since_fix] > LOST_HEADING_RAD).any():
            return (
                "Find out why the compass or the IMU stopped giving a heading, as the way was "
                "then a guess."
            )
        return (
            "Calibrate the compass with `auv-nav calibrate compass`"
            + (", and the DVL's alignment with `auv-nav calibrate dvl`" * _has_dvl(run))
            + ", or fit a better compass."
        )
    return "Add a compass, or run further on the surface before diving, so that fixes show north."


def _dvl_scale(run: Replay, time_s: float) -> str:
    log = run.log
    rescaled = [dvl for dvl in log.vehicle.enabled("dvl") if dvl.settings.rescale]
    reported = np.isfinite(log.streams["dvl"]["sound_speed_m_s"]).any()
    unstated = not reported and any("assumed_sound_speed_m_s" not in d.stated for d in rescaled)
    if rescaled and "ctd" not in log.streams:
        also = " and state the DVL's assumed_sound_speed_m_s" * unstated
        return f"Log a CTD{also}, so that the DVL's speed of sound is corrected."
    if unstated:
        return "State the speed of sound that the DVL is set to, as its assumed_sound_speed_m_s."
    return "Measure the DVL's scale with `auv-nav calibrate dvl`."


def _current(run: Replay, time_s: float) -> str:
    if _glides(run):
        return "Make shorter dives, as a current that is not known acts for as long as one lasts."
    if _used(run, Quantity.GROUND_VELOCITY):
        return "Stay within the DVL's range of the bottom, so that it keeps bottom lock."
    if _has_dvl(run):
        return "Go near enough to the bottom for the DVL to get bottom lock."
    return "Add a DVL with bottom lock, as a speed through the water cannot show the current."


def _speed(run: Replay, time_s: float) -> str:
    if _glides(run):
        return "Fit the flight model to the glider with `auv-nav calibrate glider`."
    return (
        "Calibrate the speed log, or the propeller's m_s_per_rpm, over a known distance, and then "
        "state a smaller scale_sigma."
    )


def _odometry(run: Replay, time_s: float) -> str:
    return "Keep a DVL in bottom lock, as the odometry drifts with each metre that it goes."


def _no_velocity(run: Replay, time_s: float) -> str:
    if _glides(run):
        return "Log pitch, heading and depth for the whole dive, and avoid stalls and level flight."
    if _has_dvl(run):
        return "Keep the DVL in bottom lock, or log its water track to bridge the gaps."
    return "Log a speed for the whole dive, from a DVL or a speed log."


def _fixes(run: Replay, time_s: float) -> str | None:
    before = run.fixes[run.fixes["time_s"] <= time_s]
    if not len(before) or time_s - before["time_s"][-1] > _fix_age_s(run, time_s) + _SAME_FIX_S:
        aided = _used(run, Quantity.LOCAL_POSITION) or _used(run, Quantity.SIGHTING)
        return "Use more accurate local positions or sightings." if aided else None
    if before["kind"][-1] in (FixKind.RTK, FixKind.MANUAL):
        return None
    if before["kind"][-1] in (FixKind.USBL, FixKind.LBL):
        return "Use more accurate acoustic fixes, from a shorter range or a better system."
    return "Use a receiver with RTK corrections, whose fixes are good to about 0.1 m."


def _faults(run: Replay, time_s: float) -> str:
    """With no sample refused, it is a compass and a gyro that have drifted apart."""
    return _dispute(run, time_s, (Quantity.POSITION, Quantity.HEADING)) or (
        "Calibrate the compass and the gyros, and keep iron and cables from the compass: the two "
        "disagreed, and the claim covers the ways that both gave."
    )


def _other(run: Replay, time_s: float) -> str | None:
    """It is mostly a velocity's noise, unless a range has moved the track or a sensor upset it."""
    streams = run.log.streams
    if run.estimator != "fusion" or not _has_dvl(run) or "range" in streams:
        return None
    if dispute := _dispute(run, time_s, tuple(Quantity)):
        return dispute
    if "imu" not in streams:
        return (
            "Log the heading and the DVL more often, or add an IMU, as noise and the motion "
            "between two samples add up."
        )
    return "Use a DVL that is quieter or pings more often, as its noise adds up along the way."


def _dispute(run: Replay, time_s: float, of: tuple[Quantity, ...]) -> str | None:
    """About the sensor that last upset the estimate, if that still widens the claim then."""
    reasons, quantities = (spool.column(run.refused, name) for name in ("reason", "quantity"))
    of_place = quantities == Quantity.POSITION
    ago_s, upset = time_s - spool.column(run.refused, "time_s"), np.isin(reasons, _UPSETS)
    # A fix ends any doubt, except that about a place which was given up for the fixes.
    since_fix = ~(ago_s > _fix_age_s(run, time_s))
    counts = np.where(of_place, upset | (since_fix & (reasons == Reason.GATED)), upset & since_fix)
    if not len(rows := np.flatnonzero(counts & (ago_s >= 0) & np.isin(quantities, of))):
        return None
    name = run.log.vehicle.sensors[run.refused[rows[-1]]["sensor"]].name
    return (
        f"Find out why {name} disagreed with the other sensors, as the claim allows for either "
        "having been right."
    )


def _fix_age_s(run: Replay, time_s: float) -> float:
    row = int(np.searchsorted(spool.column(run.track, "time_s"), time_s))
    return run.track[min(row, len(run.track) - 1)]["fix_age_s"]


def _glides(run: Replay) -> bool:
    return run.estimator not in DVL_ESTIMATORS


def _has_dvl(run: Replay) -> bool:
    return "dvl" in run.log.streams and not _glides(run)


def _used(run: Replay, quantity: Quantity) -> bool:
    return any(key[1:] == (quantity, Reason.USED) for key in run.verdicts)
