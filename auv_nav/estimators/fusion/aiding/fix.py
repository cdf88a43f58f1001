"""A fix of position: from satellites, from an acoustic system, or set by the operator."""

import math
from collections.abc import Iterator

import numpy as np

from auv_nav.conditioning.site import Site
from auv_nav.core.samples import REAL, WHOLE, Block, FixKind, Row, record
from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.earth.frames import dot
from auv_nav.earth.geodesy import step_to, stepped
from auv_nav.estimators import fixes
from auv_nav.estimators.fusion import tuning
from auv_nav.estimators.fusion.aiding.shared import antenna, clock, gauge, receivers
from auv_nav.estimators.fusion.aiding.shared.delay import delay_state
from auv_nav.estimators.fusion.aiding.shared.place import model_delay, model_place, place_m
from auv_nav.estimators.fusion.aiding.shared.receivers import EXCESS, LANES, SATELLITE, SLOW_STATES
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.mechanisation import update_site
from auv_nav.estimators.fusion.core.state import INERTIAL, UNKNOWN, Filter, Role, axis, three
from auv_nav.estimators.fusion.core.update import begin_measurement, innovate
from auv_nav.estimators.fusion.policy import learning, positions, resets
from auv_nav.estimators.fusion.policy.gating import (
    ACCEPT,
    RESTART,
    STOP,
    Decision,
)
from auv_nav.estimators.fusion.source import (
    Figure,
    Noise,
    Reading,
    SensorStates,
    Source,
    StateBlock,
)
from auv_nav.numerics.compiled import helper
from auv_nav.vehicle.model import Sensor, Vehicle

_DELAYS = SLOW_STATES  # t_d of each family follows those
_OUT_OF_TURN, _OUT_OF_TURN_COST = 0.7, 6.0  # of its period: a fix that comes sooner is unlikely
_NEW_LANE_COST = 18.0  # twice the logarithm of the odds against a fix being from a new instrument

SAMPLE = record(
    lat_rad=REAL,
    lon_rad=REAL,
    sigma_m=REAL,
    kind=WHOLE,
    declination_rad=REAL,  # the model's, at that place
    declination_sigma_rad=REAL,
)


def _read(block: Block, site: Site) -> Reading:
    there = site.at(block, block["time_s"])
    fields = {name: block[name] for name in ("lat_rad", "lon_rad", "sigma_m", "kind")}
    return fields | {n: there[n] for n in ("declination_rad", "declination_sigma_rad")}, None


def _states(sensor: Sensor, vehicle: Vehicle) -> list[StateBlock]:
    """In their own sigmas, so that they follow a sigma that changes from fix to fix."""
    if sensor.kind == "local" and sensor.settings.lat_deg is None:
        return []  # it gives no fixes: see `local_position`
    slow = StateBlock("error", (1.0,) * _DELAYS, correlation_s=vehicle.motion.fix_correlation_s)
    return [slow, delay_state(), delay_state("acoustic_delay_s")]


def _figures(f: Filter, sensor: Sensor, first: int) -> Iterator[Figure]:
    own = f.channels[(f.channels["sensor"] == sensor.index) & (f.channels["used_s"] > -np.inf)]
    for channel in own[np.argsort(-own["used_s"])]:
        if channel["quantity"] == Quantity.POSITION and receivers.family_of(channel) == SATELLITE:
            weights = channel["slow_m"] * np.eye(2)
            for section in (sensor.name, "fix"):  # a summary has it under "fix" whatever the name
                yield Figure(section, "satellite_error_m", receivers.slow_state(channel), weights)


