"""Numbers that loggers write where they have no value."""

import math
from collections.abc import Sequence

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.logs.tables.table import Table

# Their leading digits, wherever the point is: the ends of whole-number types, and eights.
_ENDS = (32767, 32768, 65535, 2147483647, 2147483648, 4294967295, 88888)
_HUGE = 1e20  # netCDF's fill value, and the largest floats
# By a sample's field, what no sensor reads.
_POSSIBLE = {
    **dict.fromkeys(("ground_frd_m_s", "water_frd_m_s", "speed_m_s"), (-8.0, 8.0)),
    **dict.fromkeys(("roll_rad", "pitch_rad"), (-2 * math.pi, 2 * math.pi)),
    "heading_rad": (-2 * math.pi, 2 * math.pi),
    "lat_rad": (-math.pi / 2, math.pi / 2),
    "lon_rad": (-math.pi, 2 * math.pi),
    "depth_m": (-50.0, 12e3),
    "altitude_m": (0.0, 990.0),
    "temperature_C": (-60.0, 150.0),
    "salinity_psu": (-1.0, 60.0),
    "gyro_frd_rad_s": (-40.0, 40.0),
    "accel_frd_m_s2": (-400.0, 400.0),
}


def among(cells: Array, marks: Sequence[float]) -> Array:
    """Also where a mark was saved in single precision."""
    with np.errstate(over="ignore"):
        return np.isin(cells, [*marks, *np.array(marks, np.float32)])


def looks_like_mark(cells: Array) -> Array:
    """Such as -9999, 99.99, -999.25 and -32.768."""
    size = np.abs(np.where(np.isfinite(cells) & (np.abs(cells) > 1), cells, 1.0))
    digits = size / 10 ** np.floor(np.log10(size))
    nines = [10 - 10.0**-count for count in range(2, 9)]
    marks = [*nines, 9.9925, *(end / 10 ** (len(str(end)) - 1) for end in _ENDS)]
    usual = np.isclose(digits[..., None], marks, rtol=1e-7, atol=0).any(axis=-1)
    return usual | (size > _HUGE) | (cells == -99)


def no_data(table: Table, cells: Array, values: Array, field: str) -> Array:
    """The cells that look like marks, and are impossible as `values` in SI. They are noted."""
    least, most = _POSSIBLE.get(field, (-_HUGE, _HUGE))
    found = (values < least) | (values > most)
    found[found] = looks_like_mark(cells[found])
    for mark in np.unique(cells[found])[:3]:
        table.notes.append(
            f"{table.path.name}: {mark:.7g} is taken to mean no value, as no sensor reads that"
        )
    return found
