"""What people call each kind of sensor and measurement."""

import math

from auv_nav.core.verdicts import Quantity
from auv_nav.vehicle.model import Sensor

_KINDS = {
    "imu": "IMU",
    "mag": "magnetometer",
    "attitude": "compass",
    "dvl": "DVL",
    "speed": "speed log",
    "depth": "depth gauge",
    "pressure": "pressure gauge",
    "ctd": "CTD",
    "fix": "source of fixes",
    "range": "beacon range",
    "pump": "buoyancy pump",
    "local": "source of local positions",
    "beacon": "beacon finder",
    "still": "standstill signal",
}
_ANGLE, _SPEED, _LENGTH = (math.degrees(1), "°"), (1.0, " m/s"), (1.0, " m")
# What it measures; and the factor and unit in which people read its innovation, if it has one unit.
_QUANTITIES = {
    Quantity.POSITION: ("position", _LENGTH),
    Quantity.GROUND_VELOCITY: ("velocity", _SPEED),
    Quantity.WATER_VELOCITY: ("velocity through the water", _SPEED),
    Quantity.HEADING: ("heading", _ANGLE),
    Quantity.RATE: ("rate of turn", (math.degrees(1), "°/s")),
    Quantity.TILT: ("tilt", _ANGLE),
    Quantity.DEPTH: ("depth", _LENGTH),
    Quantity.RANGE: ("range", _LENGTH),
    Quantity.GNSS_VELOCITY: ("velocity", _SPEED),
    Quantity.ODOMETRY: ("velocity", _SPEED),
    Quantity.LOCAL_POSITION: ("position", _LENGTH),
}


def called(sensor: Sensor) -> str:
    """With the name of its section, to follow "the"."""
    return f"{_KINDS.get(sensor.kind, sensor.kind)} ({sensor.name})"


def measured(quantity: int) -> str:
    return _QUANTITIES.get(Quantity(quantity), ("reading",))[0]


def amount(quantity: int, size: float) -> str | None:
    """A size in SI units, such as an innovation's, with two digits and the unit for people."""
    if quantity not in _QUANTITIES or not math.isfinite(size):
        return None
    factor, unit = _QUANTITIES[Quantity(quantity)][1]
    return rounded(factor * size) + unit


def rounded(value: float) -> str:
    """To two digits, or to a whole number if that is finer."""
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{float(f'{value:.2g}'):g}"
