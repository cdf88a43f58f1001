"""The log of the manual's first dive, as a student team's own logger would write it.

It is untidy in the usual ways, and holds one mistake: nothing says that the DVL is mounted turned.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from auv_nav.core.samples import Array, Block
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import Leg, Scenario, Sensors
from auv_nav.storage.output import require_unused, staged

DVL_YAW_DEG = 45.0
SEED = 1
_NO_LOCK_MM_S = -32768
_LOGGER_STALL_S = (271.0, 277.0)  # in which no line reaches any file

SCENARIO = Scenario(
    "Three lanes of a survey at 6 m, with fixes only before and after",
    tuple(
        Leg(*leg)
        for leg in (
            (30, 20, 0),
            (140, 20, 6),
            (40, 110, 6),
            (140, 200, 6),
            (40, 110, 6),
            (140, 20, 6),
            (70, 20, 0),
        )
    ),
    speed_m_s=1.2,
    sensors=Sensors(
        imu_hz=0.0,
        mag_hz=0.0,
        ctd_hz=0.0,
        water_track=False,
        ahrs_hz=10.0,
        ahrs_noise_deg=0.3,
        ahrs_offset_deg=3.0,
        ahrs_deviation_deg=1.5,
        dvl_hz=4.0,
        dvl_noise_m_s=0.02,
        dvl_arm_m=(0.0, 0.0, 0.1),
        depth_hz=2.0,
        depth_arm_m=(0.0, 0.0, 0.0),
        fix_kind="gps",
        fix_sigma_m=2.5,
        fix_arm_m=(0.0, 0.0, -0.2),
    ),
    current_ne_m_s=(0.03, 0.08),
    no_bottom_lock=((420, 445),),
)

_NOTES = """\
Sea trial 3 (simulated by `auv-nav sample`)

Plan: three lanes at 6 m, with GPS fixes before and after.
The old bracket cracked. The new one holds the DVL with its arrow 45 degrees to starboard.
"""


def write_sample(folder: Path) -> list[str]:
    """Gives the names of its files."""
    require_unused(folder)
    streams = simulate(SCENARIO, SEED).streams
    tables = {
        "compass.csv": _compass(_logged(streams["attitude"])),
        "doppler.csv": _doppler(_logged(streams["dvl"])),
        "gps.csv": _gps(_logged(streams["fix"])),
        "housekeeping.csv": _housekeeping(_logged(streams["depth"])),
    }
    with staged(folder) as made:
        made.mkdir()
        for name, table in tables.items():
            table.to_csv(made / name, index=False)
        (made / "notes.md").write_text(_NOTES, "utf-8")
    return [*tables, "notes.md"]


def _logged(block: Block) -> Block:
    since_s = block["time_s"] - SCENARIO.start_s
    return block[(since_s < _LOGGER_STALL_S[0]) | (since_s > _LOGGER_STALL_S[1])]


def _milliseconds(block: Block) -> Array:
    return np.round(1000 * block["time_s"]).astype(np.int64)


def _compass(block: Block) -> pd.DataFrame:
    angles_rad = {"hdg": "heading_rad", "pitch": "pitch_rad", "roll": "roll_rad"}
    table = pd.DataFrame({title: np.degrees(block[name]) for title, name in angles_rad.items()})
    table["hdg"] %= 360
    table.insert(0, "timestamp_ms", _milliseconds(block))
    return table.round(1)


def _doppler(block: Block) -> pd.DataFrame:
    body_from_dvl = Rotation.from_euler("z", DVL_YAW_DEG, degrees=True)
    velocity_mm_s = 1000 * body_from_dvl.apply(block["ground_frd_m_s"].copy(), inverse=True)
    cells = np.nan_to_num(velocity_mm_s, nan=_NO_LOCK_MM_S).round().astype(int)
    table = pd.DataFrame(cells, columns=[f"vel_{axis} (mm/s)" for axis in "xyz"])
    table.insert(0, "timestamp_ms", _milliseconds(block))
    return table.assign(**{"altitude (m)": block["altitude_m"].round(2)})


def _gps(block: Block) -> pd.DataFrame:
    moments = pd.to_datetime(_milliseconds(block), unit="ms")
    return pd.DataFrame(
        {
            "UTC": moments.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-4],
            "Lat": np.degrees(block["lat_rad"]).round(6),
            "Lon": np.degrees(block["lon_rad"]).round(6),
            "HDOP": block["hdop"],
        }
    )


def _housekeeping(block: Block) -> pd.DataFrame:
    since_s = block["time_s"] - SCENARIO.start_s
    return pd.DataFrame(
        {
            "timestamp_ms": _milliseconds(block),
            "depth_cm": np.round(100 * block["depth_m"]).astype(int),
            "battery_V": np.round(16.6 - since_s / 1500, 2),
        }
    )
