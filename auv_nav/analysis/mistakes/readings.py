"""Mistakes that one sensor's readings show by themselves."""

import math
from collections.abc import Callable

import numpy as np

from auv_nav.analysis.mistakes.remedies import UPSIDE_DOWN_DEG, remounted, sentence, setting
from auv_nav.analysis.mistakes.signals import Signals
from auv_nav.core.samples import Array, Block, finite
from auv_nav.core.units import DEGREES_AND_MINUTES, M_S2_PER_G, RAD_PER_DEG, UNITS
from auv_nav.earth.magnetic import field_ned_T
from auv_nav.vehicle.model import Sensor

_GRAVITY_M_S2 = 9.8
_FASTEST_TURN_RAD_S = 1.0  # as a median, which no vehicle keeps up
_FASTEST_M_S, _FASTEST_CM_S = 8.0, 350.0
_FIELD_UT = (10.0, 250.0)  # the earth's is 22 to 67; a hull adds to it
_USUAL_FIELD_UT = 45.0
# By the axis that points up, the turn of its mounting that would put it right.
_MOUNTINGS = {
    "+z": UPSIDE_DOWN_DEG,
    "+x": (0, 90, 0),
    "-x": (0, -90, 0),
    "+y": (-90, 0, 0),
    "-y": (90, 0, 0),
}


def implausible(signals: Signals) -> dict[str, str]:
    """By sensor."""
    found = {s.name: _CHECKS[s.kind](s, block, signals) for s, block in signals.of(*_CHECKS)}
    return {name: f"{name}: {text}" for name, text in found.items() if text}


def _size(vectors: Array) -> float:
    return float(np.median(np.linalg.norm(vectors, axis=1)))


def spins(imu: Sensor, block: Block) -> bool:
    return _size(block["gyro_frd_rad_s"] * imu.settings.gyro_scale) > _FASTEST_TURN_RAD_S


def _imu(sensor: Sensor, block: Block, signals: Signals) -> str | None:
    remedies = signals.remedies(sensor.name)
    if spins(sensor, block):
        scale = [round(RAD_PER_DEG * each, 6) for each in sensor.settings.gyro_scale]
        remedy = setting(sensor, "gyro_scale", scale)
        return (
            "it turns at over 1 rad/s all the time, so its rates look to be degrees or counts, not "
            "radians, and would spin the track. If they are degrees a second, "
            + (remedies.scaled(RAD_PER_DEG, "gyro") if remedies.is_mapped else remedy)
        )
    accel = signals.in_body(sensor, block["accel_frd_m_s2"][finite(block["accel_frd_m_s2"])])
    if not len(accel):
        return None
    if not 0.7 < (size := _size(accel)) / _GRAVITY_M_S2 < 1.3:
        cause = "Check the unit of its accelerations"
        if 0.7 < size < 1.3:
            cause = f"It looks to be in g: {remedies.scaled(M_S2_PER_G, 'accel')}"
        elif size < 1.3:
            cause = (
                "Gravity seems to have been taken out: log the raw accelerations, or "
                f"{setting(sensor, 'enabled', 'false')}"
            )
        return (
            f"its acceleration is {size:.3g} m/s2 where gravity is 9.8, so it cannot show which "
            f"way is down. {cause}"
        )
    up = np.median(accel, axis=0) / size
    axis = int(np.argmax(np.abs(up)))
    name = "+-"[int(up[axis] < 0)] + "xyz"[axis]
    if name not in _MOUNTINGS or abs(up[axis]) < 0.8 or _attitude_agrees(signals, up):
        return None
    cause = "is upside down, or has its z axis up as in ROS" if name == "+z" else "lies on its side"
    return (
        f"gravity is along the wrong axis, {name} where it should be -z, so its turns are misread. "
        f"It {cause}: {remounted(sensor, _MOUNTINGS[name])}"
    )


def _attitude_agrees(signals: Signals, up: Array) -> bool:
    """A vehicle may truly hang nose up or down."""
    pitches_rad = [
        np.median(signals.mounted(*each)["pitch_rad"]) for each in signals.of("attitude")
    ]
    return any(math.sin(pitch_rad) * up[0] > 0.6 for pitch_rad in pitches_rad)


