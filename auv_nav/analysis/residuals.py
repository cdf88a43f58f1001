"""How far each fix lies from a track."""

import numpy as np

from auv_nav.core.samples import Array, Block, finite
from auv_nav.earth.geodesy import step_to
from auv_nav.storage import spool


def fix_residuals_ne_m(fixes: Block, track: Block) -> Array:
    """The fix less the track at the time when it held. NaN while the track is not on the map."""
    lat_rad = spool.column(track, "lat_rad")
    placed = finite(lat_rad)
    if not placed.any():
        return np.full((len(fixes), 2), np.nan)
    times_s, held_s = spool.column(track, "time_s")[placed], fixes["time_s"] - fixes["age_s"]
    lon_rad = np.unwrap(spool.column(track, "lon_rad")[placed])
    lat_rad, lon_rad = (
        np.interp(held_s, times_s, v, left=np.nan) for v in (lat_rad[placed], lon_rad)
    )
    return np.transpose(step_to(lat_rad, lon_rad, fixes["lat_rad"], fixes["lon_rad"]))
