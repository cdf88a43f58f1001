"""MicroStrain's MIP, as the 3DM-GX5 speaks it."""

import math
import re
import struct
from collections import deque
from collections.abc import Iterator
from itertools import accumulate
from statistics import median_low
from typing import Any

from transforms3d.euler import quat2euler

from auv_nav.core import units
from auv_nav.drivers import readings
from auv_nav.drivers.dates import from_gps_s
from auv_nav.drivers.parser import NAN, NO_VECTOR, Command, Parser, Reading, require

_BASE_SET, _IMU_COMMANDS, _SENSOR_SET = 0x01, 0x0C, 0x80
_ACCEL, _GYRO, _MAG, _DELTA_ANGLE, _DELTA_VELOCITY = range(4, 9)
_QUATERNION, _EULER, _GPS_TIME, _UPTIME, _UPTIME_STEP = 0x0A, 0x0C, 0x12, 0xD5, 0xD6
_BASE_RATE, _REPLY = 0x83, 0xF1
_TIME_IS_SET = 4
_USUAL_HZ, _SLOW_HZ = 100.0, 25.0


class Mip(Parser):
    gives = ("imu", "mag", "attitude")
    feeds = ("imu", "mag")
    baud = 115200
    command_end = None
    start = re.compile(rb"\x75")

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._base_hz = 0
        self._period_s = 1 / settings.rate_hz if settings.rate_hz else NAN
        self._delta_s, self._steps_s = NAN, deque[float](maxlen=5)

    def startup(self) -> Iterator[Command]:
        self._base_hz = 0
        yield _command(_BASE_SET, 0x02)  # idle
        yield _command(_IMU_COMMANDS, 0x06)._replace(reply=None, wait_s=0.5)  # the base rate
        if self._base_hz:
            fast = max(round(self._base_hz / (self.settings.rate_hz or _USUAL_HZ)), 1)
            slow = fast * max(round(self._base_hz / _SLOW_HZ / fast), 1)  # so it shares a time
            wanted = {
                _GPS_TIME: fast,
                _DELTA_ANGLE: fast,
                _DELTA_VELOCITY: fast,
                _MAG: slow,
                _EULER: slow,
            }
            chosen = b"".join(struct.pack(">BH", *field) for field in wanted.items())
            yield _command(_IMU_COMMANDS, 0x08, bytes([1, len(wanted)]) + chosen)
            self._period_s = fast / self._base_hz
        else:
            self.warn(
                "it did not give its base rate, so its output was left as it is: if samples are "
                "missing, check baud and the wire that sends to it"
            )
        yield _command(_IMU_COMMANDS, 0x11, b"\x01\x01\x01")  # enable the stream
        yield _command(_BASE_SET, 0x06)  # resume

    def _measure(self, data: bytes, at: int) -> int | None:
        if len(data) < at + 4:
            return None
        return data[at + 3] + 6 if data[at + 1] == 0x65 else 0

    def _decode(self, frame: bytes) -> list[Reading] | None:
        require(_fletcher(frame[:-2]) == frame[-2:])
        fields, at = {}, 4
        while at < len(frame) - 2:
            require(2 <= frame[at] <= len(frame) - 2 - at)
            fields[frame[at + 1]] = frame[at + 2 : at + frame[at]]
            at += frame[at]
        if frame[2] == _SENSOR_SET:
            return self._sensors(fields)
        if _REPLY not in fields:
            return None
        if fields[_REPLY][1]:
            self.warn(
                "it refused a command, and may not send all that is needed: check that it "
                "supports rate_hz"
            )
        if frame[2] == _IMU_COMMANDS and _BASE_RATE in fields:
            (self._base_hz,) = struct.unpack(">H", fields[_BASE_RATE])
        return []

    def _sensors(self, fields: dict[int, bytes]) -> list[Reading]:
        def vector(field: int, to_si: float = 1.0) -> Any:
            return (
                readings.times(struct.unpack(">3f", fields[field]), to_si)
                if field in fields
                else NO_VECTOR
            )

        time_s, given = _time_s(fields), []
        period_s = self._increment_period_s(fields, time_s) if _DELTA_ANGLE in fields else NAN
        if period_s > 0:  # increments miss nothing between samples, so they come first
            velocity_m_s = vector(_DELTA_VELOCITY, units.M_S2_PER_G)
            if _DELTA_VELOCITY not in fields:
                velocity_m_s = vector(_ACCEL, units.M_S2_PER_G * period_s)
            given.append(readings.increments(vector(_DELTA_ANGLE), velocity_m_s, period_s, time_s))
        elif _GYRO in fields:
            given.append(
                readings.inertial(vector(_GYRO), vector(_ACCEL, units.M_S2_PER_G), device_s=time_s)
            )
        elif _DELTA_ANGLE in fields and math.isnan(time_s):
            self.warn(
                "it sends increments but no time, so they are left out: set rate_hz to their rate"
            )
        if _MAG in fields:
            given.append(Reading("mag", {"field_frd_T": vector(_MAG, units.T_PER_GAUSS)}, time_s))
        if _EULER in fields or _QUATERNION in fields:
            angles_rad = vector(_EULER) if _EULER in fields else _euler_rad(fields[_QUATERNION])
            given.append(readings.attitude(*map(math.degrees, angles_rad), device_s=time_s))
        return given

    def _increment_period_s(self, fields: dict[int, bytes], time_s: float) -> float:
        """An increment spans one output period, also after a packet was lost."""
        if _UPTIME_STEP in fields:
            return int.from_bytes(fields[_UPTIME_STEP], "big") / 1e9
        step_s, self._delta_s = round(time_s - self._delta_s, 5), time_s
        if step_s > 0:
            self._steps_s.append(step_s)
        usual_s = median_low(self._steps_s) if self._steps_s else NAN
        return (
            self._period_s
            if math.isnan(usual_s) or abs(usual_s / self._period_s - 1) < 0.05
            else usual_s
        )


def _time_s(fields: dict[int, bytes]) -> float:
    if _GPS_TIME in fields:
        second_s, week, flags = struct.unpack(">dHH", fields[_GPS_TIME])
        return from_gps_s(week if flags & _TIME_IS_SET else 0, second_s)
    return int.from_bytes(fields[_UPTIME], "big") / 1e9 if _UPTIME in fields else NAN


def _euler_rad(field: bytes) -> Any:
    quaternion = struct.unpack(">4f", field)
    return quat2euler(quaternion) if 0.9 < math.hypot(*quaternion) < 1.1 else NO_VECTOR


def _fletcher(data: bytes) -> bytes:
    return bytes([sum(data) & 0xFF, sum(accumulate(data)) & 0xFF])


def _command(descriptor_set: int, field: int, data: bytes = b"") -> Command:
    packet = bytes([0x75, 0x65, descriptor_set, len(data) + 2, len(data) + 2, field]) + data
    return Command(packet + _fletcher(packet), bytes([4, _REPLY, field]), 1.0)
