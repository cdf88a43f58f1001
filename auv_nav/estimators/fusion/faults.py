"""Sensors that the filter has found to be far from what is stated, in words."""

import math
from collections.abc import Iterator

import numpy as np

from auv_nav.core.events import Event, Severity
from auv_nav.core.verdicts import Quantity
from auv_nav.estimators.fusion.core.state import Filter, Role
from auv_nav.estimators.fusion.layout import Layout, Placed
from auv_nav.estimators.fusion.learnt import calibrations
from auv_nav.vehicle.model import Vehicle

_LOST_S = 60.0  # with no compass, after there has been one
_DRIFT_TOLD_S = 600.0
_STATED_SIGMAS, _OWN_SIGMAS = 4.5, 3.0  # a value beyond both is neither chance nor a guess
_CALIBRATE_COMPASS = "run `auv-nav calibrate compass`"
_CHECK_CLOCK = "check how its samples are stamped"
# By the name of a block of states: what people call it, and what to do if it is far out.
_PLAIN = {
    "scale": ("scale", "check its unit, and any speed of sound that it assumes"),
    "misalignment_deg": ("misalignment", "check its mounting_deg"),
    "position_error_m": ("distance from its stated place", "measure its position_m again"),
    "delay_s": ("delay", _CHECK_CLOCK),
    "acoustic_delay_s": ("delay", _CHECK_CLOCK),
    "offset_deg": ("heading offset", "check its mounting_deg, and which north it gives"),
    "twist_deg": ("heading offset", "check its mounting_deg"),
    "harmonics_deg": ("deviation", _CALIBRATE_COMPASS),
    "hard_iron_uT": ("magnetic offset", _CALIBRATE_COMPASS),
    "soft_iron": ("magnetic distortion", _CALIBRATE_COMPASS),
    "turning_error": ("error in turns", "turn more gently, or state a larger heading_sigma_deg"),
    "gyro_bias_deg_h": ("gyro bias", "state a larger gyro_bias_deg_h"),
    "gyro_scale": ("gyro scale error", "run `auv-nav calibrate gyro`"),
    "accel_bias_m_s2": ("accelerometer bias", "check its mounting_deg and its accel_bias_m_s2"),
}


def in_words(vehicle: Vehicle, layout: Layout, f: Filter) -> list[str]:
    """No figure is in them, so that one lasting fault stays one warning."""
    return list(dict.fromkeys([*_offsets(vehicle, f), *map(_beyond, _far_out(layout, f))]))


def doubts(vehicle: Vehicle, layout: Layout, f: Filter) -> list[str]:
    """Those that put the whole track in doubt."""
    overruled = f.channels["sensor"][f.channels["barred_s"] > -np.inf]
    return [
        *(_beyond(placed) for placed in _far_out(layout, f) if placed.block.reliable),
        *(f"{vehicle.sensors[i].name} was set aside, as the others denied it" for i in overruled),
    ]


def drifts(vehicle: Vehicle, layout: Layout, f: Filter) -> list[str]:
    """One is told for long, and until a fix has come, as it has bent the calibration."""
    memory = f.memory

    def is_told(seen_s: float) -> bool:
        return memory["time_s"] - seen_s < _DRIFT_TOLD_S or memory["fix_s"] < seen_s

    drifting = [p for p in layout.blocks if memory["drifting"] in p.states]
    parted = {channel["sensor"] for channel in f.channels if is_told(channel["parted_s"])}
    return [
        *(_drifted(placed) for placed in drifting if is_told(memory["drifted_s"])),
        *(_parted(vehicle.sensors[index].name) for index in sorted(parted)),
    ]


def past_drifts(vehicle: Vehicle, layout: Layout, f: Filter) -> dict[str, tuple[str, float]]:
    """Those that put the whole track in doubt, however long ago. Each has its sensor and a time."""
    found = {}
    for placed in layout.blocks:
        first_s = np.fmin.reduce(f.process["first_drift_s"][placed.states])
        if placed.block.reliable and not math.isnan(first_s):
            found[_drifted(placed)] = placed.sensor.name, first_s
    for channel in f.channels[~np.isnan(f.channels["parted_s"])]:
        name = vehicle.sensors[channel["sensor"]].name
        found[_parted(name)] = name, channel["parted_s"]
    return found


