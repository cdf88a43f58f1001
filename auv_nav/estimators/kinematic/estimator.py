"""The filter as a stage."""

import math
from collections.abc import Collection

import numpy as np

from auv_nav.core.samples import ATTITUDE, TRACK, VERDICT, Batch, Block, blank, finite
from auv_nav.core.stage import interleave
from auv_nav.estimators.base import Estimator, conditions_in_words
from auv_nav.estimators.kinematic import loop, model
from auv_nav.estimators.rows import origin_of
from auv_nav.vehicle.model import Vehicle


class Kinematic(Estimator):
    inputs = loop.INPUTS

    def __init__(self, vehicle: Vehicle) -> None:
        own, water, motion = vehicle.kinematic, vehicle.water, vehicle.motion
        self._settings = model.Settings(
            vehicle.ekf.gate_sigma,
            math.nan if own.speed_m_s is None else own.speed_m_s,
            own.scale_sigma,
            water.current_sigma_m_s,
            water.current_decay_s,
            motion.fix_correlation_s,
            motion.max_fix_age_s,
            vehicle.output.rate_hz,
            vehicle.output.wait_for_fix_s,
        )
        zero = dict.fromkeys(("distance_m", "odom_m", "odom_turn_rad", "speed_m_s"), 0)
        self._filter = model.Filter(
            np.zeros(model.SIZE),
            np.diag(1.0 * (np.arange(model.SIZE) >= model.ESTIMATED)),
            np.eye(model.SIZE),
            blank(model.MEMORY, **zero, **origin_of(vehicle)),
            blank(ATTITUDE),
        )
        self._is_log = vehicle.are("speed")
        self._last_row = blank(TRACK, 0)

    @staticmethod
    def lacks(streams: Collection[str], vehicle: Vehicle) -> str | None:
        if "attitude" not in streams and not {"imu", "mag"} <= set(streams):
            return "compass: it needs attitude.csv, or mag.csv with imu.csv"
        if "speed" not in streams and vehicle.kinematic.speed_m_s is None:
            return "speed: it needs speed.csv, or the setting kinematic.speed_m_s"
        return None

    @staticmethod
    def misfit(streams: Collection[str], vehicle: Vehicle) -> str | None:
        return None

    def _process(self, *blocks: Block) -> Batch:
        attitude, heading, velocity, depth, position = blocks
        speed = velocity[self._is_log[velocity["sensor"]] & finite(velocity["water_frd_m_s"])]
        inputs = attitude, heading, speed, depth, position
        events = interleave(*inputs)
        track, verdicts = blank(TRACK, len(events)), blank(VERDICT, len(events))
        rows, judged = loop.run(self._filter, self._settings, events, inputs, track, verdicts)
        track = track[:rows].copy()
        if rows:
            self._last_row = track[-1:]
        return {"track": track, "fixes": position, "verdicts": verdicts[:judged]}

    def warnings(self) -> list[str]:
        magnetic = math.isnan(self._filter.memory["declination_rad"][0])
        return conditions_in_words(self._last_row, north_known=True, magnetic=magnetic)
