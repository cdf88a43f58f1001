"""The readings that several protocols give."""

import math
from collections.abc import Sequence
from typing import Any

from auv_nav.core.samples import FixKind
from auv_nav.drivers.parser import NAN, Parser, Reading, Vector
from auv_nav.drivers.settings import Axes
from auv_nav.errors import InputError


def attitude(roll_deg: float, pitch_deg: float, heading_deg: float, **more: Any) -> Reading:
    angles_rad = map(math.radians, (roll_deg, pitch_deg, heading_deg))
    fields = dict(zip(("roll_rad", "pitch_rad", "heading_rad"), angles_rad, strict=True))
    return Reading("attitude", fields, **more)


def inertial(gyro_rad_s: Sequence[float], accel_m_s2: Sequence[float], **more: Any) -> Reading:
    return Reading("imu", {"gyro_frd_rad_s": gyro_rad_s, "accel_frd_m_s2": accel_m_s2}, **more)


def increments(
    angle_rad: Sequence[float],
    velocity_m_s: Sequence[float],
    period_s: float,
    device_s: float = NAN,
) -> Reading:
    """As rates, which hold at the middle of their period."""
    gyro, accel = (times(vector, 1 / period_s) for vector in (angle_rad, velocity_m_s))
    return inertial(gyro, accel, device_s=device_s, age_s=period_s / 2)


def fix(
    place_rad: Sequence[float] = (NAN, NAN),
    kind: FixKind = FixKind.GPS,
    device_s: float = NAN,
    **errors: float,
) -> Reading:
    """With no place, it says that the receiver is there but has no fix."""
    fields = {"lat_rad": place_rad[0], "lon_rad": place_rad[1], "kind": kind, "age_s": 0.0}
    return Reading("fix", {**fields, **errors}, device_s)


def course(speed_m_s: float, course_deg: float, device_s: float = NAN) -> Reading:
    fields = {"speed_m_s": speed_m_s, "course_rad": math.radians(course_deg), "age_s": 0.0}
    return Reading("course", fields, device_s)


def times(vector: Sequence[float], factor: float) -> Vector:
    return vector[0] * factor, vector[1] * factor, vector[2] * factor


def mean_range_m(ranges_m: Sequence[float]) -> float:
    """Of the beams that found the bottom."""
    found_m = [range_m for range_m in ranges_m if range_m > 0]
    return sum(found_m) / len(found_m) if found_m else NAN


class AxisMap:
    """From an instrument's x, y and z to forward, right and down, as its setting `key` says.

    Where no source confirms them and the setting is unset, they pass as they are, with a warning.
    """

    def __init__(self, parser: Parser, kind: str, key: str = "axes") -> None:
        stated: Axes | None = getattr(parser.settings, key)
        axes, self._problems = stated or ("x", "y", "z"), parser.problems
        if sorted(axis[-1] for axis in axes) != ["x", "y", "z"]:
            raise InputError(f"{key} must name each of x, y and z once")
        self._picks = [("xyz".index(axis[-1]), -1 if axis[0] == "-" else 1) for axis in axes]
        doubted = not stated and kind in parser.sections_fed
        self._doubt = doubted and (
            "its axes are unconfirmed, and wrong ones would turn or mirror the track: "
            f"check them, then set {key}"
        )

    def __call__(self, xyz: Sequence[float]) -> Vector:
        forward, right, down = (sign * xyz[index] for index, sign in self._picks)
        if self._doubt and not math.isnan(forward):
            self._problems[self._doubt] += 1
        return forward, right, down
