"""The vehicle's motion over short spans: from an odometry's poses, or from word that it is still.

An increment is in the body's axes, so it does not depend on where an odometry's frame lies or on
how far that has drifted. None is made across a restart.
"""

import math
from typing import NamedTuple

import numpy as np

from auv_nav.core.samples import INCREMENT, STILL, VERDICT, Batch, Block, blank, derived, joined
from auv_nav.core.stage import Latest, Stage
from auv_nav.core.verdicts import Quantity, Reason, refusals
from auv_nav.earth.frames import Vector, norm, plus, scaled
from auv_nav.earth.quaternions import (
    Quaternion,
    inverse,
    of_angles,
    of_rotation,
    product,
    rotate,
    rotation_of,
    unrotate,
)
from auv_nav.vehicle.model import Sensor, Vehicle

_SPAN_S = 0.19  # at least; over a shorter one a pose's jitter hides the motion
_MOST_SPEED_M_S, _MOST_RATE_RAD_S = 6.0, 3.0  # a pose that changes faster has leapt
_LEAP_JITTERS = 30.0  # beyond that, as a source may be far noisier than stated
_PAUSE_PERIODS = 5.0  # after a longer silence a tracker may go on from where it lost its way
_PERIOD_GAIN = 0.1  # the usual period is that of the last 10 poses
_STILL_PERIOD_S = 0.25
_CLOCKS = ("screened/imu", "screened/attitude")  # whose samples show that time passes
_NOTHING = (math.nan,) * 3
_UNSET_RAD = (0.0, 0.0, math.pi / 2)  # the orientation of a ROS message that nobody has filled in


class Increments(Stage):
    outputs = ("conditioned/increment",)

    def __init__(self, vehicle: Vehicle) -> None:
        self._odometers = {s.index: _Odometer(s, vehicle) for s in vehicle.enabled("odometry")}
        self._rests = {sensor.index: _Rest(sensor) for sensor in vehicle.enabled("still")}
        self.inputs = ("screened/odometry", "screened/still", *(_CLOCKS if self._rests else ()))

    def remount(self, vehicle: Vehicle) -> None:
        for index, odometer in self._odometers.items():
            odometer.mount(vehicle.sensors[index], vehicle)

    def warnings(self) -> list[str]:
        parts: list[_Odometer | _Rest] = [*self._odometers.values(), *self._rests.values()]
        return [part.warning for part in parts if part.warning]

    def _process(self, *blocks: Block) -> Batch:
        poses, words, *clocks = blocks
        increments, verdicts = [blank(INCREMENT, 0)], [blank(VERDICT, 0)]
        for index, odometer in self._odometers.items():
            if len(own := poses[poses["sensor"] == index]):
                made, reasons = odometer.follow(own)
                increments.append(made)
                verdicts.append(refusals(own, reasons, Quantity.SAMPLE))
        for index, rest in self._rests.items():
            increments.append(rest.follow(words[words["sensor"] == index], clocks))
        return {"conditioned/increment": joined(increments), "verdicts": joined(verdicts)}


class _Pose(NamedTuple):
    time_s: float
    position_m: Vector
    angles_rad: Vector
    attitude: Quaternion

    @property
    def is_level(self) -> bool:
        """Whether it gives no tilt or no depth."""
        return self.position_m[2] == 0 or not abs(self.angles_rad[0]) + abs(self.angles_rad[1]) > 0


