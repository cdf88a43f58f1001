"""The planar loop as a stage."""

import math

import numpy as np

from auv_nav.estimators.planar import loop, model
from auv_nav.estimators.planar.prediction import MAX_SPEED_SIGMA_M_S
from auv_nav.estimators.planar.state import (
    HISTORY_STEP_S,
    MEMORY,
    CompassUse,
    Filter,
    Gains,
    Settings,
)
from auv_nav.samples import ATTITUDE, DEPTH, TRACK, VERDICT, Aiding, Batch, Block, blank
from auv_nav.stage import Stage, interleave
from auv_nav.vehicle.model import Vehicle

_COUNTS_FROM_ZERO = (
    "reckoned_m", "distance_m", "odom_m", "odom_turn_rad", "sink_m_s", "speed_scale_sigma",
    "speed_alignment_sigma_rad", "current_m_s", "current_count", "current_variance",
)  # fmt: skip
_FIRST_RATE_SIGMA_RAD_S = math.radians(5)


class PlanarEstimator(Stage):
    inputs = loop.INPUTS
    outputs = ("track",)

    def __init__(
        self,
        vehicle: Vehicle,
        gains: Gains,
        *,
        use_current: bool,
        compass_use: CompassUse = CompassUse.ALWAYS,
        fuzzy_power: float = 1.0,
    ) -> None:
        motion, water = vehicle.motion, vehicle.water
        self._settings = Settings(
            gains=int(gains),
            compass_use=int(compass_use),
            use_current=use_current,
            gate_sigma=vehicle.ekf.gate_sigma,
            fuzzy_power=fuzzy_power,
            speed_walk_m2_s3=motion.speed_walk_m_s_rt_s**2,
            turn_walk_rad2_s3=math.radians(motion.turn_walk_deg_s_rt_s) ** 2,
            bias_walk_rad2_s=math.radians(vehicle.compass.bias_walk_deg_rt_h) ** 2 / 3600,
            current_sigma_m_s=water.current_sigma_m_s,
            current_averaging_s=water.current_averaging_s,
            current_decay_s=water.current_decay_s,
            fix_correlation_s=motion.fix_correlation_s,
            max_fix_age_s=motion.max_fix_age_s,
            rate_hz=vehicle.output.rate_hz,
            wait_for_fix_s=vehicle.output.wait_for_fix_s,
        )
        self._sensor_sigma = (
            vehicle.table("imu", "gyro_scale_sigma")
            + np.radians(vehicle.table("dvl", "alignment_sigma_deg"))
            + vehicle.table("speed", "scale_sigma")  # a log sees no sideslip
        )
        self._filter = _initial_filter(vehicle)
        self._last_row = blank(TRACK, 0)

    def _process(self, *blocks: Block) -> Batch:
        events = interleave(*blocks)
        track, verdicts = blank(TRACK, len(events)), blank(VERDICT, len(events))
        rows, judged = loop.run(
            self._filter, self._settings, self._sensor_sigma, events, blocks, track, verdicts
        )
        track = track[:rows].copy()
        if rows:
            self._last_row = track[-1:]
        return {"track": track, "verdicts": verdicts[:judged]}

    def warnings(self) -> list[str]:
        if not len(self._last_row):
            return ["no position yet: waiting for an attitude or heading"]
        memory, row = self._filter.memory[0], self._last_row[0]
        relative = math.isnan(row["lat_rad"])
        conditions = {
            "no fix: the track is relative to its start": relative,
            "no fix or origin to find the declination from: north is magnetic north": (
                not math.isnan(memory["compass_s"]) and math.isnan(memory["declination_rad"])
            ),
            "north is unknown: heading counts from the start until fixes under way give it; "
            "compass.initial_heading_deg sets it": not memory["north_known"],
            "no velocity: the last one is held": row["aiding"] == Aiding.NONE,
            "no bottom lock: going by the speed through the water": row["aiding"] == Aiding.WATER,
        }
        return [text for text, holds in conditions.items() if holds]


def _initial_filter(vehicle: Vehicle) -> Filter:
    x, variances = np.zeros(model.SIZE), np.ones(model.SIZE)
    variances[: model.ESTIMATED] = 0.0
    variances[[model.FORWARD, model.STARBOARD]] = (MAX_SPEED_SIGMA_M_S / 2) ** 2
    variances[model.RATE] = _FIRST_RATE_SIGMA_RAD_S**2
    memory = blank(MEMORY, 1, **dict.fromkeys(_COUNTS_FROM_ZERO, 0))
    if vehicle.compass.initial_heading_deg is not None:
        x[model.HEADING] = math.radians(vehicle.compass.initial_heading_deg)
        variances[model.HEADING] = math.radians(vehicle.compass.initial_heading_sigma_deg) ** 2
        memory["north_known"] = 1
    if vehicle.origin.lat_deg is not None and vehicle.origin.lon_deg is not None:
        memory["origin_lat_rad"] = math.radians(vehicle.origin.lat_deg)
        memory["origin_lon_rad"] = math.radians(vehicle.origin.lon_deg)
    return Filter(
        x=x,
        covariance=np.diag(variances),
        jacobian=np.eye(model.SIZE),
        memory=memory,
        sigmas=np.zeros(1, model.SIGMAS),
        attitude=blank(ATTITUDE),
        depth=blank(DEPTH),
        history=np.zeros((math.ceil(vehicle.motion.max_fix_age_s / HISTORY_STEP_S) + 2, 3)),
    )
