"""A Seaglider's dives, one netCDF file each."""

import mmap
import re
from pathlib import Path

from auv_nav.logs.formats.base import LogFormat, Request
from auv_nav.logs.log import Log, files_in

_DIVE_NAME = re.compile(r"(?i)p\d{7}")  # p, the glider's number and the dive's
_OWN_VARIABLES = (b"eng_pitchAng", b"eng_head", b"sg_cal_")


def _recognise(path: Path) -> list[Path]:
    """Other netCDF files are users' own tables."""
    dives = [f for f in files_in(path) if f.suffix.lower() == ".nc" and not f.name.startswith(".")]
    dives = [file for file in dives if file.name.lower() != "track.nc" or path.is_file()]
    return dives if any(map(_is_dive, dives)) else []


def _is_dive(file: Path) -> bool:
    """No kind of netCDF packs the names of its variables."""
    if _DIVE_NAME.match(file.name):
        return True
    try:
        with file.open("rb") as held, mmap.mmap(held.fileno(), 0, access=mmap.ACCESS_READ) as data:
            return any(data.find(name, 0, 64 << 20) >= 0 for name in _OWN_VARIABLES)
    except (OSError, ValueError):
        return False


def _read(request: Request) -> Log:
    from auv_nav.logs.formats.seaglider.reader import read_dives

    return read_dives(request.files, request.vehicle_over, request.progress)


FORMAT = LogFormat("a Seaglider's dive", _recognise, _read, "netCDF4", holds_settings=True)
