"""Fixes. ArduSub is given those of an acoustic system as if they were a satellite receiver's."""

import numpy as np

from auv_nav.core.samples import Array, FixKind
from auv_nav.logs.formats.ardusub.dive import Dive
from auv_nav.logs.formats.messages import Messages, kept
from auv_nav.logs.formats.recording import ACOUSTIC_FLOOR_M, Recording, fresh

_FIX_2D, _FIX_DGPS, _FIX_RTK_FLOAT, _FIX_RTK, _LAST_FIX_TYPE = 2, 4, 5, 6, 8
_UNKNOWN_HDOP = 99.0
_AWASH_M, _NO_SKY_M = 0.5, 1.5
_COASTING_S, _LEAST_FIXES = 20.0, 10  # a receiver goes on guessing for a while after it dives


def valid_fixes(receiver: Messages) -> Messages:
    fixed = (receiver["fix_type"] >= _FIX_2D) & (receiver["fix_type"] <= _LAST_FIX_TYPE)
    return receiver.where(fixed & receiver.vector("lat_deg", "lon_deg").any(axis=1))


def add_fixes(dive: Dive, number: int, section: str, gauge: Messages, recording: Recording) -> None:
    fixes = valid_fixes(dive.receivers.get(number, Messages()))
    new = fresh(fixes["lat_deg"], fixes["lon_deg"])
    # Water Linked's driver repeats its error as the VDOP, for the pilot to see.
    marked = (np.abs(fixes["vdop"] - fixes["sigma_m"]) < 0.015) & (fixes["sigma_m"] > 0)
    known = number in dive.acoustic or (len(fixes) >= _LEAST_FIXES and marked.mean() > 0.9)
    acoustic = known or _come_from_below(fixes.where(new), gauge)
    # Under water, a position that is sent again is an old one.
    fixes = fixes.where(new | ~(fixes.beside(gauge, gauge["depth_m"], 2.0) > _AWASH_M))
    recording.add(
        section,
        dive.name,
        fixes.time_s,
        lat_rad=np.radians(fixes["lat_deg"]),
        lon_rad=np.radians(fixes["lon_deg"]),
        kind=FixKind.USBL if acoustic else _kinds(fixes["fix_type"]),
        hdop=kept(fixes["hdop"], (fixes["hdop"] > 0) & (fixes["hdop"] < _UNKNOWN_HDOP)),
        sigma_m=kept(fixes["sigma_m"], fixes["sigma_m"] > 0),
    )
    if acoustic and len(fixes):
        recording.imply(section, min_sigma_m=ACOUSTIC_FLOOR_M)
        told = f"{section}: its fixes count as acoustic, since"
        if known:
            recording.remark(f"{told} a Water Linked underwater GPS sent them")
        else:
            recording.notes.append(
                f"{told} they go on under water. If a DVL reckoned them, they would make the track "
                f"too sure of itself: then set {section}.enabled to false"
            )
    elif (fixes["speed_m_s"] > 0).any():  # a receiver that gives no speed leaves it at zero
        moving = fixes.where(np.isfinite(fixes["speed_m_s"]))
        recording.add(
            section,
            dive.name,
            moving.time_s,
            stream="course",
            speed_m_s=moving["speed_m_s"],
            course_rad=moving["course_rad"],
            sigma_m_s=kept(moving["speed_sigma_m_s"], moving["speed_sigma_m_s"] > 0),
        )


def _kinds(fix_type: Array) -> Array:
    corrected = np.isin(fix_type, (_FIX_DGPS, _FIX_RTK_FLOAT))
    return np.select([fix_type == _FIX_RTK, corrected], [FixKind.RTK, FixKind.DGPS], FixKind.GPS)


def _come_from_below(fixes: Messages, gauge: Messages) -> bool:
    if not len(gauge):
        return False
    afloat = np.where(gauge["depth_m"] < _NO_SKY_M, np.arange(len(gauge)), 0)
    under_s = gauge.time_s - gauge.time_s[np.maximum.accumulate(afloat)]
    return bool((fixes.beside(gauge, under_s, 2.0) > _COASTING_S).sum() >= _LEAST_FIXES)
