"""What every source of heading shares: which north it gives, its table, and its rate."""

import math

import numpy as np

from auv_nav.core.assumptions import FIRST_HARMONIC_SHARE
from auv_nav.core.samples import REAL, WHOLE, Array, Row
from auv_nav.earth.frames import Vector
from auv_nav.estimators.fusion.core import state as at
from auv_nav.estimators.fusion.core.state import (
    KINEMATIC,
    MAGNETIC,
    TRUE,
    UNKNOWN,
    Filter,
    has_lost_heading,
)
from auv_nav.estimators.fusion.policy.gating import Decision, leaps, thin
from auv_nav.estimators.fusion.source import Field, Figure
from auv_nav.numerics.compiled import helper
from auv_nav.vehicle.schema import HeadingSource

HARMONICS = 5  # of deviation: an offset, and a sine and a cosine of heading and of twice that
_RATE_HZ = 4.0  # faster readings share their errors
_UNAIDED_RATE_HZ = 20.0  # but with no gyro they are all that tells of a turn


def _table_rad(settings: HeadingSource) -> Array:
    """For each degree."""
    table_deg = settings.deviation_deg or (0.0,)
    steps_deg = np.linspace(0, 360, len(table_deg), endpoint=False)
    return np.radians(np.interp(np.arange(360), steps_deg, table_deg, period=360))


CONSTANTS = {
    "magnetic": Field(WHOLE, lambda s: getattr(s, "north", "magnetic") == "magnetic"),
    "has_table": Field(WHOLE, lambda s: any(s.deviation_deg or ())),
    "table_rad": Field(("f8", 360), _table_rad),
    "table_swing_rad": Field(REAL, lambda s: np.ptp(_table_rad(s))),
}


def deviation_sigmas_rad(settings: HeadingSource) -> tuple[float, float, float]:
    """Of the offset, of each term of the first harmonic, and of each of the second."""
    deviation_rad = math.radians(settings.deviation_rms_deg)
    return (
        math.radians(settings.heading_sigma_deg),
        deviation_rad * math.sqrt(FIRST_HARMONIC_SHARE),
        deviation_rad * math.sqrt(1 - FIRST_HARMONIC_SHARE),
    )


def harmonic_terms(heading_rad: Array) -> Array:
    """For each heading, what the offset and the four harmonics are multiplied by."""
    once, twice = np.exp(1j * heading_rad), np.exp(2j * heading_rad)
    return np.transpose([np.ones(len(once)), once.imag, once.real, twice.imag, twice.real])


def curve(section: str, first: int, harmonics_deg: Array) -> Figure:
    """What is added to a reading, beyond its table, every 30 degrees from north.

    The harmonics' errors are correlated, so their own sigmas do not tell where it is well known.
    """
    terms = harmonic_terms(np.radians(np.arange(0, 360, 30)))
    return Figure(section, "correction_deg", first, terms @ harmonics_deg)


@helper
def thin_compass(
    memory: Row, channel: Row, time_s: float, reading: Vector, leap: float, angles: bool
) -> Decision:
    """With no gyro a compass is believed at once, so there a spike is better passed over."""
    unaided, leapt = memory["drive"] == KINEMATIC, leaps(channel, reading, leap, angles)
    return thin(channel, time_s, _UNAIDED_RATE_HZ if unaided else _RATE_HZ, leapt and not unaided)


@helper
def declination_rad(f: Filter) -> float:
    """D + d."""
    model_rad = f.memory["declination_rad"]
    return f.x[at.DECLINATION] + (0.0 if np.isnan(model_rad) else model_rad)


@helper
def north_of(f: Filter, channel: Row) -> int:
    """What this compass can make heading count from."""
    magnetic = f.constants[channel["sensor"]]["magnetic"]
    return MAGNETIC if magnetic and np.isnan(f.memory["declination_rad"]) else TRUE


@helper
def starts_heading(f: Filter, channel: Row) -> bool:
    lost = has_lost_heading(f)
    return f.memory["north"] == UNKNOWN or f.memory["north"] < north_of(f, channel) or lost


@helper
def table_rad(constants: Row, reading_rad: float) -> float:
    place, table = math.degrees(reading_rad) % 360.0, constants["table_rad"]
    below = min(int(place), 359)
    return table[below] + (place - below) * (table[(below + 1) % 360] - table[below])


@helper
def note_bias(f: Filter, first: int, count: int, row: int, factor: float) -> None:
    """For the track: what these states add to the heading, by one row of the Jacobian."""
    jacobian, bias, variance = f.jacobian, 0.0, 0.0
    for i in range(len(f.process)):
        f.process[i]["heading_bias_slope"] = 0.0
    for i in range(first, first + count):
        f.process[i]["heading_bias_slope"] = factor * jacobian[row, i]
        bias += jacobian[row, i] * f.x[i]
        for j in range(first, first + count):
            variance += jacobian[row, i] * f.covariance[i, j] * jacobian[row, j]
    f.memory["heading_bias_rad"] = factor * bias
    f.memory["heading_bias_sigma_rad"] = abs(factor) * math.sqrt(max(variance, 0.0))
