"""Nortek's DVLs (DF21 and DF22, and the PNORBT and PNORWT sentences) and Nucleus."""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from auv_nav.drivers import readings
from auv_nav.drivers.dates import unix_s
from auv_nav.drivers.parser import NAN, NO_VECTOR, Command, Parser, Reading, require
from auv_nav.drivers.sentences import checked_text, sentence_length
from auv_nav.drivers.settings import Axes, Settings, axes_setting

_HEADER_BYTES = 10
_DVL_FAMILY, _NUCLEUS_FAMILY = 0x10, 0x20
_DF21, _DF22 = 0x1B, 0x1D  # a DVL's bottom and water track, of one layout
_BOTTOM, _WATER, _AHRS, _IMU = 0xB4, 0xBE, 0xD2, 0x82
_BAD_BELOW_M_S, _BAD_FOM_M_S = -32.0, 10.0
_SAME_PING_S = 1.0


@dataclass(frozen=True)
class NortekSettings(Settings):
    axes: Axes | None = axes_setting(
        None, "Its velocities that are forward, right and down. Unconfirmed; unset: x, y, z."
    )


class NortekDvl(Parser):
    settings_type = NortekSettings
    gives: tuple[str, ...] = ("dvl",)
    feeds = ("dvl",)
    baud = 115200
    start = re.compile(rb"[\xa5$]")

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._frd = readings.AxisMap(self, "dvl")
        self._waiting: Reading | None = None  # a bottom track, for the water track of its ping
        self._water_follows = False

    def finish(self) -> list[Reading]:
        given = [*super().finish(), *filter(None, [self._waiting])]
        self._waiting = None
        return given

    def _measure(self, data: bytes, at: int) -> int | None:
        if data[at] == ord("$"):
            return sentence_length(data, at)
        if len(data) < at + _HEADER_BYTES:
            return None
        size, _, _, length, _, stated = struct.unpack_from("<BBBHHH", data, at + 1)
        return size + length if size == _HEADER_BYTES and stated == _sum(data[at : at + 8]) else 0

    def _decode(self, frame: bytes) -> list[Reading] | None:
        if frame.startswith(b"$"):
            return self._sentence(checked_text(frame).split(","))
        data = frame[_HEADER_BYTES:]
        require(struct.unpack_from("<H", frame, 6)[0] == _sum(data))
        return self._record(frame[3], frame[2], data)

    def _record(self, family: int, kind: int, data: bytes) -> list[Reading] | None:
        if family != _DVL_FAMILY or kind not in (_DF21, _DF22):
            return None
        year, month, day, hour, minute, second, ticks = struct.unpack_from("<6BH", data, 6)
        trigger_s = unix_s(1900 + year, month + 1, day, hour, minute, second + ticks / 1e4)
        status, sound_m_s = struct.unpack_from("<If", data, 20)
        x, y, *zs = _valid(struct.unpack_from("<4f", data, 132), status >> 12)
        zs = [z for z in zs if not math.isnan(z)] or [NAN]
        ranges_m = _valid(struct.unpack_from("<4f", data, 52), status >> 4)
        fom_m_s = max(struct.unpack_from("<2f", data, 148))
        ping = self._ping((x, y, sum(zs) / len(zs)), fom_m_s, ranges_m, sound_m_s)
        echo_s = struct.unpack_from("<f", data, 164)[0]
        age_s = -struct.unpack_from("<f", data, 180)[0]
        reading = Reading("dvl", ping, trigger_s + echo_s + age_s, age_s)
        return self._paired(reading, water=kind == _DF22)

    def _sentence(self, cells: list[str]) -> list[Reading] | None:
        if not re.fullmatch("PNOR[BW]T[6-9]", cells[0]):
            return None
        values = [float(cell.rpartition("=")[2]) for cell in cells[1:14]]
        trigger_s, echo_ms, output_ms, x, y, z, fom_m_s = values[:7]
        ping = self._ping((x, y, z), fom_m_s, values[7:11], values[12] if len(values) > 12 else NAN)
        reading = Reading("dvl", ping, trigger_s + (echo_ms - output_ms) / 1000, -output_ms / 1000)
        return self._paired(reading, water=cells[0][4] == "W")

    def _ping(
        self, xyz_m_s: Sequence[float], fom_m_s: float, ranges_m: Sequence[float], sound_m_s: float
    ) -> dict[str, Any]:
        locked = all(value > _BAD_BELOW_M_S for value in xyz_m_s)
        return {
            "ground_frd_m_s": self._frd(xyz_m_s) if locked else NO_VECTOR,
            "sigma_m_s": fom_m_s if locked and fom_m_s != _BAD_FOM_M_S else NAN,
            "altitude_m": readings.mean_range_m(ranges_m),
            "sound_speed_m_s": sound_m_s,
        }

    def _paired(self, ping: Reading, *, water: bool) -> list[Reading]:
        """The two tracks of a ping come as two records, and leave as one sample."""
        waiting, self._waiting, ping.first_byte = self._waiting, None, self.position
        given = [waiting] if waiting else []
        if not water:
            self._water_follows &= not waiting
            self._waiting = ping if self._water_follows else None
            return given if self._water_follows else [*given, ping]
        self._water_follows = True
        track = {"water_frd_m_s": ping.fields["ground_frd_m_s"]}
        if waiting and abs(waiting.device_s - ping.device_s) < _SAME_PING_S:
            waiting.fields |= track
            return given
        ping.fields = {**track, "sound_speed_m_s": ping.fields["sound_speed_m_s"]}
        return given if math.isnan(track["water_frd_m_s"][0]) else [*given, ping]


