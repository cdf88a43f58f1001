"""Teledyne RDI's PD0: an ensemble of blocks, found by their offsets."""

import math
import re
import struct
from collections import defaultdict
from itertools import pairwise

from auv_nav.drivers import readings
from auv_nav.drivers.dates import unix_s
from auv_nav.drivers.parser import NAN, NO_VECTOR, Reading
from auv_nav.drivers.protocols.nmea import KIND_OF_QUALITY
from auv_nav.drivers.protocols.rdi import SHIP, Axes, Rdi, require_sum

_FIXED, _VARIABLE, _BOTTOM, _VEHICLE, _NMEA = 0x0000, 0x0080, 0x0600, 0x2000, 0x2022
_BEAM_ANGLES_DEG = (15, 20, 30, NAN)
_OWN_TILT = 0x08  # of the sensor sources: pitch is from the DVL's sensor
_VEHICLE_BYTES = 54  # a REMUS's block; VmDas gives the same id to a longer one
_VEHICLE_SIGMA_M = 15.0
_GGA = re.compile(rb"..h\0.{10}\$..GGA\0.{18}[NS].{8}[EW]", re.DOTALL)


class Pd0(Rdi):
    gives = ("dvl", "attitude", "depth", "fix")
    start = re.compile(rb"\x7f")

    def _measure(self, data: bytes, at: int) -> int | None:
        if len(data) < at + 8:
            return None
        source, length, _, count, first = struct.unpack_from("<BHBBH", data, at + 1)
        # A false length could hold the search up for minutes, so the header must hang together.
        return length + 2 if source == 0x7F and count > 1 and first == 6 + 2 * count < length else 0

    def _decode(self, frame: bytes) -> list[Reading]:
        require_sum(frame)
        blocks = defaultdict(list)
        for begin, end in pairwise([*sorted(struct.unpack_from(f"<{frame[5]}H", frame, 6)), -2]):
            blocks[int.from_bytes(frame[begin : begin + 2], "little")].append(frame[begin:end])
        fixed, variable = blocks[_FIXED][0], blocks[_VARIABLE][0]
        year, month, day, hour, minute, second, hundredths = variable[4:11]
        time_s = unix_s(year, month, day, hour, minute, second + hundredths / 100)
        sound_m_s, depth_dm, heading, pitch, roll = struct.unpack_from("<HHHhh", variable, 14)
        axes = self._axes(fixed, (roll / 100, pitch / 100, heading / 100))
        remus = [block for block in blocks[_VEHICLE] if len(block) == _VEHICLE_BYTES]
        if remus:  # it flags its tilt as used, but its depth rate shows that the DVL never had it
            axes = axes._replace(levelled=False)
            self.hints["attitude.north"] = "geographic"
        given = [
            *self._attitude(axes.angles_deg, time_s),
            Reading("depth", {"depth_m": depth_dm / 10}, time_s),
        ]
        for block in blocks[_BOTTOM][:1]:
            given.append(
                Reading("dvl", {**self._ping(block, axes), "sound_speed_m_s": sound_m_s}, time_s)
            )
        return [
            *given,
            *(self._gps(blocks[_NMEA], time_s) or self._vehicle(remus, time_s)),
        ]

    def _axes(self, fixed: bytes, angles_deg: tuple[float, float, float]) -> Axes:
        transform, alignment, bias, sources = struct.unpack_from("<BhhB", fixed, 25)
        angle_deg = (
            fixed[58] if len(fixed) > 58 and fixed[5] & 3 == 3 else _BEAM_ANGLES_DEG[fixed[5] & 3]
        )
        axes = Axes(
            transform >> 3 & 3, bool(transform & 4), angles_deg, angle_deg, bool(fixed[4] & 8)
        )
        upward = fixed[4] >> 7
        if axes.frame < SHIP and (alignment or upward):
            self.hints["dvl.mounting_deg"] = [180.0 * upward, 0.0, alignment / 100]
        if axes.frame >= SHIP and axes.levelled and alignment and sources & _OWN_TILT:
            self.warn(
                "its tilt is not in the axes that EA turns its velocity to, so the velocity is "
                "wrong when it tilts: set EX01010"
            )
        if bias:  # EB is where a declination is entered
            self.hints["attitude.north"] = "geographic"
        return axes

    def _ping(self, block: bytes, axes: Axes) -> dict[str, object]:
        """PD0 gives the bottom and the water moving past the instrument."""
        high = block[77:81].ljust(4, b"\0")
        ranges_cm = struct.unpack_from("<4H", block, 16)
        ranges_m = [(low + 65536 * top) / 100 for low, top in zip(ranges_cm, high, strict=True)]
        ground, water = (struct.unpack_from("<4h", block, offset) for offset in (24, 50))
        return {
            "ground_frd_m_s": self._velocity_m_s(ground, axes, -1),
            # Some models fill an unused layer with zeros.
            "water_frd_m_s": self._velocity_m_s(water, axes, -1) if any(water) else NO_VECTOR,
            "altitude_m": readings.mean_range_m(ranges_m),
        }

    def _gps(self, blocks: list[bytes], time_s: float) -> list[Reading]:
        """Of the GGAs that WinRiver stored, the nearest in time. Unused slots hold old memory."""
        fixes = []
        for block in filter(_GGA.match, blocks):
            (age_s,) = struct.unpack_from("<d", block, 6)
            lat_deg, north, lon_deg, east, quality, _, hdop = struct.unpack_from(
                "<dcdcBBf", block, 31
            )
            if quality in KIND_OF_QUALITY and abs(age_s) < 60:
                place_deg = (
                    lat_deg * (1 if north == b"N" else -1),
                    lon_deg * (1 if east == b"E" else -1),
                )
                place_rad = math.radians(place_deg[0]), math.radians(place_deg[1])
                fixes.append(readings.fix(place_rad, KIND_OF_QUALITY[quality], time_s, hdop=hdop))
                fixes[-1].age_s = age_s
        return sorted(fixes, key=lambda fix: abs(fix.age_s))[:1]

    def _vehicle(self, blocks: list[bytes], time_s: float) -> list[Reading]:
        """Given as satellite fixes, so that only those from the surface count."""
        if not blocks or "fix" not in self.sections_fed:
            return []
        counts = struct.unpack_from("<ii", blocks[0], 16)
        if 2**31 - 1 in counts:
            return []
        self.warn(
            "its positions are the vehicle's own estimate, so only those at the surface serve as "
            "fixes: leave fix out of feeds to use none"
        )
        place_rad = [count * math.pi / 2**31 for count in counts]
        return [readings.fix(place_rad, device_s=time_s, sigma_m=_VEHICLE_SIGMA_M)]
