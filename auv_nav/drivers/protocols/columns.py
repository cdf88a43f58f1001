"""Lines of numbers whose columns the vehicle file names, each as quantity_unit."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from auv_nav.core import units
from auv_nav.drivers.parser import NAN, Parser, Reading, require
from auv_nav.drivers.sentences import line_length
from auv_nav.earth.seawater import salinity_psu
from auv_nav.errors import InputError, nearest

# By quantity, what each of its units is in SI.
UNITS: dict[str, dict[str, float]] = {
    "pressure": units.UNITS["pressure"],
    **dict.fromkeys(("depth", "altitude"), units.UNITS["length"]),
    **dict.fromkeys(("speed", "vx", "vy", "vz"), units.UNITS["speed"]),
    "rpm": units.UNITS["number"],
    **dict.fromkeys(("roll", "pitch", "heading"), units.UNITS["angle"]),
    **{f"gyro_{axis}": units.UNITS["rate"] for axis in "xyz"},
    **{f"accel_{axis}": units.UNITS["acceleration"] for axis in "xyz"},
    **{f"mag_{axis}": units.UNITS["field"] for axis in "xyz"},
    "temperature": units.UNITS["temperature"],
    "salinity": units.UNITS["salinity"],
    "conductivity": {"S_m": 1, "mS_cm": 0.1, "uS_cm": 1e-4},
    "time": {unit: units.UNITS["time"][unit] for unit in ("s", "ms", "us")},
}
SKIP = "skip"
_NAMES = {
    f"{q}_{unit}".rstrip("_"): (q, factor) for q in UNITS for unit, factor in UNITS[q].items()
}
_GYRO, _ACCEL, _MAG = ([f"{name}_{axis}" for axis in "xyz"] for name in ("gyro", "accel", "mag"))
_VELOCITY = ["vx", "vy", "vz"]
_MARKS = {  # any of these quantities makes a sensor of the kind
    "imu": _GYRO,
    "mag": _MAG,
    "attitude": ["roll", "pitch", "heading"],
    "dvl": _VELOCITY,
    "speed": ["speed", "rpm"],
    "depth": ["depth"],
    "pressure": ["pressure"],
    "ctd": ["salinity", "conductivity"],
}
Values = dict[str, float]  # by quantity, in SI


class Columns:
    def __init__(self, names: Sequence[str]) -> None:
        self._columns: dict[str, tuple[int, float, float]] = {}  # index, zero and factor
        known = {name.lower(): name for name in _NAMES}
        for index, name in enumerate(names):
            if name.lower() == SKIP:
                continue
            if name.lower() not in known:
                valid = known[nearest(name, known)]
                raise InputError(
                    f"columns: '{name}' is unknown; the nearest valid one is '{valid}'"
                )
            quantity, factor = _NAMES[known[name.lower()]]
            if quantity in self._columns:
                raise InputError(f"columns: {quantity} is given twice")
            self._columns[quantity] = (
                index,
                units.ZEROS.get(known[name.lower()].rpartition("_")[2], 0.0),
                factor,
            )
        given = self._columns.keys()
        self.kinds = tuple(kind for kind, marks in _MARKS.items() if not given.isdisjoint(marks))
        if "ctd" in self.kinds:  # whose pressure is the sea's alone, and its own
            self.kinds = tuple(kind for kind in self.kinds if kind != "pressure")
        for group in (_GYRO, _ACCEL, _MAG, _VELOCITY, ["roll", "pitch"]):
            if not given.isdisjoint(group) and not given >= set(group):
                raise InputError(f"columns: {', '.join(group)} are needed together")
        if "ctd" in self.kinds and "temperature" not in given:
            raise InputError("columns: a CTD needs its temperature")
        if not self.kinds:
            raise InputError("columns: none of them is a sensor's")

    def values(
        self, cells: Sequence[str], scale: Sequence[float] = (), offset: Sequence[float] = ()
    ) -> Values:
        values = {}
        for quantity, (index, zero, factor) in self._columns.items():
            value = float(cells[index] or NAN) * (scale[index] if scale else 1)
            values[quantity] = (value + (offset[index] if offset else 0) - zero) * factor
        return values

    def readings(self, values: Values) -> list[Reading]:
        def get(*quantities: str) -> list[float]:
            return [values.get(quantity, NAN) for quantity in quantities]

        roll, pitch, heading, speed, rpm, altitude = get(
            "roll", "pitch", "heading", "speed", "rpm", "altitude"
        )
        fields: dict[str, dict[str, Any]] = {
            "imu": {"gyro_frd_rad_s": get(*_GYRO), "accel_frd_m_s2": get(*_ACCEL)},
            "mag": {"field_frd_T": get(*_MAG)},
            "attitude": {"roll_rad": roll, "pitch_rad": pitch, "heading_rad": heading},
            "dvl": {"ground_frd_m_s": get(*_VELOCITY), "altitude_m": altitude},
            "speed": {"speed_m_s": speed, "rpm": rpm},
            "depth": {"depth_m": values.get("depth")},
            "pressure": {"pressure_Pa": values.get("pressure")},
            "ctd": _ctd(values) if "ctd" in self.kinds else {},
        }
        return [Reading(kind, fields[kind], values.get("time", NAN)) for kind in self.kinds]


def _ctd(values: Values) -> dict[str, float]:
    temperature_C, salinity = values["temperature"], values.get("salinity")
    if salinity is None:
        salinity = salinity_psu(values["conductivity"], temperature_C, values.get("pressure", 0.0))
    return {
        "temperature_C": temperature_C,
        "salinity_psu": salinity,
        "sea_pressure_Pa": values.get("pressure", NAN),
    }


class PlainLines(Parser):
    """Lines with no checksum and no mark at their start. Only their shape can vouch for them."""

    start = re.compile(rb"[^\r\n]")
    checksummed = False

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._joined_at, self._last_line = -1, b""
        self._usual_cells = self._last_cells = 0

    def finish(self) -> list[Reading]:
        """A last line with no end is whole if it has as many decimals as the one before."""
        ours, before = (re.search(rb"[.,]\d+ *$", line) for line in (self._buffer, self._last_line))
        whole = ours and before and len(ours[0]) == len(before[0])
        if self._buffer.strip() and not (whole and len(self._buffer) >= len(self._last_line) - 1):
            self.warn("its last line may be cut off, and was left out")
            return super().finish()
        end = self.position + self.held_bytes
        readings = self.feed(b"\n")
        self.position = end  # the stream had no such byte
        return readings

    def join(self) -> None:
        super().join()
        self._joined_at = self.position

    def _measure(self, data: bytes, at: int) -> int | None:
        return line_length(data, at)

    def _decode(self, frame: bytes) -> Sequence[Reading] | None:
        self._last_line = frame
        return None if self.position == self._joined_at else self._decode_line(frame)

    @abstractmethod
    def _decode_line(self, frame: bytes) -> Sequence[Reading] | None: ...

    def _require_shape(self, cells: Sequence[str]) -> None:
        """A line that lost a cell would put every later one in the wrong column."""
        if len(cells) == self._last_cells:
            self._usual_cells = len(cells)
        self._last_cells = len(cells)
        require(self._usual_cells in (0, len(cells)))
