"""PD6: a ping as several lines of text, from Teledyne RDI or Water Linked."""

import re
from dataclasses import dataclass
from typing import Any

from auv_nav.core.settings import choices
from auv_nav.drivers import readings
from auv_nav.drivers.dates import unix_s
from auv_nav.drivers.parser import NAN, NO_VECTOR, Reading, Vector, require
from auv_nav.drivers.protocols.rdi import BAD, Rdi, TwoMakersSettings
from auv_nav.drivers.sentences import line_length
from auv_nav.errors import InputError

_ANGLES = ("roll", "pitch", "heading")
_CELLS = {"SA": 3, "TS": 6} | {
    over + frame: cells for over in "BW" for frame, cells in zip("ISED", (5, 4, 4, 5), strict=True)
}
_BODY = re.compile(rb"[ -9;-~]*")  # printable, short of the next colon


@dataclass(frozen=True)
class Pd6Settings(TwoMakersSettings):
    angles: tuple[str, ...] = choices(
        ("pitch", "roll", "heading"), _ANGLES, "The order on the :SA line.", count=3
    )


class Pd6(Rdi):
    settings_type = Pd6Settings
    gives = ("dvl", "attitude", "depth")
    start = re.compile(rb":")
    checksummed = False
    output = "PD6"

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        if set(settings.angles) != set(_ANGLES):
            raise InputError("angles must name each of roll, pitch and heading once")
        self._lines: dict[str, list[float]] = {}  # of the ping so far
        self._first_byte, self._last_tag, self._ended_on = 0, "BD", ""
        self._sends_bd = False

    def finish(self) -> list[Reading]:
        return [*super().finish(), *self._ping()]

    def _measure(self, data: bytes, at: int) -> int | None:
        return line_length(data, at, _BODY)

    def _decode(self, frame: bytes) -> list[Reading] | None:
        tag, *cells = (cell.strip() for cell in frame[1:].decode("ascii").split(","))
        if tag not in _CELLS:
            require(re.fullmatch("[A-Z]{2}", tag) and cells)
            return None
        require(len(cells) == _CELLS[tag])
        values = _values(tag, cells)
        given = []
        if tag in self._lines or tag == "SA" or (tag == "TS" and set(self._lines) - {"SA"}):
            self._learn_last_tag()
            given = self._ping()
        if not self._lines:
            self._first_byte = self.position
        self._lines[tag] = values
        if tag == "BD":
            self._last_tag, self._sends_bd = "BD", True
        return [*given, *(self._ping() if tag in (self._last_tag, "BD") else ())]

    def _learn_last_tag(self) -> None:
        """A DVL that never sends :BD would have each ping wait for the next."""
        if self._lines and not self._sends_bd:
            before, self._ended_on = self._ended_on, next(reversed(self._lines))
            self._last_tag = before if before == self._ended_on else "BD"

    def _ping(self) -> list[Reading]:
        lines, self._lines = self._lines, {}
        if "BI" not in lines and "WI" not in lines:
            if "BS" in lines or "BE" in lines:
                self.warn(
                    "a ping has no :BI line, the only one in the DVL's own axes, and is left out: "
                    "have the DVL send the whole of PD6"
                )
            return []
        time_s, depth_m, sound_m_s = lines.get("TS", NO_VECTOR)
        ground_m_s = self._frd(lines.get("BI"))
        ping = {
            "ground_frd_m_s": ground_m_s,
            "water_frd_m_s": self._frd(lines.get("WI")),
            "altitude_m": NAN
            if ground_m_s is NO_VECTOR
            else readings.mean_range_m(lines.get("BD", ())),
            "sound_speed_m_s": sound_m_s,
        }
        given = [Reading("dvl", ping, time_s)]
        if "TS" in lines and not self._water_linked:  # which sends zeros for these
            given.append(Reading("depth", {"depth_m": depth_m}, time_s))
        if "SA" in lines and not self._water_linked:
            angles_deg = dict(zip(self.settings.angles, lines["SA"], strict=True))
            given += self._attitude([angles_deg[name] for name in _ANGLES], time_s)
        for reading in given:
            reading.first_byte = self._first_byte
        return given

    def _frd(self, xyz_m_s: list[float] | None) -> Vector:
        if not xyz_m_s:
            return NO_VECTOR
        if self.settings.maker is None:
            self.warn(
                "its axes are taken as RDI's, and a Water Linked DVL's track would run the wrong "
                "way: set maker"
            )
        x, y, z = xyz_m_s
        return (x, y, z) if self._water_linked else (y, x, -z)


def _values(tag: str, cells: list[str]) -> list[float]:
    """What is read of a line. A velocity that is not good has no values."""
    if tag == "TS":
        require(re.fullmatch(r"\d{14}", cells[0]))
        year, month, day, hour, minute = (int(cells[0][i : i + 2]) for i in range(0, 10, 2))
        time_s = unix_s(year, month, day, hour, minute, int(cells[0][10:]) / 100)
        return [time_s, float(cells[3]), float(cells[4])]
    if tag[1] in "ISE":
        require(cells[-1] in ("A", "V"))
        mm_s = [int(cell) for cell in cells[:3]]
        return [value / 1000 for value in mm_s] if cells[-1] == "A" and BAD not in mm_s else []
    values = [float(cell) for cell in cells]
    return values if tag == "SA" else values[3:4]
