"""From the filter to a checkpoint, and back."""

import math

import numpy as np

from auv_nav.core.samples import Array, Row
from auv_nav.estimators.checkpoint import (
    Calibration,
    Checkpoint,
    NavigationState,
    navigation_state_of,
)
from auv_nav.estimators.fixes import set_origin
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.state import TRUE, UNKNOWN, Filter
from auv_nav.estimators.fusion.layout import Layout, Placed
from auv_nav.estimators.fusion.learnt import LIVELINESS, calibrations, findings
from auv_nav.estimators.fusion.policy.resets import set_declination
from auv_nav.numerics.covariance import inflate, reset, reset_block
from auv_nav.vehicle.model import Vehicle


def save(vehicle: Vehicle, layout: Layout, f: Filter, row: Row) -> Checkpoint:
    blocks = calibrations(layout, f)
    saved = [
        Calibration(
            placed.sensor.name,
            placed.block.name,
            (placed.block.to_people * f.x[placed.states]).tolist(),
            _valid_for(placed),
            float(f.process["stated_sigma"][placed.first]) if placed.block.restated else None,
        )
        for placed in blocks
    ]
    states, factors = _states(blocks)
    covariance = f.covariance[np.ix_(states, states)] * np.outer(factors, factors)
    declination_deg = math.degrees(f.memory["declination_rad"])
    whereabouts = navigation_state_of(row, None if math.isnan(declination_deg) else declination_deg)
    return Checkpoint(
        float(row["time_s"]), saved, covariance.tolist(), whereabouts, findings(vehicle, f)
    )


def restore(
    saved: Checkpoint, vehicle: Vehicle, layout: Layout, f: Filter, time_s: float
) -> list[str]:
    """Into a new filter. Gives what was left out."""
    restart = saved.state_to_resume(time_s, vehicle.fusion.resume_within_s)
    known = {(p.sensor.name, p.block.name): p for p in layout.blocks if p.lasts}
    rows: list[int] = []
    kept, begin, stale = [], 0, set()
    for calibration in saved.calibrations:
        placed = known.get((calibration.section, calibration.name))
        end = begin + len(calibration.values)
        if placed and (len(placed.states), _valid_for(placed)) == (
            end - begin,
            calibration.settings,
        ):
            kept.append((placed, calibration))
            rows += range(begin, end)
        else:
            stale.add(calibration.section)
        begin = end
    states, factors = _states([placed for placed, _ in kept])
    covariance = np.reshape(saved.covariance, (begin, begin))[np.ix_(rows, rows)]
    reset_block(f.covariance, states, covariance / np.outer(factors, factors))
    for placed, calibration in kept:
        _renew(f, placed, calibration, tuning.RESTART_RENEWAL if restart else placed.block.renewal)
    for found in saved.findings:  # the rest is learnt again within seconds, or is the day's
        if found.section == "motion" and found.name in LIVELINESS:
            level = max(found.value / getattr(vehicle.motion, found.name), 1.0) ** 2
            f.memory["liveliness"][LIVELINESS.index(found.name)] = level
    if restart:
        _resume(f, restart, time_s - saved.time_s)
    return [
        f"what was learnt of {name} is not used, as its settings have changed, so it is learnt anew"
        for name in sorted(stale)
    ]


def _renew(f: Filter, placed: Placed, saved: Calibration, renewal: float) -> None:
    block, first, process = placed.block, placed.first, f.process[placed.first]
    f.x[placed.states] = np.divide(saved.values, block.to_people)
    f.sensors["calibrated"][placed.sensor.index] = 1
    process["revisable"] = 0  # its prior is now what an earlier run has measured
    sigmas = block.sigmas
    if saved.stated_sigma and block.wanders_as_stated:
        sigmas = (saved.stated_sigma,)
        process["walk"] *= (saved.stated_sigma / max(block.sigmas[0], 1e-15)) ** 2
    for state, sigma in zip(placed.states, sigmas, strict=True):
        inflate(f.covariance, state, 1, (renewal * sigma) ** 2)
    if saved.stated_sigma:
        if saved.stated_sigma < (1 + tuning.RESTATED_CHANGE) * process["stated_sigma"]:
            process["fallback"], process["fallback_variance"] = (
                f.x[first],
                f.covariance[first, first],
            )
        process["stated_sigma"] = saved.stated_sigma


def _resume(f: Filter, saved: NavigationState, age_s: float) -> None:
    memory = f.memory
    if saved.place_deg and saved.origin_deg:
        memory["lat_rad"], memory["lon_rad"] = np.radians(saved.place_deg)
        memory["site_lat_rad"], memory["fix_distance_m"] = memory["lat_rad"], 0.0
        set_origin(memory, tuple(np.radians(saved.origin_deg)))
        f.x[:2], unseen_m = saved.since(age_s)
        unseen_m += math.hypot(*f.settings["origin_arm_m"])
        reset_block(f.covariance, (at.POSITION, at.POSITION + 1), np.array(saved.covariance_ne_m2))
        inflate(f.covariance, at.POSITION, 2, unseen_m**2)
    if saved.declination_deg is not None:
        sigma_rad = tuning.RESUMED_DECLINATION_SIGMA_RAD
        set_declination(f, math.radians(saved.declination_deg), sigma_rad)
    memory["north"] = UNKNOWN  # the vehicle file's first heading is not that of a restart
    reset(f.covariance, at.HEADING, 0.0)
    if held_rad := saved.held_heading_sigma_rad(age_s):
        memory["first_heading_rad"], memory["north"] = math.radians(saved.heading_deg), TRUE
        reset(f.covariance, at.HEADING, held_rad**2)


def _states(blocks: list[Placed]) -> tuple[list[int], Array]:
    states = [state for placed in blocks for state in placed.states]
    return states, np.array([placed.block.to_people for placed in blocks for _ in placed.states])


def _valid_for(placed: Placed) -> dict[str, object]:
    """Those of the settings that are set, as JSON holds them."""
    values = {key: getattr(placed.sensor.settings, key) for key in placed.among.valid_for}
    return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items() if v is not None}