@helper
def route(f: Filter, first: Row, sample: Row) -> int:
    """The lane of its kind that it fits best, or a new one if it has an error of its own."""
    if sample["kind"] == FixKind.MANUAL.value:
        return 0
    best, free, best_cost, new_cost = -1, 0, np.inf, np.inf
    for lane in range(LANES):
        channel = f.channels[first["index"] + lane]
        longest_s = f.channels[first["index"] + free]["seen_s"]
        if not (np.isnan(longest_s) or channel["seen_s"] >= longest_s):
            free = lane
        if channel["kind"] == sample["kind"]:
            cost, fresh_cost = _costs(f, channel, sample)
            if not cost >= best_cost:
                best, best_cost, new_cost = lane, cost, fresh_cost
    if best >= 0 and not new_cost < best_cost:
        return best
    like = f.channels[first["index"] + max(best, 0)]
    receivers.open_lane(f, f.channels[first["index"] + free], sample["kind"], like)
    return free


@helper
def _costs(f: Filter, channel: Row, sample: Row) -> tuple[float, float]:
    """Of this lane, and of a new one like it: twice the negative logarithm of the likelihood."""
    if np.isnan(f.memory["lat_rad"]):
        return 0.0, np.inf
    slow, measurement = receivers.slow_state(channel), f.measurement
    model(f, channel, sample)
    cost = _cost(f)
    if sample["time_s"] - channel["seen_s"] < _OUT_OF_TURN * channel["period_s"]:
        cost += _OUT_OF_TURN_COST
    takes_turns = sample["time_s"] - channel["used_s"] < receivers.TURNS_S
    if not (takes_turns and measurement["nis"] > _NEW_LANE_COST):
        return cost, np.inf
    if not receivers.repeats_stray(f, channel):
        return cost, np.inf
    for i in range(2):
        slow_m = f.jacobian[i, slow + i]
        measurement["innovation"][i] += slow_m * f.x[slow + i]
        measurement["noise"][i] += slow_m**2 * f.process[slow]["prior"]
        f.jacobian[i, slow + i] = 0.0
    new_cost = _cost(f) + _NEW_LANE_COST
    return cost, new_cost if measurement["nis"] < tuning.FULL_WEIGHT_SIGMAS**2 else np.inf


@helper
def _cost(f: Filter) -> float:
    innovate(f)
    s = f.measurement["covariance"]
    return f.measurement["nis"] + math.log(max(s[0, 0] * s[1, 1] - s[0, 1] ** 2, 1e-300))


@helper
def admit(f: Filter, channel: Row, sample: Row) -> Decision:
    if receivers.family_of(sample) == SATELLITE:
        if gauge.learn_zero(f, channel, sample):
            antenna.forget_submergence(f, channel)
        reason = antenna.antenna_reason(f, channel, sample["time_s"])
        if reason != Reason.USED.value:
            return STOP, reason
    if sample["kind"] == FixKind.MANUAL.value:
        channel["noise_scale"] = 1.0
    else:
        receivers.choose_errors(f, channel, sample)
    if not fixes.starts_position(f.memory, sample["kind"]):
        return ACCEPT
    _reset_position(f, channel, sample)
    return RESTART, Reason.USED.value


@helper
def model(f: Filter, channel: Row, sample: Row) -> None:
    """z = p + R l - t_d v + sigma_e e + sigma_x e_x. The operator's is of the origin alone."""
    memory, measurement, slow = f.memory, f.measurement, receivers.slow_state(channel)
    manual = sample["kind"] == FixKind.MANUAL.value
    arm_m = three(f.settings["origin_arm_m"] if manual else channel["arm_m"], 0)
    excess = channel["first"] + EXCESS
    slow_m, excess_m, variance_m2 = receivers.errors_of(channel, sample)
    if memory["north"] == UNKNOWN:  # the arm may point any way
        variance_m2 += 2 * dot(arm_m, arm_m)
    apart_m = step_to(
        memory["lat_rad"], memory["lon_rad"], sample["lat_rad"], sample["lon_rad"], f.x[at.DEPTH]
    )
    begin_measurement(f, 2)
    for i in range(2):
        expected_m = model_place(f, arm_m, i, axis(i)) + slow_m * f.x[slow + i]
        expected_m += excess_m * f.x[excess + i]
        f.jacobian[i, slow + i], f.jacobian[i, excess + i] = slow_m, excess_m
        if not manual:
            expected_m += model_delay(f, _delay_state(channel, sample), i, axis(i))
        measurement["innovation"][i], measurement["noise"][i] = apart_m[i] - expected_m, variance_m2