def _attitude(sensor: Sensor, block: Block, signals: Signals) -> str | None:
    heading, tilt = block["heading_rad"], np.nan_to_num([block["roll_rad"], block["pitch_rad"]])
    steps, remedies = np.abs(np.diff(heading)), signals.remedies(sensor.name)
    unwound = abs(heading[0]) < 4 * math.pi and steps.max() < 300
    if np.mean(np.abs(tilt[1]) > math.pi) > 0.02 or (
        np.abs(heading).max() > 4 * math.pi and not unwound
    ):
        remedy = remedies.scaled(RAD_PER_DEG, "roll", "pitch", "heading")
        return (
            "its angles are far beyond a full turn, so the track would wander at random. They look "
            f"to be degrees, read as radians: {remedy}"
        )
    heading_deg, steps_deg = np.degrees(heading), np.degrees(steps)
    if np.abs(heading_deg).max() < 6.3 and np.degrees(np.abs(tilt)).max() < 3.2:
        wraps = (np.abs(steps_deg - math.tau) < 0.3).any()
        if np.ptp(heading_deg) > 0.5 and np.median(steps_deg) < (0.1 if wraps else 0.03):
            remedy = remedies.scaled(1 / RAD_PER_DEG, "roll", "pitch", "heading")
            return (
                "no angle is over 6.3 degrees, so the track would always run north. They look to "
                f"be radians, read as degrees: {remedy}"
            )
    if np.mean(np.cos(signals.mounted(sensor, block)["roll_rad"]) < -0.5) > 0.8:
        return (
            "it is upside down, or has its z axis up as in ROS, so port and starboard are swapped. "
            f"{sentence(remounted(sensor, UPSIDE_DOWN_DEG))}"
        )
    return None


def _mag(sensor: Sensor, block: Block, signals: Signals) -> str | None:
    size_uT = 1e6 * _size(signals.mounted(sensor, block)["field_frd_T"])
    if _FIELD_UT[0] < size_uT < _FIELD_UT[1]:
        return None
    seen = f"its field is {size_uT:.3g} uT where the earth's is 22 to 67, so it gives no heading"
    factors = {unit: 1e6 * unit_T for unit, unit_T in UNITS["field"].items()}
    for unit, factor in factors.items():
        if 0.4 < size_uT * factor / _USUAL_FIELD_UT < 2.5:
            return (
                f"{seen}. It looks to be in {unit}: "
                f"{signals.remedies(sensor.name).scaled(factor, 'field')}"
            )
    return f"{seen}. Check its unit, or {setting(sensor, 'enabled', 'false')}"


def _dvl(sensor: Sensor, block: Block, signals: Signals) -> str | None:
    if (speed_m_s := _size(block["ground_frd_m_s"])) < _FASTEST_M_S:
        return None
    unit, factor = ("cm/s", 0.01) if speed_m_s < _FASTEST_CM_S else ("mm/s", 0.001)
    remedy = signals.remedies(sensor.name).scaled(factor, "velocity")
    return (
        f"its usual speed is {speed_m_s:.0f} m/s, which is too fast to be used. It looks to be in "
        f"{unit}: {remedy}"
    )


def _depth(sensor: Sensor, block: Block, signals: Signals) -> str | None:
    least_m, most_m = np.percentile(block["depth_m"], (5, 95))
    if least_m > -1.5 or most_m > 0.5:
        return None
    remedy = signals.remedies(sensor.name).scaled(-1, "depth")
    return (
        f"it reads {least_m:.1f} m, which puts the vehicle above the surface. It looks to be a "
        f"height, not a depth: {remedy}"
    )


def _fix(sensor: Sensor, block: Block, signals: Signals) -> str | None:
    lat_rad, lon_rad = np.median(block["lat_rad"]), np.median(block["lon_rad"])
    remedies = signals.remedies(sensor.name)
    if abs(lat_rad) > math.pi / 2:
        cause = f"Latitude and longitude look swapped: {remedies.swapped()}"
        if abs(lat_rad) > math.tau or abs(lon_rad) > math.pi / 2:
            in_map = f"set `unit: {DEGREES_AND_MINUTES}` (or `unit: deg`)"
            remedy = remedies.either(in_map, "write decimal degrees", "lat", "lon")
            cause = (
                "It looks to be degrees and minutes (ddmm.mmmm), or degrees read as radians: "
                f"{remedy}"
            )
        return (
            f"its latitude is {math.degrees(lat_rad):.1f} degrees, so no fix can be used. {cause}"
        )
    if abs(lon_rad) < math.pi / 2 and signals.tilts() and signals.of("mag"):
        mag, field = signals.of("mag")[0]
        level = signals.levelled(field["time_s"], signals.mounted(mag, field)["field_frd_T"])
        here_deg, there_deg = (
            abs(
                np.median(_dip_deg(level))
                - _dip_deg(np.array(field_ned_T(*at, block["time_s"][0])))
            )
            for at in ((lat_rad, lon_rad), (lon_rad, lat_rad))
        )
        if here_deg > 30 and there_deg < 8:
            return (
                f"the slope of the magnetic field is {here_deg:.0f} degrees from what it should be "
                "at these fixes, so they put the track in the wrong part of the world. Latitude "
                f"and longitude look swapped: {remedies.swapped()}"
            )
    return None


def _dip_deg(field: Array) -> Array:
    return np.degrees(np.arctan2(field[2], np.hypot(field[0], field[1])))


_CHECKS: dict[str, Callable[[Sensor, Block, Signals], str | None]] = {
    "imu": _imu,
    "attitude": _attitude,
    "mag": _mag,
    "dvl": _dvl,
    "depth": _depth,
    "fix": _fix,
}
