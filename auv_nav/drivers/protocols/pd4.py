"""Teledyne RDI's PD4, and PD5, which adds attitude and depth."""

import re
import struct
from typing import Any

from auv_nav.drivers import readings
from auv_nav.drivers.dates import Days
from auv_nav.drivers.parser import NO_VECTOR, Reading
from auv_nav.drivers.protocols.rdi import Axes, Rdi, require_sum

_LENGTHS = {b"\x00\x2d\x00": 47, b"\x01\x56\x00": 88}  # by the bytes after the first


class Pd4(Rdi):
    gives: tuple[str, ...] = ("dvl", "attitude", "depth")
    start = re.compile(rb"\x7d")

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self.output, self._days = settings.protocol.upper(), Days()
        if self.output == "PD4":
            self.gives = ("dvl",)

    def _measure(self, data: bytes, at: int) -> int | None:
        return None if len(data) < at + 4 else _LENGTHS.get(data[at + 1 : at + 4], 0)

    def _decode(self, frame: bytes) -> list[Reading]:
        require_sum(frame)
        hour, minute, second, hundredths, _, sound_m_s = struct.unpack_from("<4BHH", frame, 35)
        time_s = self._days.at(3600 * hour + 60 * minute + second + hundredths / 100)
        given, angles_deg = [], NO_VECTOR
        if frame[1]:
            depth_dm, pitch, roll, heading = struct.unpack_from("<HhhH", frame, 46)
            angles_deg = roll / 100, pitch / 100, heading / 100
            given.append(readings.attitude(*angles_deg, device_s=time_s))
            given.append(Reading("depth", {"depth_m": depth_dm / 10}, time_s))
        axes = Axes(frame[4] >> 6, bool(frame[4] & 0x20), angles_deg)
        ground, water = (struct.unpack_from("<4h", frame, offset) for offset in (5, 22))
        # Three sound beams are a lock. A beam has two status bits over ground, one in water.
        locked = sum(bool(frame[21] >> 2 * beam & 3) for beam in range(4)) <= 1
        layered = any(water) and frame[34].bit_count() <= 1 and not frame[34] & 0x10
        ping = {
            "ground_frd_m_s": self._velocity_m_s(ground, axes, 1) if locked else NO_VECTOR,
            "water_frd_m_s": self._velocity_m_s(water, axes, 1) if layered else NO_VECTOR,
            "altitude_m": readings.mean_range_m(
                [cm / 100 for cm in struct.unpack_from("<4H", frame, 13)]
            ),
            "sound_speed_m_s": sound_m_s,
        }
        return [Reading("dvl", ping, time_s), *given]
