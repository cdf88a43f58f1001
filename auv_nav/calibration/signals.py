"""A log's samples as the calibrations need them."""

from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from auv_nav.core.samples import Array, Batch, Block
from auv_nav.core.stage import Chain
from auv_nav.errors import InputError
from auv_nav.logs.log import Log
from auv_nav.pipeline import stages_before
from auv_nav.vehicle.model import Sensor, Vehicle

LONGEST_GAP_S = 2.5


def within(log: Log, span_s: tuple[float, float] | None) -> Log:
    """`span_s` counts from the start of the log."""
    if span_s is None:
        return log
    from_s, to_s = log.start_s + np.array(span_s)
    cut = {n: b[(b["time_s"] >= from_s) & (b["time_s"] <= to_s)] for n, b in log.streams.items()}
    if not any(map(len, cut.values())):
        raise InputError(
            f"the log is {log.end_s - log.start_s:.0f} s long, and the span is not in it: --span "
            "counts seconds from its start"
        )
    return replace(log, streams={name: block for name, block in cut.items() if len(block)})


def choose_sensor(log: Log, kinds: str, name: str | None) -> Sensor:
    """The one that is named, or the only one of these kinds in the log."""
    heard = [s for s in log.vehicle.enabled(*kinds.split()) if len(log.of_sensor(s.kind, s.index))]
    names = ", ".join(sensor.name for sensor in heard)
    if not heard:
        raise InputError(f"the log has no {' or '.join(kinds.split())} to calibrate")
    if name is None and len(heard) > 1:
        raise InputError(f"the log has {names}: choose one with --sensor")
    for sensor in heard:
        if name in (None, sensor.name):
            return sensor
    raise InputError(f"--sensor {name}: for this calibration the log has only {names}")


def alone(log: Log, sensor: Sensor) -> Log:
    """Without the other sensors of its kind."""
    return replace(
        log, streams={**log.streams, sensor.kind: log.of_sensor(sensor.kind, sensor.index)}
    )


def conditioned(log: Log, vehicle: Vehicle, *streams: str) -> Batch:
    return Chain(stages_before(vehicle, streams), streams).process(log.streams)


def most_heard(block: Block) -> Block:
    """The samples of one sensor."""
    return (
        block[block["sensor"] == np.argmax(np.bincount(block["sensor"]))] if len(block) else block
    )


def thinned(block: Block, rate_hz: float) -> Block:
    return block[np.unique(np.floor(block["time_s"] * rate_hz), return_index=True)[1]]


def at_times(block: Block, values: Array, times_s: Array) -> Array:
    """Interpolates each column."""
    columns = np.reshape(values, (len(block), -1)).T
    found = np.transpose([np.interp(times_s, block["time_s"], column) for column in columns])
    return found.reshape(len(times_s), *np.shape(values)[1:])


def integrals(block: Block, rates: Array, times_s: Array) -> Array:
    """Over each step between the times."""
    total = cumulative_trapezoid(rates, block["time_s"], axis=0, initial=0)
    return np.diff(at_times(block, total, times_s), axis=0)


def unseen_s(block: Block, times_s: Array, longest_gap_s: float = LONGEST_GAP_S) -> Array:
    """How much of each step between the times lies in a gap of the block, or beyond its ends."""
    gaps_s = np.diff(block["time_s"], prepend=block["time_s"][0])
    seen_s = np.cumsum(np.where(gaps_s > longest_gap_s, 0.0, gaps_s))
    return np.diff(times_s) - np.diff(np.interp(times_s, block["time_s"], seen_s))


def missing_headings(heading_rad: Array, widest_deg: float) -> str | None:
    """The widest part of the circle with no sample, in words, if it is wider than this."""
    seen_deg = np.unique(np.round(np.degrees(heading_rad)) % 360)
    gaps_deg = np.diff(seen_deg, append=seen_deg[0] + 360)
    first_deg, width_deg = seen_deg[np.argmax(gaps_deg)], gaps_deg.max()
    if width_deg <= widest_deg:
        return None
    last_deg = (first_deg + width_deg) % 360
    if width_deg > 180:
        return f"the compass reads only from {last_deg:.0f} clockwise to {first_deg:.0f} deg"
    return f"the compass never reads from {first_deg:.0f} clockwise to {last_deg:.0f} deg"
