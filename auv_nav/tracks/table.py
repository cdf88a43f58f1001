"""A track as the columns of track.csv, and back."""

from pathlib import Path

import numpy as np

from auv_nav.core.samples import TRACK, Aiding, Array, Block, blank, finite
from auv_nav.errors import InputError
from auv_nav.logs.tables.table import read_table
from auv_nav.logs.tables.times import times_s
from auv_nav.storage import spool

_DEG = np.degrees(1.0)
# Each column's field, its place in the field, its factor, and its decimals.
_COLUMNS: dict[str, tuple[str, tuple[int, ...], float, int]] = {
    "time_s": ("time_s", (), 1, 6),
    "lat_deg": ("lat_rad", (), _DEG, 9),
    "lon_deg": ("lon_rad", (), _DEG, 9),
    "depth_m": ("depth_m", (), 1, 3),
    "north_m": ("north_m", (), 1, 4),
    "east_m": ("east_m", (), 1, 4),
    "roll_deg": ("roll_rad", (), _DEG, 4),
    "pitch_deg": ("pitch_rad", (), _DEG, 4),
    "heading_deg": ("heading_rad", (), _DEG, 4),
    "sigma_north_m": ("covariance_ne_m2", (0, 0), 1, 4),
    "sigma_east_m": ("covariance_ne_m2", (1, 1), 1, 4),
    "covariance_north_east_m2": ("covariance_ne_m2", (0, 1), 1, 6),
    "sigma_depth_m": ("depth_sigma_m", (), 1, 3),
    "sigma_heading_deg": ("heading_sigma_rad", (), _DEG, 4),
    "forward_m_s": ("velocity_level_m_s", (0,), 1, 4),
    "starboard_m_s": ("velocity_level_m_s", (1,), 1, 4),
    "compass_bias_deg": ("compass_bias_rad", (), _DEG, 4),
    "current_north_m_s": ("current_ne_m_s", (0,), 1, 4),
    "current_east_m_s": ("current_ne_m_s", (1,), 1, 4),
    "distance_m": ("distance_m", (), 1, 2),
    "fix_age_s": ("fix_age_s", (), 1, 2),
    "flight_speed_m_s": ("flight_speed_m_s", (), 1, 4),
    "time_to_limit_s": ("time_to_limit_s", (), 1, 0),
}
_ROOTS = ("sigma_north_m", "sigma_east_m")
POSE_COLUMNS = tuple(_COLUMNS)[1:14]
_AIDINGS = np.array([aiding.name.lower() for aiding in Aiding])
_AIDING_CELLS = np.char.add(_AIDINGS, "\n").astype("S")[:, None].view(np.uint8)


def _view(track: Block, field: str, place: tuple[int, ...]) -> Array:
    return np.moveaxis(track[field], 0, -1)[place]


def columns_of(track: Block) -> dict[str, Array]:
    columns = {}
    for name, (field, place, factor, decimals) in _COLUMNS.items():
        values = _view(track, field, place) * factor
        columns[name] = (np.sqrt(values) if name in _ROOTS else values).round(decimals) + 0.0
    columns["heading_deg"] = (columns["heading_deg"] % 360).round(4)
    return {**columns, "aiding": _AIDINGS[track["aiding"]]}


def write_track(track: Block, path: Path) -> None:
    """By hand, as pandas would take as long as the navigation does."""
    with path.open("wb") as file:
        file.write(",".join([*_COLUMNS, "aiding"]).encode() + b"\n")
        for piece in spool.pieces(track):
            columns = columns_of(piece)
            cells = [_cells(columns[name], decimals) for name, (*_, decimals) in _COLUMNS.items()]
            cells.append(_AIDING_CELLS[piece["aiding"]].T)
            file.write(np.vstack(cells).T.tobytes().replace(b"\0", b""))


def _cells(values: Array, decimals: int) -> Array:
    """Each number down a column of bytes, with its comma. A zero byte stands for nothing."""
    known = np.isfinite(values)
    size = np.abs(np.where(known, values, 0.0)).clip(max=1e18)
    whole = size.astype(np.int64)
    fraction = np.round((size - whole) * 10.0**decimals).astype(np.int64)
    point = len(str(whole.max(initial=0))) + 1
    text = np.empty((point + decimals + 2, len(values)), np.uint8)
    text[0], text[point], text[-1] = ord("-") * (values < 0), ord(".") * (decimals > 0), ord(",")
    for place in range(point + decimals, point, -1):
        fraction, rest = fraction // 10, fraction
        text[place] = rest - 10 * fraction + ord("0")
    for place in range(point - 1, 0, -1):
        whole, rest = whole // 10, whole
        text[place] = (rest - 10 * whole + ord("0")) * ((rest > 0) | (place == point - 1))
    text[:-1] *= known
    return text


def read_track(path: Path) -> Block:
    table = read_table(path, list(_COLUMNS))
    track = blank(TRACK, len(table), time_s=times_s(table))
    for name, (field, place, factor, _) in list(_COLUMNS.items())[1:]:
        if name in POSE_COLUMNS or table.has(name):
            values = table.numbers(name) / factor
            _view(track, field, place)[:] = values**2 if name in _ROOTS else values
    track["covariance_ne_m2"][:, 1, 0] = track["covariance_ne_m2"][:, 0, 1]
    track = track[finite(track["time_s"]) & finite(track["north_m"] + track["heading_rad"])]
    if not len(track):
        raise InputError(f"{path} has no rows with a time and a position")
    return track[np.unique(track["time_s"], return_index=True)[1]]