def events(vehicle: Vehicle, layout: Layout, f: Filter) -> Iterator[Event]:
    """What no verdict on a sample tells."""
    for text, (name, time_s) in past_drifts(vehicle, layout, f).items():
        yield Event(time_s, Severity.FAULT, f"By now {text}.", name)
    for placed in _far_out(layout, f):
        if placed.block.reliable:
            size = f"{100 * np.abs(f.x[placed.states]).max():.1f} %"
            way = "high" if f.x[placed.first] > 0 else "low"
            text = f"{placed.sensor.name} read {size} too {way}, far beyond its stated scale error."
            yield Event(math.nan, Severity.FAULT, text, placed.sensor.name)
    for channel in f.channels[f.channels["used_s"] > -np.inf]:
        name = vehicle.sensors[channel["sensor"]].name
        if not math.isnan(channel["unstepped_s"]):
            text = f"{name} jumped back, and agreed with the other sensors again."
            yield Event(channel["unstepped_s"], Severity.CAUTION, text, name)
        if channel["role"] == Role.DEPTH and (zero_m := f.x[channel["step_state"]]):
            way = "deep" if zero_m > 0 else "shallow"
            text = f"{name} was found to read {abs(zero_m):.1f} m too {way}, and was corrected."
            yield Event(channel["stepped_s"], Severity.FAULT, text, name)


def _plain(placed: Placed) -> tuple[str, str]:
    return _PLAIN.get(placed.block.name, (placed.block.name, "check its settings"))


def _beyond(placed: Placed) -> str:
    what, remedy = _plain(placed)
    return (
        f"{placed.sensor.name}'s {what} is far beyond what was expected, so the track may have "
        f"been worse than it claimed until that was learnt: {remedy}"
    )


def _drifted(placed: Placed) -> str:
    return (
        f"{placed.sensor.name}'s {_plain(placed)[0]} has changed faster than it can: that sensor "
        "drifts, or one that it is held against, and only new fixes can tell the track's error"
    )


def _parted(name: str) -> str:
    return (
        f"{name} and dead reckoning have drifted apart by more than its sigma allows, and the "
        "track may be following the one that is wrong"
    )


def _offsets(vehicle: Vehicle, f: Filter) -> Iterator[str]:
    for channel in f.channels[f.channels["used_s"] > -np.inf]:
        name = vehicle.sensors[channel["sensor"]].name
        if not math.isnan(channel["slip_s"]) and channel["quantity"] == Quantity.POSITION:
            yield (
                f"{name}'s clock has slipped: its fixes are of another time than their stamps. "
                "The track allows for the delay, and is less certain. Stamp each fix with the time "
                "at which it was measured"
            )
        elif channel["role"] == Role.DEPTH and f.x[channel["step_state"]]:
            yield (
                f"{name}'s zero is off. The offset has been learnt, and the track's depth is "
                "corrected from then on. Zero the gauge at the surface before the next dive"
            )
        elif not math.isnan(channel["stepped_s"]):
            yield (
                f"{name} has stepped, and goes on with an offset that the other sensors showed. "
                "The track is less certain until the next fix. Check that sensor"
            )


def _far_out(layout: Layout, f: Filter) -> Iterator[Placed]:
    """With no heading, any other sensor would seem to be out."""
    silent_s = f.memory["time_s"] - f.memory["aided_s"][Role.HEADING]
    for placed in () if silent_s > _LOST_S else calibrations(layout, f):
        states = placed.states
        stated, own = f.process["stated_sigma"][states], np.sqrt(f.covariance.diagonal()[states])
        least = np.maximum(_STATED_SIGMAS * stated, _OWN_SIGMAS * own)
        if ((np.abs(f.x[states]) > least) & (stated > 0)).any():
            yield placed