class _Odometer:
    def __init__(self, sensor: Sensor, vehicle: Vehicle) -> None:
        self._name, self._settings, self.warning = sensor.name, sensor.settings, ""
        self._first: _Pose | None = None  # of the span
        self._last: _Pose | None = None
        self._period_s = math.nan
        self.mount(sensor, vehicle)

    def mount(self, sensor: Sensor, vehicle: Vehicle) -> None:
        self._sensor_from_body = inverse(of_angles(*np.radians(sensor.settings.mounting_deg)))
        self._to_imu_m = plus(
            vehicle.sensor("imu").settings.position_m, sensor.settings.position_m, -1.0
        )

    def follow(self, poses: Block) -> tuple[Block, np.ndarray]:
        """The increments that these poses end, and what became of each pose."""
        rows, reasons = [], np.zeros(len(poses), int)
        for i, (time_s, sensor, position_m, *angles_rad, age_s) in enumerate(poses.tolist()):
            roll_rad, pitch_rad, heading_rad = (0.0 if math.isnan(a) else a for a in angles_rad)
            angles = roll_rad, pitch_rad, heading_rad
            pose = _Pose(time_s - age_s, tuple(position_m.tolist()), angles, of_angles(*angles))
            first, reasons[i] = self._first, self._take(pose)
            if first and reasons[i] == Reason.USED:
                rows.append((time_s, sensor, *self._increment(first, pose), age_s))
        return np.array(rows, INCREMENT), reasons

    def _take(self, pose: _Pose) -> Reason:
        first, last, most_gap_s = self._first, self._last, self._settings.max_gap_s
        if not (first and last):
            self._first = self._last = pose
            return Reason.THINNED
        gap_s = pose.time_s - last.time_s
        if -most_gap_s < gap_s <= 0:
            return Reason.OUT_OF_ORDER
        if (pose.position_m, pose.angles_rad) == (last.position_m, last.angles_rad):
            # A source that has lost its way repeats itself, as does a slow one that is sent often.
            return Reason.FROZEN if gap_s > most_gap_s else Reason.THINNED
        paused = not 0 < gap_s <= most_gap_s or gap_s > max(
            _PAUSE_PERIODS * self._period_s, 2 * _SPAN_S
        )
        if 0 < gap_s <= most_gap_s:
            period_s = gap_s if math.isnan(self._period_s) else self._period_s
            self._period_s = period_s + _PERIOD_GAIN * (gap_s - period_s)
        self._last = pose
        if paused or self._leaps(last, pose):
            self._first = pose
            if gap_s > most_gap_s and math.isnan(self._period_s):
                self.warning = (
                    f"{self._name} comes too seldom for its poses to be compared, so it is not "
                    f"used. Send it more often, or raise {self._name}.max_gap_s"
                )
            return Reason.RESTARTED
        if pose.time_s - first.time_s < _SPAN_S:
            return Reason.THINNED
        self._first, self.warning = pose, ""
        if max(math.dist(each.angles_rad, _UNSET_RAD) for each in (first, pose)) < 1e-12:
            self.warning = (
                f"{self._name} gives no orientation, so it is not used. If its frame stays put, "
                "give its topic to the section `local` instead"
            )
            return Reason.NO_ATTITUDE
        return Reason.USED

    def _leaps(self, last: _Pose, pose: _Pose) -> bool:
        gap_s, settings = pose.time_s - last.time_s, self._settings
        most_m = _MOST_SPEED_M_S * gap_s + _LEAP_JITTERS * settings.noise_m
        most_rad = _MOST_RATE_RAD_S * gap_s + _LEAP_JITTERS * math.radians(settings.turn_noise_deg)
        turn_rad = rotation_of(product(inverse(last.attitude), pose.attitude))
        begins_anew = not any(pose.position_m) and any(last.position_m)
        way_m = math.dist(pose.position_m, last.position_m)
        return begins_anew or way_m > most_m or norm(turn_rad) > most_rad

    def _increment(self, first: _Pose, pose: _Pose) -> tuple[Vector, Vector, bool, float]:
        settings, span_s = self._settings, pose.time_s - first.time_s
        before, after = (product(each.attitude, self._sensor_from_body) for each in (first, pose))
        way_m = plus(pose.position_m, first.position_m, -1.0)
        way_m = plus(way_m, rotate(after, self._to_imu_m), 1.0)
        way_m = plus(way_m, rotate(before, self._to_imu_m), -1.0)
        level = not settings.use_vertical or (first.is_level and pose.is_level)
        if level:
            before, after = _heading_of(before), _heading_of(after)
        turn_rad = rotation_of(product(inverse(before), after))
        # In a steady turn the way is the chord of an arc, and lies along the axes of its middle.
        middle, half_rad = product(before, of_rotation(scaled(turn_rad, 0.5))), turn_rad[2] / 2
        arc = half_rad / math.sin(half_rad) if half_rad else 1.0
        forward_m, right_m, down_m = unrotate(middle, way_m)
        velocity_m_s = scaled((arc * forward_m, arc * right_m, down_m * (not level)), 1 / span_s)
        return (
            velocity_m_s if settings.use_velocity else _NOTHING,
            scaled(turn_rad, 1 / span_s) if settings.use_turn else _NOTHING,
            level,
            span_s,
        )


def _heading_of(attitude: Quaternion) -> Quaternion:
    north, east, _ = rotate(attitude, (1.0, 0.0, 0.0))
    return of_angles(0.0, 0.0, math.atan2(east, north))


class _Rest:
    """Word that the vehicle is still holds for a time, and gives empty increments meanwhile."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor, self._words, self.warning = sensor, Latest(STILL), ""
        self._slot, self._ticked_s = -math.inf, math.nan  # of the last tick, if it was still then
        self._said = (math.nan, 0.0)  # the time and the value of the last word

    def follow(self, words: Block, clocks: list[Block]) -> Block:
        settings, name = self._sensor.settings, self._sensor.name
        for said in words[["time_s", "still"]].tolist():
            if self._said[1] == 1 and said[0] - self._said[0] > 2 * settings.hold_s:
                self.warning = (
                    f"{name} was true for longer than it holds, so the vehicle was taken to be "
                    f"still for only part of that time. Repeat the word, or raise {name}.hold_s"
                )
            self._said = said
        times_s = np.sort(np.concatenate([block["time_s"] for block in clocks]))
        slots = np.maximum.accumulate(np.r_[self._slot, np.floor(times_s / _STILL_PERIOD_S)])
        ticks_s, self._slot = times_s[slots[1:] > slots[:-1]], slots[-1]
        word = self._words.at(words, ticks_s)
        if not len(ticks_s):
            return blank(INCREMENT, 0)
        still = (word["still"] == 1) & (ticks_s - word["time_s"] <= settings.hold_s)
        still_s = np.r_[self._ticked_s, np.where(still, ticks_s, np.nan)]
        spans_s, self._ticked_s = np.diff(still_s), still_s[-1]
        rate_rad_s = 0.0 if settings.use_turn else np.nan
        fields = {"velocity_frd_m_s": 0.0, "rate_frd_rad_s": rate_rad_s, "age_s": 0.0}
        word["time_s"] = ticks_s
        return derived(INCREMENT, word, span_s=spans_s, **fields)[spans_s > 0]
