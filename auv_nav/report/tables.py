"""The track and the refused measurements as CSV files."""

from pathlib import Path

import numpy as np
import pandas as pd

from auv_nav.replay import Replay
from auv_nav.samples import Aiding, Array, Block
from auv_nav.verdicts import Quantity, Reason


def write_track(track: Block, path: Path) -> None:
    covariance_m2 = track["covariance_ne_m2"]
    sigma_north_m, sigma_east_m = np.sqrt(covariance_m2[:, 0, 0]), np.sqrt(covariance_m2[:, 1, 1])
    degrees = {
        name[:-4]: np.degrees(track[name])
        for name in track.dtype.names or ()
        if name.endswith("_rad")
    }
    columns = {  # each with its decimals
        "time_s": (track["time_s"], 6),
        "lat_deg": (degrees["lat"], 9),
        "lon_deg": (degrees["lon"], 9),
        "depth_m": (track["depth_m"], 3),
        "north_m": (track["north_m"], 4),
        "east_m": (track["east_m"], 4),
        "roll_deg": (degrees["roll"], 4),
        "pitch_deg": (degrees["pitch"], 4),
        "heading_deg": (degrees["heading"].round(4) % 360, 4),
        "sigma_north_m": (sigma_north_m, 4),
        "sigma_east_m": (sigma_east_m, 4),
        "covariance_north_east_m2": (covariance_m2[:, 0, 1], 6),
        "sigma_depth_m": (track["depth_sigma_m"], 3),
        "sigma_heading_deg": (degrees["heading_sigma"], 4),
        "forward_m_s": (track["velocity_level_m_s"][:, 0], 4),
        "starboard_m_s": (track["velocity_level_m_s"][:, 1], 4),
        "compass_bias_deg": (degrees["compass_bias"], 4),
        "current_north_m_s": (track["current_ne_m_s"][:, 0], 4),
        "current_east_m_s": (track["current_ne_m_s"][:, 1], 4),
        "distance_m": (track["distance_m"], 2),
        "fix_age_s": (track["fix_age_s"], 2),
        "flight_speed_m_s": (track["flight_speed_m_s"], 4),
        "time_to_limit_s": (track["time_to_limit_s"], 0),
    }
    frame = pd.DataFrame({name: values.round(places) for name, (values, places) in columns.items()})
    frame["aiding"] = _names(Aiding, track["aiding"])
    frame.to_csv(path, index=False)


def write_refused(run: Replay, path: Path) -> None:
    refused = run.refused
    sensors = np.array([sensor.name for sensor in run.log.vehicle.sensors])
    angular = np.isin(refused["quantity"], (Quantity.HEADING, Quantity.RATE, Quantity.TILT))
    to_people = np.where(angular, np.degrees(1.0), 1.0)[:, None]
    innovation, sigma = refused["innovation"] * to_people, np.sqrt(refused["variance"]) * to_people
    columns = {
        "time_s": refused["time_s"].round(6),
        "sensor": sensors[refused["sensor"]],
        "quantity": _names(Quantity, refused["quantity"]),
        "reason": _names(Reason, refused["reason"]),
        **{f"innovation_{axis + 1}": innovation[:, axis].round(4) for axis in range(2)},
        **{f"sigma_{axis + 1}": sigma[:, axis].round(4) for axis in range(2)},
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def _names(members: type[Aiding | Quantity | Reason], codes: Array) -> Array:
    return np.array([name.lower() for name in members.__members__])[codes]