@helper
def judge(f: Filter, channel: Row, sample: Row) -> Decision:
    delay = _delay_state(channel, sample)
    if clock.falls_behind(f, channel, delay):
        return RESTART, Reason.SLIPPED.value
    reason = positions.judge_fix(f, channel, sample)
    if reason != Reason.USED.value and _blames_clock(f, channel, sample, reason):
        return RESTART, Reason.SLIPPED.value
    decision = positions.decide(f, channel, sample, reason)
    if decision[0] == RESTART:
        clock.forget_slip(f, channel, delay)
        _reset_position(f, channel, sample)
    return decision


@helper
def _blames_clock(f: Filter, channel: Row, sample: Row, reason: int) -> bool:
    """A drift along the track is a DVL's or a clock's, and a satellite receiver's clock is good."""
    suspect = receivers.family_of(sample) != SATELLITE or f.memory["drive"] == INERTIAL
    drifts = suspect and not channel["is_step"] and f.memory["fix_refusals"] > 1
    outlasts = channel["is_step"] != 0 and reason == Reason.RESET.value
    delay = _delay_state(channel, sample)
    return (drifts or outlasts) and clock.takes_blame(f, channel, delay, outlasts)


@helper
def conclude(f: Filter, channel: Row, sample: Row) -> None:
    memory, place_rad = f.memory, (sample["lat_rad"], sample["lon_rad"])
    positions.note_place(memory, channel)
    clock.follow_slip(f, channel, _delay_state(channel, sample))
    learning.estimate_steadiness(f)
    if sample["kind"] != FixKind.MANUAL.value:
        receivers.estimate_wander(f, channel)
        receivers.watch_wander(f, channel)
    resets.set_declination(f, sample["declination_rad"], sample["declination_sigma_rad"])
    if f.measurement["restarted"]:
        origin_m = place_m(f.x, memory, three(f.settings["origin_arm_m"], 0))
        fixes.set_origin(
            memory, stepped(place_rad[0], place_rad[1], origin_m[0], origin_m[1], origin_m[2])
        )
        update_site(f.x, memory)
    positions.seek_north(f, channel, sample, place_rad)


@helper
def _delay_state(channel: Row, sample: Row) -> int:
    return channel["first"] + _DELAYS + receivers.family_of(sample)


@helper
def _reset_position(f: Filter, channel: Row, sample: Row) -> None:
    place_rad, variance_m2 = (
        (sample["lat_rad"], sample["lon_rad"]),
        positions.variance_of(channel, sample),
    )
    resets.set_declination(f, sample["declination_rad"], sample["declination_sigma_rad"])
    fixes.reset_position(f.memory, f.x, f.covariance, place_rad, positions.NOW_M, variance_m2)
    f.memory["site_lat_rad"] = sample["lat_rad"]


SOURCE = Source(
    name="fix",
    stream="conditioned/fix",
    kinds=("fix", "local"),
    quantity=Quantity.POSITION,
    role=Role.OTHER,
    sample=SAMPLE,
    read=_read,
    route=route,
    admit=admit,
    model=model,
    judge=judge,
    weight=positions.weight,
    conclude=conclude,
    lanes=LANES,
    states=SensorStates(_states, figures=_figures),
    jumps=True,
    noise=Noise("sigma_m", rows=2, least=0.0, blunts=True),  # its floor is set for each fix
    findings=receivers.findings,
    constants=antenna.CONSTANTS | receivers.CONSTANTS,
    channel_memory=receivers.CHANNEL_MEMORY | clock.CHANNEL_MEMORY,
    sensor_memory=antenna.SENSOR_MEMORY | gauge.SENSOR_MEMORY,
    filter_memory=gauge.FILTER_MEMORY,
)
