"""Choosing a format, and writing a track in it."""

from collections.abc import Callable, Collection
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from auv_nav.core.samples import Block, finite, on_the_map
from auv_nav.errors import InputError, printable
from auv_nav.storage.ledger import FileSet
from auv_nav.storage.output import staged

# By the file's ending: the writer, and whether it needs latitude and longitude.
_FORMATS = {
    ".geojson": ("maps.write_geojson", True),
    ".gpx": ("maps.write_gpx", True),
    ".kml": ("maps.write_kml", True),
    ".nc": ("netcdf.write_trajectory", True),
    ".tum": ("tum.write_tum", False),
    ".mcap": ("bag.write_mcap", False),
}


def export(
    track: Block, name: str, path: Path, rate_hz: float | None, inputs: Collection[Path]
) -> None:
    """To a new file, or over one that this function wrote."""
    write = writer_of(track, name, path, rate_hz)
    with staged(path.parent, FileSet("export", [path.name]), inputs) as made:
        made.mkdir()
        write(made / path.name)


def writer_of(track: Block, name: str, path: Path, rate_hz: float | None) -> Callable[[Path], None]:
    """Refuses a format that cannot hold the track."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the name must end in one of {', '.join(_FORMATS)}")
    writer, geographic = _FORMATS[path.suffix.lower()]
    if geographic and not finite(track["lat_rad"]).any():
        raise InputError(
            f"{path}: the track has no fix, and so no latitude and longitude. Only .tum and .mcap "
            "can hold a track in metres from its start"
        )
    track = on_the_map(track)
    if rate_hz:
        first = np.unique(np.floor(track["time_s"] * rate_hz), return_index=True)[1]
        track = track[np.union1d(first, [len(track) - 1])]
    module, function = writer.split(".")
    write = getattr(import_module(f"{__package__}.{module}"), function)
    return partial(write, track, printable(name))
