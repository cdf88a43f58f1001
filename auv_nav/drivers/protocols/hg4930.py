"""The Honeywell HG4930's inertial message."""

import re
import struct
from dataclasses import dataclass
from typing import Any

from auv_nav.core import units
from auv_nav.drivers import readings
from auv_nav.drivers.parser import Parser, Reading, require
from auv_nav.drivers.settings import Axes, Settings, axes_setting

_CONTROL, _INERTIAL = 1, 2
_INERTIAL_BYTES, _CONTROL_BYTES = 44, 20
_RAD_PER_COUNT, _M_S_PER_COUNT = 2.0**-33, 2.0**-27 * units.M_PER_FOOT
_PERIOD_S = 0.01
# Of its two status words: Installation and Interface Manual, tables 4 to 6.
_FAILED_1, _FAILED_2 = 0x87F0, 0x7D00
_START_PATTERN = 0x0200  # of the second: 0x5555 stands in for the data


@dataclass(frozen=True)
class Hg4930Settings(Settings):
    axes: Axes | None = axes_setting(
        None, "Its axes that are forward, right and down. Unconfirmed; unset: x, y, z."
    )


class Hg4930(Parser):
    settings_type = Hg4930Settings
    gives = ("imu",)
    baud = 1_000_000
    command_end = None
    rate_hz = 1 / _PERIOD_S
    start = re.compile(rb"\x0e")

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._frd = readings.AxisMap(self, "imu")

    def _measure(self, data: bytes, at: int) -> int | None:
        if len(data) < at + 2:
            return None
        return {_CONTROL: _CONTROL_BYTES, _INERTIAL: _INERTIAL_BYTES}.get(data[at + 1], 0)

    def _decode(self, frame: bytes) -> list[Reading] | None:
        *words, stated = struct.unpack(f"<{len(frame) // 2}H", frame)
        require(sum(words) & 0xFFFF == stated)
        if frame[1] == _CONTROL:
            return None
        first, second = struct.unpack_from("<2H", frame, 14)
        if second & _START_PATTERN:
            return []
        if first & _FAILED_1 or second & _FAILED_2:
            self.warn(
                "it reports a fault, so its samples are left out: if that lasts, switch it off "
                "and on"
            )
            return []
        counts = struct.unpack_from("<6i", frame, 18)
        angle_rad = self._frd(readings.times(counts[:3], _RAD_PER_COUNT))
        velocity_m_s = self._frd(readings.times(counts[3:], _M_S_PER_COUNT))
        return [readings.increments(angle_rad, velocity_m_s, _PERIOD_S)]
