"""A Honeywell HG1700 behind a NovAtel receiver: the raw IMU logs, binary or ASCII."""

import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from auv_nav.core import units
from auv_nav.core.settings import choice
from auv_nav.drivers import readings
from auv_nav.drivers.dates import from_gps_s
from auv_nav.drivers.parser import Command, Parser, Reading, require
from auv_nav.drivers.sentences import line_length
from auv_nav.drivers.settings import Axes, Settings, axes_setting

_RAD_PER_COUNT = 2.0**-33
_FEET_S_PER_COUNT = {"ag11": 2.0**-27, "ag58": 2.0**-27, "ag17": 2.0**-26, "ag62": 2.0**-26}
_VARIANT_OF_TYPE = {1: "ag11", 11: "ag58", 4: "ag17", 12: "ag62"}
_EXTENDED, _PLAIN = (1461, 1462), (268, 325)
_FAULTS = 0xF8000010
_PERIOD_S = 0.01
_LONGEST_BYTES = 2048  # a longer log is passed over as noise, so that a false length stalls nothing
_ASCII = re.compile(rb"[%#]RAWIMUS?(X?)A,[^;]*;(.*)")


@dataclass(frozen=True)
class NovAtelSettings(Settings):
    variant: str | None = choice(
        None, _FEET_S_PER_COUNT, "Of the HG1700. RAWIMU and RAWIMUS logs need it; the X logs say."
    )
    axes: Axes = axes_setting(("y", "x", "-z"), "The IMU's that are forward, right and down.")


class NovAtel(Parser):
    settings_type = NovAtelSettings
    gives = ("imu",)
    baud = 115200
    start = re.compile(rb"[\xaa%#]")

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._frd, self._second = readings.AxisMap(self, "imu"), -1

    def startup(self) -> Iterator[Command]:
        yield from super().startup()
        yield Command(b"log rawimusxb onnew\r\n")

    def _measure(self, data: bytes, at: int) -> int | None:
        head = data[at : at + 10]
        if len(head) < 10:
            return None
        if head[0] != 0xAA:
            return line_length(data, at) if re.match(rb".[A-Z]{4}", head) else 0
        body = {
            b"\x44\x13": 12 + head[3],
            b"\x44\x12": head[3] + int.from_bytes(head[8:], "little"),
        }.get(head[1:3], 0)
        return body + 4 if 12 <= body <= _LONGEST_BYTES else 0

    def _decode(self, frame: bytes) -> list[Reading] | None:
        if frame[0] != 0xAA:
            return self._from_ascii(frame)
        require(_crc(frame[:-4]) == int.from_bytes(frame[-4:], "little"))
        kind, header = int.from_bytes(frame[4:6], "little"), 12 if frame[2] == 0x13 else frame[3]
        if kind in _EXTENDED:
            return self._sample(struct.unpack_from("<BBHdI6i", frame, header))
        if kind in _PLAIN:
            return self._sample((0, None, *struct.unpack_from("<IdI6i", frame, header)))
        return None

    def _from_ascii(self, frame: bytes) -> list[Reading] | None:
        text, _, stated = frame.rstrip().rpartition(b"*")
        require(_crc(text[1:]) == int(stated, 16))
        if not (match := _ASCII.fullmatch(text)):
            return None
        cells = match[2].split(b",")
        lead = (int(cells.pop(0), 16), int(cells.pop(0))) if match[1] else (0, None)
        return self._sample(
            (*lead, int(cells[0]), float(cells[1]), int(cells[2], 16), *map(int, cells[3:]))
        )

    def _sample(self, values: Sequence[Any]) -> list[Reading]:
        info, imu_type, week, second_s, status, vz, minus_vy, vx, az, minus_ay, ax = values
        variant = self.settings.variant if imu_type is None else _VARIANT_OF_TYPE.get(imu_type)
        if variant is None:
            self.warn(
                "its log does not say which HG1700 it is, so no sample is read: set variant"
                if imu_type is None
                else "its IMU is no HG1700, the only kind that is known, so no sample is read"
            )
            return []
        if info & 1 or status & _FAULTS:
            self.warn(
                "its IMU reports a fault, so its samples are left out: if that lasts, switch it "
                "off and on"
            )
            return []
        time_s = from_gps_s(week, second_s)
        angle_rad = readings.times((ax, -minus_ay, az), _RAD_PER_COUNT)
        velocity_m_s = readings.times(
            (vx, -minus_vy, vz), _FEET_S_PER_COUNT[variant] * units.M_PER_FOOT
        )
        given = [
            readings.increments(self._frd(angle_rad), self._frd(velocity_m_s), _PERIOD_S, time_s)
        ]
        if int(second_s) != self._second:  # once a second is plenty
            self._second = int(second_s)
            (warmth_C,) = struct.unpack("b", bytes([status >> 8 & 0xFF]))
            given.insert(
                0, Reading("imu_temperature", {"temperature_C": warmth_C}, time_s, _PERIOD_S / 2)
            )
        return given


def _crc(data: bytes) -> int:
    """CRC-32 from zero and with no final inversion: zlib's, with both of its inversions undone."""
    return zlib.crc32(data, 0xFFFFFFFF) ^ 0xFFFFFFFF