@dataclass(frozen=True)
class NucleusSettings(NortekSettings):
    imu_axes: Axes | None = axes_setting(None, "The same for its IMU.")


class Nucleus(NortekDvl):
    settings_type = NucleusSettings
    gives = ("dvl", "attitude", "depth", "imu")

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._imu_frd = readings.AxisMap(self, "imu", "imu_axes")

    def startup(self) -> Iterator[Command]:
        yield from super().startup()
        if not self.on_network:  # its TCP port for commands asks for a password
            yield Command(b"START\r\n")

    def _record(self, family: int, kind: int, data: bytes) -> list[Reading] | None:
        if family != _NUCLEUS_FAMILY or kind not in (_BOTTOM, _WATER, _AHRS, _IMU):
            return None
        offset, _, _, second, microsecond, status = struct.unpack_from("<BBBIII", data, 1)
        time_s = second + microsecond / 1e6
        if kind == _AHRS:
            (depth_m,) = struct.unpack_from("<f", data, offset + 68)
            attitude = readings.attitude(*struct.unpack_from("<3f", data, offset), device_s=time_s)
            return [attitude, Reading("depth", {"depth_m": depth_m}, time_s)]
        if kind == _IMU:
            if not status & 1:
                self.warn(
                    "its IMU reports a fault, so its samples are left out: if that lasts, switch "
                    "it off and on"
                )
                return []
            accel, gyro = (
                self._imu_frd(struct.unpack_from("<3f", data, offset + o)) for o in (0, 12)
            )
            return [readings.inertial(gyro, accel, device_s=time_s)]
        x, y, z, fom_x, fom_y, _, echo_s = struct.unpack_from("<7f", data, 96)
        ranges_m = _valid(struct.unpack_from("<3f", data, 48), status >> 3)
        (sound_m_s,) = struct.unpack_from("<f", data, 24)
        ping = self._ping(_valid((x, y, z), status >> 9), max(fom_x, fom_y), ranges_m, sound_m_s)
        return self._paired(Reading("dvl", ping, time_s + echo_s), water=kind == _WATER)


def _valid(values: Sequence[float], bits: int) -> list[float]:
    return [value if bits >> index & 1 else NAN for index, value in enumerate(values)]


def _sum(data: bytes) -> int:
    words = struct.unpack_from(f"<{len(data) // 2}H", data)
    return (0xB58C + sum(words) + (data[-1] << 8 if len(data) % 2 else 0)) & 0xFFFF
