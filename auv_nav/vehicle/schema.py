"""Every section of the vehicle file. ROS parameters and the manual's tables come from these."""

import re

from auv_nav.vehicle.autopilot_section import Autopilot
from auv_nav.vehicle.navigation_sections import (  # noqa: F401
    ATTITUDE_METHODS,
    DVL_ESTIMATORS,
    ESTIMATOR_NAMES,
    LIVE_ESTIMATORS,
    Compass,
    Ekf,
    Fusion,
    Glider,
    Hpe,
    Identifier,
    Kinematic,
    Motion,
    Origin,
    Output,
    Tilt,
    Water,
)
from auv_nav.vehicle.ros_section import Ros
from auv_nav.vehicle.sensor_sections import (  # noqa: F401
    FIX_KINDS,
    Ahrs,
    Beacon,
    Ctd,
    Depth,
    Dvl,
    Fix,
    HeadingSource,
    Imu,
    Local,
    Mag,
    Odometry,
    Pressure,
    Range,
    Source,
    Speed,
    Still,
    Turned,
)

SENSOR_SECTIONS: dict[str, type] = {
    "imu": Imu,
    "mag": Mag,
    "attitude": Ahrs,
    "dvl": Dvl,
    "speed": Speed,
    "depth": Depth,
    "pressure": Pressure,
    "ctd": Ctd,
    "fix": Fix,
    "range": Range,
    "pump": Source,
    "odometry": Odometry,
    "local": Local,
    "beacon": Beacon,
    "still": Still,
}
# A vehicle has one of every other kind, whether or not its file says so.
ON_REQUEST = ("odometry", "local", "beacon", "still")
TURNED = tuple(kind for kind, section in SENSOR_SECTIONS.items() if issubclass(section, Turned))
OTHER_SECTIONS: dict[str, type] = {
    "origin": Origin,
    "water": Water,
    "tilt": Tilt,
    "compass": Compass,
    "motion": Motion,
    "fusion": Fusion,
    "ekf": Ekf,
    "hpe": Hpe,
    "kinematic": Kinematic,
    "identifier": Identifier,
    "glider": Glider,
    "output": Output,
    "ros": Ros,
    "autopilot": Autopilot,
}

# By kind of sensor, the settings whose defaults most often do not fit a vehicle.
FIRST_SETTINGS = {
    "attitude": ("mounting_deg", "north", "heading_sigma_deg"),
    "dvl": ("mounting_deg", "position_m", "noise_m_s"),
    "fix": ("position_m", "max_depth_m"),
    "imu": ("mounting_deg", "gyro_bias_deg_h"),
    "mag": ("mounting_deg", "heading_sigma_deg"),
    "pressure": ("surface_Pa",),
    "speed": ("m_s_per_rpm",),
}


def sensor_kind(section: str) -> str | None:
    """`dvl` and `dvl_aft` are both DVLs."""
    match = re.fullmatch(r"([a-z]+)(_[a-z0-9]+)*", section)
    return match[1] if match and match[1] in SENSOR_SECTIONS else None


def is_driver(section: str) -> bool:
    return re.fullmatch(r"driver(_[a-z0-9]+)*", section) is not None
