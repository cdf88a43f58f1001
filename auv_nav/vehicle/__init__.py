"""The vehicle file: its schema, its checks and the vehicle that it describes."""

from auv_nav.vehicle.checks import build_vehicle
from auv_nav.vehicle.file import load_vehicle
from auv_nav.vehicle.model import Sensor, Vehicle

__all__ = ["Sensor", "Vehicle", "build_vehicle", "load_vehicle"]
