"""The planar loop as a stage."""

import math
from functools import partial

import numpy as np

from auv_nav.core.assumptions import (
    FIRST_RATE_SIGMA_RAD_S,
    UNKNOWN_SPEED_SIGMA_M_S,
)
from auv_nav.core.samples import ATTITUDE, DEPTH, TRACK, VERDICT, Batch, Block, blank
from auv_nav.core.stage import interleave
from auv_nav.estimators.base import Estimator, conditions_in_words
from auv_nav.estimators.causes import Cause, no_claim_yet
from auv_nav.estimators.planar import loop, model, parts
from auv_nav.estimators.planar.state import (
    HISTORY_STEP_S,
    MEMORY,
    CompassUse,
    Filter,
    Gains,
    Settings,
)
from auv_nav.estimators.rows import origin_of
from auv_nav.estimators.smoothing import Epochs
from auv_nav.vehicle.model import Vehicle

_COUNTS_FROM_ZERO = (
    "reckoned_m", "distance_m", "odom_m", "odom_turn_rad", "sink_m_s", "speed_scale_sigma",
    "speed_alignment_sigma_rad", "current_m_s", "current_count", "current_variance",
)  # fmt: skip


class PlanarEstimator(Estimator):
    inputs = loop.INPUTS

    def __init__(
        self,
        vehicle: Vehicle,
        gains: Gains,
        *,
        use_current: bool,
        compass_use: CompassUse = CompassUse.ALWAYS,
        fuzzy_power: float = 1.0,
        learns_rate_bias: bool = False,
        smoothing: bool = False,
    ) -> None:
        motion, water = vehicle.motion, vehicle.water
        self._settings = Settings(
            gains=int(gains),
            compass_use=int(compass_use),
            use_current=use_current,
            learns_rate_bias=learns_rate_bias,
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
            smoothing=smoothing,
        )
        self._sensor_sigma = (
            vehicle.table("imu", "scale_sigma")
            + np.radians(vehicle.table("dvl", "alignment_sigma_deg"))
            + vehicle.table("speed", "scale_sigma")  # a log sees no sideslip
        )
        self._filter = _initial_filter(vehicle, model.SIZE * (2 if smoothing else 1))
        self.epochs = Epochs(partial(loop.row_jacobian, self._filter)) if smoothing else None
        self._last_row = blank(TRACK, 0)

    def _process(self, *blocks: Block) -> Batch:
        events = interleave(*blocks)
        track, verdicts = blank(TRACK, len(events)), blank(VERDICT, len(events))
        f, taken, rows, judged = self._filter, 0, 0, 0
        while True:
            rest = events[taken:], blocks, track[rows:], verdicts[judged:]
            more, given, told = loop.run(f, self._settings, self._sensor_sigma, *rest)
            taken, rows, judged = taken + more, rows + given, judged + told
            if self.epochs and given:
                self.epochs.close_if_due(
                    track[rows - 1 : rows], f.memory[0], f.covariance, f.x[model.SIZE :]
                )
            if taken == len(events):
                break
        track = track[:rows].copy()
        if rows:
            self._last_row = track[-1:]
        return {"track": track, "fixes": blocks[-1], "verdicts": verdicts[:judged]}

    def follow_causes(self) -> None:
        self._filter = self._filter._replace(largest=no_claim_yet(wanted=True))

    def largest_claim(self) -> Block:
        return parts.largest_claim(self._filter)

    def warnings(self) -> list[str]:
        memory = self._filter.memory[0]
        magnetic = not math.isnan(memory["compass_s"]) and math.isnan(memory["declination_rad"])
        return conditions_in_words(
            self._last_row, north_known=memory["north_known"], magnetic=magnetic
        )

    def smoothed(self, track: Block) -> Block:
        assert self.epochs
        loop.write_row(self._filter, self._settings, (last := blank(TRACK))[0])
        self.epochs.close(last, self._filter.covariance, self._filter.x[model.SIZE :])
        return self.epochs.smoothed(track)


def _initial_filter(vehicle: Vehicle, size: int) -> Filter:
    x, variances = np.zeros(size), np.ones(size)
    variances[: model.ESTIMATED] = 0.0
    variances[[model.FORWARD, model.STARBOARD]] = UNKNOWN_SPEED_SIGMA_M_S**2
    variances[model.RATE] = FIRST_RATE_SIGMA_RAD_S**2
    memory = blank(MEMORY, 1, **dict.fromkeys(_COUNTS_FROM_ZERO, 0), **origin_of(vehicle))
    if vehicle.compass.initial_heading_deg is not None:
        x[model.HEADING] = math.radians(vehicle.compass.initial_heading_deg)
        variances[model.HEADING] = math.radians(vehicle.compass.initial_heading_sigma_deg) ** 2
        memory["north_known"] = 1
    return Filter(
        x=x,
        covariance=np.diag(variances),
        transition=np.eye(size),
        memory=memory,
        sigmas=np.zeros(1, model.SIGMAS),
        attitude=blank(ATTITUDE),
        depth=blank(DEPTH),
        history=np.zeros((math.ceil(vehicle.motion.max_fix_age_s / HISTORY_STEP_S) + 2, 3)),
        largest=no_claim_yet(wanted=False),
        parts_m2=np.zeros((2, len(Cause), 2, 2)),
        scale_causes=np.where(vehicle.are("dvl"), Cause.DVL_SCALE, Cause.SPEED),
    )
