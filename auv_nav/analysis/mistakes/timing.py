"""Two sensors that see the same motion: whether their clocks, signs and scales agree."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from auv_nav.analysis.health import sensor_health
from auv_nav.analysis.mistakes.remedies import UPSIDE_DOWN_DEG, remounted, setting
from auv_nav.analysis.mistakes.signals import Series, Signals
from auv_nav.core.samples import Array
from auv_nav.earth.frames import down_in_body
from auv_nav.logs.log import Log
from auv_nav.vehicle.model import Sensor

_STEP_S, _LONGEST_S = 0.25, 4 * 3600.0
_MOST_LAG_S, _LEAST_LAG_S = 60.0, 0.7
_LEAST_SHIFT_S = 10.0  # loggers that start and stop in turn are shifted by less
_LEVER_ARM_LAG_S = 3.0  # a gauge aft of the DVL reaches each depth later
_ALIKE = 0.8  # as a correlation


class _Likeness(NamedTuple):
    lag_s: float  # by which the second's stamps are late; zero unless that fits far better
    slope: float  # of the second against the first


def shifted_spans(log: Log) -> dict[str, str]:
    """Sensors that begin and end late by the same time, or share no time with the busiest."""
    health, found = sensor_health(log), {}
    steady = {n: h for n, h in health.items() if h["samples"] > 1 and not log.is_glider}
    if not steady:
        return {}

    def rank(name: str) -> tuple[int, int]:
        own = steady[name]
        friends = sum(
            abs(other["first_s"] - own["first_s"]) < _LEAST_SHIFT_S for other in steady.values()
        )
        return friends, own["samples"]

    main = max(steady, key=rank)
    for name, own in steady.items():
        first_s, last_s = (own[end] - steady[main][end] for end in ("first_s", "last_s"))
        apart = own["first_s"] > steady[main]["last_s"] or own["last_s"] < steady[main]["first_s"]
        alike = abs(first_s) > _LEAST_SHIFT_S and abs(first_s - last_s) < 0.1 * abs(first_s) + 1
        if alike or (
            apart
            and log.vehicle.sensor(name).kind not in ("fix", "range", "local", "beacon", "still")
        ):
            found[name] = clock_offset(log.vehicle.sensor(name), main, first_s)
        elif apart and min(abs(first_s), abs(last_s)) > 1800:
            found[name] = (
                f"{name}: it shares no time with {main}, and begins {abs(first_s):.0f} s "
                f"{'after' if first_s > 0 else 'before'} it, so it is of no use to the track. If "
                f"its clock is wrong, as by a time zone, set {name}.time_offset_s to the seconds "
                "that must be added to its times"
            )
    return found


def clock_offset(sensor: Sensor, other: str, late_s: float) -> str:
    remedy = setting(sensor, "time_offset_s", f"{sensor.settings.time_offset_s - late_s:.1f}")
    return (
        f"{sensor.name}: its clock looks offset by {late_s:+.1f} s from that of {other}, so its "
        f"readings are used at the wrong moments. If its clock is the wrong one, {remedy}"
    )


def disagreements(signals: Signals) -> Iterator[str]:
    yield from _of_turns(signals)
    yield from _of_tilts(signals)
    yield from _of_depths(signals)


def _of_turns(signals: Signals) -> Iterator[str]:
    headings, gyros = signals.headings(), []
    for sensor, block in signals.of("imu"):
        rates = block["gyro_frd_rad_s"] * sensor.settings.gyro_scale
        # By its own gravity, which holds however it is mounted.
        down = -block["accel_frd_m_s2"] / np.linalg.norm(block["accel_frd_m_s2"], axis=1)[:, None]
        about_down = (rates * down).sum(axis=1)
        if not np.isfinite(about_down).all():
            down = np.transpose(down_in_body(*signals.tilt_rad(block["time_s"])))
            about_down = (signals.in_body(sensor, rates) * down).sum(axis=1)
        gyros.append(Series(sensor.name, block["time_s"], about_down).integral())
    turns = [*gyros, *headings]
    for other in turns[1:]:
        if not (found := _compare(turns[0], other, 2.0, least=0.005)):
            continue
        first, sensor = turns[0].name, signals.vehicle.sensor(other.name)
        if found.lag_s:
            yield clock_offset(sensor, first, found.lag_s)
        if found.slope < 0:
            yield (
                f"{other.name}: it turns the opposite way to {first}, so the track may be "
                "mirrored. A heading must grow in a turn to starboard. "
                f"{_against_the_clock(signals, sensor)}"
            )
        elif not 0.5 < found.slope < 2:
            cause = (
                "has a wrong scale" if 0.05 < found.slope < 20 else "mistakes degrees for radians"
            )
            yield (
                f"{other.name}: it turns {found.slope:.3g} times as far as {first}, so the heading "
                f"goes wrong in every turn. One of the two {cause}. "
                f"{_rescaled(signals.vehicle.sensor(first), found.slope)}"
            )


def _rescaled(sensor: Sensor, factor: float) -> str:
    scale = [float(f"{factor * each:.3g}") for each in getattr(sensor.settings, "gyro_scale", ())]
    if not (scale and 0.01 <= min(scale) <= max(scale) <= 100):  # as that setting may be
        return "Check their units"
    return f"If that is {sensor.name}, {setting(sensor, 'gyro_scale', scale)}"


def _against_the_clock(signals: Signals, sensor: Sensor) -> str:
    if sensor.kind == "attitude":
        remedy = signals.remedies(sensor.name).scaled(-1, "heading", plus_deg=90)
        return f"If {sensor.name} gives an ENU yaw, which runs anticlockwise from east, {remedy}"
    if sensor.kind == "mag":
        return f"If {sensor.name} has its z axis up, {remounted(sensor, UPSIDE_DOWN_DEG)}"
    return f"If {sensor.name} is the wrong one, {signals.remedies(sensor.name).scaled(-1, 'gyro')}"


def _of_tilts(signals: Signals) -> Iterator[str]:
    tilts = signals.tilts()
    for other in tilts[1:]:
        for axis, angle in enumerate(("roll", "pitch")):
            one, two = (s._replace(values=s.values[:, axis]) for s in (tilts[0], other))
            found = _compare(one, two, 5.0, least=0.01)
            if found and found.slope < 0 and not found.lag_s:
                advice = "Check the mounting_deg of both"
                if signals.vehicle.sensor(one.name).kind == "attitude":
                    remedy = signals.remedies(one.name).scaled(-1, angle)
                    advice = f"If both are mounted as their mounting_deg says, {remedy}"
                yield (
                    f"{one.name}: its {angle} is the opposite of {two.name}'s, so the vehicle's "
                    f"tilt is misread. {('Starboard down', 'Nose up')[axis]} must be positive. "
                    f"{advice}"
                )


def _of_depths(signals: Signals) -> Iterator[str]:
    if not signals.tilts():
        return
    for sensor, block in signals.of("dvl"):
        velocity = signals.levelled(
            block["time_s"], signals.in_body(sensor, block["ground_frd_m_s"])
        )
        sunk = Series(sensor.name, block["time_s"], velocity[2]).integral()
        for depth in signals.depths():
            found = _compare(sunk, depth, 5.0, least=0.1)
            if found and abs(found.lag_s) > _LEVER_ARM_LAG_S:
                gauge = signals.vehicle.sensor(depth.name)
                yield clock_offset(gauge, f"{sensor.name} and the attitude", found.lag_s)
            if found and found.slope < 0:
                yield (
                    f"{depth.name}: it rises when {sensor.name} and the attitude say that the "
                    "vehicle sinks, so one of the three has the wrong sign. Check that the depth "
                    "and the DVL's z are positive downwards, that the pitch is positive with the "
                    f"nose up, and {sensor.name}.mounting_deg"
                )


def _compare(first: Series, second: Series, window_s: float, least: float) -> _Likeness | None:
    """Of their changes over a window. None unless they are alike, and one has an RMS of `least`."""
    start_s = max(first.time_s[0], second.time_s[0])
    end_s = min(first.time_s[-1], second.time_s[-1], start_s + _LONGEST_S)
    times_s = np.arange(start_s, max(end_s - window_s, start_s), _STEP_S)
    if len(times_s) * _STEP_S < 10 * window_s:
        return None
    one, two = (_changes(series, times_s, window_s) for series in (first, second))
    if not (max(one.std(), two.std()) > least and min(one.std(), two.std()) > 0):
        return None
    size, most = 1 << (2 * len(one)).bit_length(), int(min(_MOST_LAG_S / _STEP_S, len(one) / 3))
    lags = np.arange(-most, most + 1)
    products = np.fft.irfft(np.fft.rfft(one, size).conj() * np.fft.rfft(two, size))[lags]
    likeness = np.abs(products) / np.sqrt((one @ one) * (two @ two))
    best = int(np.argmax(likeness))
    least_lag_s = max(_LEAST_LAG_S, 1.5 * first.period_s, 1.5 * second.period_s)
    if abs(lags[best]) * _STEP_S < least_lag_s or 1 - likeness[best] > 0.6 * (1 - likeness[most]):
        best = most
    if not likeness[best] > _ALIKE:
        return None
    return _Likeness(lags[best] * _STEP_S, np.sign(products[best]) * two.std() / one.std())


def _changes(series: Series, times_s: Array, window_s: float) -> Array:
    """Less their mean, which a bias gives; and zero in the gaps."""
    changes = series.at(times_s + window_s) - series.at(times_s)
    known = series.covers(times_s) & series.covers(times_s + window_s) & np.isfinite(changes)
    return np.where(known, changes - changes[known].sum() / max(known.sum(), 1), 0.0)
