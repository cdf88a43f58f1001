"""A vehicle's own estimate. It is kept to compare with, and is never a measurement."""

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.earth.frames import wrap
from auv_nav.earth.geodesy import stepped
from auv_nav.logs.formats.recording import ONBOARD, Recording

_FIRST_FIX_S = 5.0


def add_onboard(
    recording: Recording,
    source: str,
    time_s: Array,
    place_rad: tuple[Array, Array],
    depth_m: Array,
    angles_rad: Array,
) -> None:
    """Less the rows with no possible place. `angles_rad` has rows of roll, pitch and heading."""
    lat_rad, lon_rad = place_rad
    good = (np.abs(lat_rad) <= np.pi / 2) & (np.abs(lon_rad) <= 2 * np.pi)
    roll_rad, pitch_rad, heading_rad = angles_rad.reshape(-1, 3)[good].T
    recording.add(
        ONBOARD,
        source,
        time_s[good],
        lat_rad=lat_rad[good],
        lon_rad=lon_rad[good],
        depth_m=depth_m[good],
        roll_rad=roll_rad,
        pitch_rad=pitch_rad,
        heading_rad=heading_rad,
    )


def off_the_map(north_m: Array, east_m: Array, recording: Recording) -> tuple[Array, Array]:
    """The latitude and longitude that stand for its metres, in a log that has no place at all."""
    if len(north_m):
        recording.remark(
            "the vehicle's own track has no place on the globe, so it is kept as metres from 0 N, "
            "0 E"
        )
    return stepped(0.0, 0.0, north_m, east_m)


def imply_site(recording: Recording) -> None:
    """Where the log begins with no fix, the declination and gravity are those of its own place."""
    own, fix = recording.first(ONBOARD), recording.first("fix")
    if len(own) and not (fix["time_s"] < own["time_s"][0] + _FIRST_FIX_S).any():
        lat_deg, lon_deg = np.degrees([own["lat_rad"][0], wrap(own["lon_rad"][0])]).round(7)
        recording.imply("origin", lat_deg=lat_deg, lon_deg=lon_deg)
