"""How to put a mistake right, which depends on where the sensor's readings came from.

A setting is given with its whole new value, as a line that the vehicle file takes.
"""

import math

import numpy as np
from transforms3d.euler import euler2mat, mat2euler

from auv_nav.core.units import UNITS
from auv_nav.errors import listed
from auv_nav.logs.log import Log
from auv_nav.logs.tables.columns import COLUMNS
from auv_nav.vehicle.model import Sensor
from auv_nav.vehicle.tables import QUANTITIES, Feed

UPSIDE_DOWN_DEG = (180.0, 0.0, 0.0)
_SAME_UNIT = 0.08  # a factor that was measured may be this far from that between two units


def setting(sensor: Sensor, key: str, value: object) -> str:
    return f"set `{sensor.name}.{key}: {value}` in the vehicle file"


def remounted(sensor: Sensor, turn_deg: tuple[float, ...]) -> str:
    """Turned on from its stated mounting, about the body's axes."""
    matrix = euler2mat(*np.radians(turn_deg)) @ euler2mat(*np.radians(sensor.settings.mounting_deg))
    angles_deg = 180 - (180 - np.degrees(mat2euler(matrix)).round(1)) % 360
    return setting(sensor, "mounting_deg", _numbers(angles_deg.round(1)))


def _numbers(values: np.ndarray) -> str:
    words = [f"{value + 0.0:.7g}" for value in values]
    return f"[{', '.join(words)}]"


def _unit_at(size_si: float, units: dict[str, float]) -> str | None:
    return next((name for name, own in units.items() if abs(size_si / own - 1) < _SAME_UNIT), None)


class Remedies:
    """Those that change the readings themselves: in a column map, or else in the sensor's file."""

    def __init__(self, log: Log, name: str) -> None:
        self._sensor, self._file = log.vehicle.sensor(name), log.sensor_files.get(name)
        self._feeds: dict[str, Feed] = {
            f"{table.name}.{name}": feed
            for table in log.column_maps
            for feed in table.feeds
            if feed.sensor == name
        }

    @property
    def is_mapped(self) -> bool:
        return bool(self._feeds)

    def either(self, in_map: str, in_file: str, *quantities: str) -> str:
        """`in_map` is done to these quantities of its column map, or else to all its part."""
        if self._feeds:
            keys = [f"{key}.{q}" for key in self._feeds for q in quantities] or list(self._feeds)
            return f"{in_map} in {listed(keys, 4)} of the vehicle file"
        if self._file:
            return f"{in_file} in {self._file}"
        return (
            f"make a mission folder of the log with `auv-nav convert`, and {in_file} in its "
            f"{self._sensor.name}.csv"
        )

    def scaled(self, factor: float, *quantities: str, plus_deg: float = 0.0) -> str:
        """So that each reading becomes `factor` times what it is, plus an angle."""
        declared = QUANTITIES[self._sensor.kind]
        units = UNITS[declared[quantities[0]].dimension]
        if not self._feeds:
            fields = [declared[quantity].field for quantity in quantities]
            columns = [c for c in COLUMNS[self._sensor.kind] if c.field in fields]
            if unit := _unit_at(factor * columns[0].to_si, units):
                factor = units[unit] / columns[0].to_si
            change = f"multiply {listed(column.name for column in columns)} by {factor:.6g}"
            return self.either("", change + f" and add {plus_deg:g}" * bool(plus_deg))
        sources = next(iter(self._feeds.values())).sources
        if not (given := [quantity for quantity in quantities if quantity in sources]):
            return self.either("check the columns, their order and their `axes`", "")
        source = sources[given[0]]
        own = units.get(source.unit, 1.0)
        if unit := _unit_at(factor * own, units):
            return self.either(f"set `unit: {unit}`", "", *given)
        scale, offset = factor * np.array(source.scale), factor * np.array(source.offset)
        offset += math.radians(plus_deg) / own
        keys = {"scale": scale} | ({"offset": offset} if plus_deg or offset.any() else {})
        in_map = ", ".join(
            f"{key}: {_numbers(values) if np.ptp(values) else f'{values[0] + 0.0:.7g}'}"
            for key, values in keys.items()
        )
        return self.either(f"set `{in_map}`", "", *given)

    def swapped(self) -> str:
        return self.either("swap the columns of lat and lon", "swap the titles lat_deg and lon_deg")

    def from_earths_axes(self, axes: str) -> str:
        """Only a column map can turn them back."""
        if self._feeds:
            return self.either(f"set `axes: {axes}`", "", "velocity")
        name = self._sensor.name
        velocity = f"{{columns: [vx_m_s, vy_m_s, vz_m_s], unit: m_s, axes: {axes}}}"
        line = (
            f"table_{name}: "
            f"{{file: {self._file or f'{name}.csv'}, {name}: {{velocity: {velocity}}}}}"
        )
        first = "make a mission folder of the log with `auv-nav convert`, and " * (not self._file)
        return f"{first}add `{line}` to the vehicle file"


def sentence(text: str) -> str:
    """A remedy, to follow a full stop."""
    return text[0].upper() + text[1:]
