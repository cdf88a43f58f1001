"""How a restarted node takes up a dive, where its stage has no checkpoint of its own."""

import math
from dataclasses import replace

import numpy as np

from auv_nav.earth.geodesy import stepped
from auv_nav.estimators.fusion.checkpoint import Checkpoint, Whereabouts, whereabouts_of
from auv_nav.samples import POSITION, Block, FixKind, Row, blank
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import Origin


def checkpoint_of(row: Row) -> Checkpoint | None:
    if math.isnan(row["lat_rad"]):
        return None
    return Checkpoint(float(row["time_s"]), [], [], whereabouts_of(row, 0.0, by_gyro=False))


def with_origin(vehicle: Vehicle, place_deg: list[float]) -> Vehicle:
    """Unless it states one."""
    return (
        vehicle
        if vehicle.origin.lat_deg is not None
        else replace(vehicle, origin=Origin(*place_deg))
    )


def position_now(saved: Whereabouts, age_s: float, time_s: float, vehicle: Vehicle) -> Block:
    """As a position set by hand, which every estimator obeys."""
    way_m, unseen_m = saved.since(age_s)
    lat_rad, lon_rad = stepped(*np.radians(saved.place_deg), *way_m)
    return blank(
        POSITION,
        time_s=time_s,
        sensor=vehicle.sensor("fix").index,
        lat_rad=lat_rad,
        lon_rad=lon_rad,
        kind=FixKind.MANUAL,
        sigma_m=math.sqrt(np.linalg.eigvalsh(saved.covariance_ne_m2)[-1] + unseen_m**2),
        age_s=0.0,
    )
