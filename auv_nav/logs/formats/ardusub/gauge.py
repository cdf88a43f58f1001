"""Which of the autopilot's barometers is in the water. The others measure the air in the hull."""

import numpy as np

from auv_nav.logs.formats.ardusub.dive import Dive
from auv_nav.logs.formats.messages import Messages, typical
from auv_nav.logs.formats.recording import Recording

_PA_PER_M = 9800.0  # ArduPilot's, for fresh water
_AIR_PA, _LEAST_PA, _MOST_IN_A_HULL_PA = 101325.0, 3e4, 1.5e5
_LEAST_DIVE_M = 0.5  # for the vehicle's own depth to show which barometer it follows


def add_gauge(dive: Dive, recording: Recording) -> Messages:
    """Gives its `depth_m`, by which the fixes are judged."""
    barometers = {i: b.where(b["pressure_Pa"] > _LEAST_PA) for i, b in dive.barometers.items()}
    barometers = {i: barometer for i, barometer in barometers.items() if len(barometer)}
    if (i := _in_the_water(dive, barometers)) is None:
        if barometers:
            recording.notes.append(
                f"{dive.name}: no barometer is in the water to give a depth, so the track has none"
            )
        return Messages()
    gauge, gravity = barometers[i], _specific_gravity(dive, barometers[i])
    pressure_Pa = gauge["pressure_Pa"]
    if dive.own_heights:
        surface_Pa = typical(pressure_Pa + gauge["height_m"] * _PA_PER_M * gravity)
    else:
        names = f"BARO{i + 1}_GND_PRESS", f"GND_ABS_PRESS{i + 1 if i else ''}"
        surface_Pa = dive.parameter(*names)
    if not _LEAST_PA < surface_Pa < _AIR_PA * 1.1:  # unknown, or zeroed under water
        surface_Pa = min(_AIR_PA, typical(pressure_Pa, 0.01))
    recording.add("pressure", dive.name, gauge.time_s, pressure_Pa=pressure_Pa)
    recording.imply("pressure", surface_Pa=round(surface_Pa))
    if (
        dive.own_heights
        or "BARO_SPEC_GRAV" in dive.parameters
        or "GND_SPEC_GRAV" in dive.parameters
    ):
        recording.imply("water", density_kg_m3=round(1000 * gravity))
    return gauge.having(depth_m=(pressure_Pa - surface_Pa) / (_PA_PER_M * gravity))


def _in_the_water(dive: Dive, barometers: dict[int, Messages]) -> int | None:
    for i, barometer in barometers.items():
        if _follows_the_depth(dive, barometer):
            return i
    # ArduSub makes the first in the water its primary, and 0 if there is none.
    primary = dive.parameter("BARO_PRIMARY", "GND_PRIMARY")
    if primary > 0 and primary in barometers:
        return int(primary)
    for i, barometer in barometers.items():
        if typical(barometer["pressure_Pa"], 0.99) > _MOST_IN_A_HULL_PA:
            return i
    last = max(barometers, default=0)  # those on the board are found first
    return last if last and primary != 0 and not dive.own_heights else None


def _follows_the_depth(dive: Dive, barometer: Messages) -> bool:
    if dive.own_heights:
        return 0.9 < _gravity_by_steps(barometer) < 1.3
    sunk_Pa = -barometer["height_m"] * _PA_PER_M
    spread_Pa, left_Pa = (
        typical(values, 0.98) - typical(values, 0.02)
        for values in (sunk_Pa, barometer["pressure_Pa"] - sunk_Pa)
    )
    return spread_Pa > _LEAST_DIVE_M * _PA_PER_M and left_Pa < spread_Pa / 2


def _gravity_by_steps(barometer: Messages) -> float:
    """height = (surface - pressure) / (9800 x specific gravity), where the surface may be reset."""
    return -typical(np.diff(barometer["pressure_Pa"]) / np.diff(barometer["height_m"])) / _PA_PER_M


def _specific_gravity(dive: Dive, gauge: Messages) -> float:
    stated = dive.parameter("BARO_SPEC_GRAV", "GND_SPEC_GRAV")
    found = round(_gravity_by_steps(gauge), 3) if dive.own_heights else np.nan
    return next(gravity for gravity in (stated, found, 1.0) if 0.95 <= gravity <= 1.3)
