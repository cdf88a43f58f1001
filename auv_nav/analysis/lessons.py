"""What an estimator has learnt, as sentences and as settings for the vehicle file."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from transforms3d.axangles import axangle2mat
from transforms3d.euler import euler2mat, mat2euler

from auv_nav.analysis.naming import called, rounded
from auv_nav.attitude.compass import deviation_rad
from auv_nav.core.samples import Array
from auv_nav.vehicle.model import Sensor, Vehicle

_CLEAR_SIGMAS = 3.0  # a smaller value may be chance
_NOISIER = 2.0  # than stated, or as much quieter
_LEAST_DELAY_S = 0.1  # a sensor that is on time may seem to have half of this
_LEAST_ARM_M = 0.1  # a smaller error of place moves no track by more than that
_TABLE_POINTS = 24  # of a deviation table, if the vehicle file has no finer one
_AXES = ("forward", "starboard", "down")
Figures = dict[str, Any]  # of one sensor, as the summary has them


class Lesson(NamedTuple):
    text: str
    section: str = ""
    settings: tuple[tuple[str, float | list[float]], ...] = ()  # that take it over


class Curve(NamedTuple):
    """What to add to a compass's reading, with any table that the vehicle file has."""

    heading_deg: Array
    correction_deg: Array
    sigma_deg: Array


def best_learnt(summary: dict[str, Any]) -> dict[str, Any]:
    """The smoother's where there is one, as no outvoted fix has misled it."""
    return summary["learnt"] | (summary["hindsight"] or {}).get("learnt", {})


def lessons(vehicle: Vehicle, summary: dict[str, Any]) -> list[Lesson]:
    """What was learnt of a sensor that failed in mid-dive, or from a misread log, sets nothing."""
    learnt, found = best_learnt(summary), []
    failed = {e["sensor"] for e in summary["events"] if e["severity"] == "fault" and e["time_s"]}
    has_ctd = any(ctd.name in summary["sensors"] for ctd in vehicle.enabled("ctd"))
    for sensor in vehicle.sensors:
        figures = learnt.get(sensor.name, {})
        told = (tell(sensor, figures) for name, tell in _TELLERS.items() if name in figures)
        own = [lesson._replace(section=sensor.name) for lesson in told if lesson]
        if sensor.kind == "dvl" and _is_clear(figures.get("scale")) and not has_ctd:
            own += [_DAYS_WATER] * sensor.settings.rescale
        if sensor.name in failed:
            own = [Lesson(f"{lesson.text} That is apart from its fault.") for lesson in own]
        found += [*own, *_noises(sensor, figures.get("noise_over_stated", {}))]
    if summary["trust"]["level"] == "wrong":
        found = [Lesson(lesson.text) for lesson in found]
    if not any("correction_deg" in own for own in learnt.values() if isinstance(own, dict)):
        found += _compass_bias(learnt)
    return [*found, *_current(learnt)]


def deviation_curve(sensor: Sensor, figures: Figures, points: int = 73) -> Curve:
    heading_deg = np.linspace(0, 360, points)
    turn = np.exp(1j * np.radians(heading_deg))
    terms = np.transpose([turn.imag, turn.real, (turn**2).imag, (turn**2).real])
    learnt_deg = figures["offset_deg"]["value"] + terms @ figures["harmonics_deg"]["value"]
    return Curve(
        heading_deg,
        learnt_deg + _round_the_compass(sensor.settings.deviation_deg or [0.0], heading_deg),
        _round_the_compass(figures["correction_deg"]["sigma"], heading_deg),
    )


def _round_the_compass(table: Any, heading_deg: Array) -> Array:
    return np.degrees(deviation_rad(np.radians(np.array(table, float)), np.radians(heading_deg)))


def _pair(figure: dict[str, Any]) -> tuple[Array, Array]:
    return np.atleast_1d(np.array(figure["value"], float)), np.atleast_1d(
        np.array(figure["sigma"], float)
    )


def _is_clear(figure: dict[str, Any] | None) -> bool:
    return figure is not None and _clearest(figure)[0] > _CLEAR_SIGMAS


def _clearest(figure: dict[str, Any]) -> tuple[float, int, float, float]:
    """Of its parts, the one that is most sigmas from zero: how many, which, value and sigma."""
    values, sigmas = _pair(figure)
    ratios = np.nan_to_num(np.abs(values) / np.maximum(sigmas, 1e-12))
    part = int(ratios.argmax())
    return ratios[part], part, values[part], sigmas[part]


def _within(value: float, sigma: float, unit: str) -> str:
    return f"{rounded(abs(value))}{unit} (± {rounded(2 * sigma)}{unit})"


def _deviation(sensor: Sensor, figures: Figures) -> Lesson:
    values, sigmas = _pair(figures["correction_deg"])
    if not _is_clear(figures["correction_deg"]):
        return Lesson(
            f"No error of the {called(sensor)} stood out. On its best heading it is known to "
            f"± {rounded(2 * sigmas.min())}°, and on its worst to ± {rounded(2 * sigmas.max())}°."
        )
    worst = np.argmax(np.abs(values) - 2 * sigmas)
    points = max(_TABLE_POINTS, len(sensor.settings.deviation_deg or ()))
    table_deg = deviation_curve(sensor, figures, points + 1).correction_deg[:-1]
    return Lesson(
        f"The {called(sensor)} reads {_within(values[worst], sigmas[worst], '°')} too "
        f"{'low' if values[worst] > 0 else 'high'} on a heading of {360 * worst // len(values)}°, "
        "where its error is clearest.",
        settings=(("deviation_deg", table_deg.round(2).tolist()),),
    )


def _scale(sensor: Sensor, figures: Figures) -> Lesson | None:
    _, _, value, sigma = _clearest(figures["scale"])
    if "m_s_per_rpm" in figures:
        return None
    if not _is_clear(figures["scale"]):
        doubt = rounded(100 * (abs(value) + 2 * sigma))
        return Lesson(f"The scale of the {called(sensor)} is right to within {doubt} %.")
    text = (
        f"The {called(sensor)} reads {_within(100 * value, 100 * sigma, ' %')} too "
        f"{'high' if value > 0 else 'low'}."
    )
    if sensor.kind != "dvl":
        return Lesson(text)
    return Lesson(text, settings=(("scale", round(sensor.settings.scale / (1 + value), 4)),))


def _misalignment(sensor: Sensor, figures: Figures) -> Lesson | None:
    """It reads v + alpha x v, so its readings are turned back by alpha."""
    if not _is_clear(figure := figures["misalignment_deg"]):
        return None
    _, axis, value, sigma = _clearest(figure)
    alpha_rad = np.radians(_pair(figure)[0])
    back = axangle2mat(alpha_rad, -np.linalg.norm(alpha_rad))
    mounting_deg = np.degrees(
        mat2euler(back @ euler2mat(*np.radians(sensor.settings.mounting_deg)))
    )
    return Lesson(
        f"The {called(sensor)} is mounted {_within(value, sigma, '°')} off in "
        f"{('roll', 'pitch', 'yaw')[axis]}.",
        settings=(("mounting_deg", mounting_deg.round(2).tolist()),),
    )


def _place(sensor: Sensor, figures: Figures) -> Lesson | None:
    if not _is_clear(figure := figures["position_error_m"]):
        return None
    _, axis, value, sigma = _clearest(figure)
    if abs(value) < _LEAST_ARM_M:
        return None
    way = (("forward", "to starboard", "down") if value > 0 else ("aft", "to port", "up"))[axis]
    place_m = np.add(sensor.settings.position_m, _pair(figure)[0])
    return Lesson(
        f"The {called(sensor)} sits {_within(value, sigma, ' m')} further {way} than is stated.",
        settings=(("position_m", place_m.round(2).tolist()),),
    )


def _delay(sensor: Sensor, figures: Figures) -> Lesson | None:
    """With no ±: where the motion hardly changes, the filter finds only a part of a delay."""
    _, _, value, _ = _clearest(figures["delay_s"])
    if not _is_clear(figures["delay_s"]) or abs(value) < _LEAST_DELAY_S:
        return None
    text = (
        f"The readings of the {called(sensor)} seem to be stamped about {abs(value):.1f} s too "
        f"{'late' if value > 0 else 'early'}."
    )
    if sensor.kind != "dvl":  # an offset would also move a compass's tilt, or another kind of fix
        return Lesson(text)
    offset_s = round(sensor.settings.time_offset_s - value, 3)
    return Lesson(text, settings=(("time_offset_s", offset_s),))


def _gyro_bias(sensor: Sensor, figures: Figures) -> Lesson | None:
    if not _is_clear(figures["gyro_bias_deg_h"]):
        return None
    _, axis, value, sigma = _clearest(figures["gyro_bias_deg_h"])
    return Lesson(
        f"At rest the gyro of the {called(sensor)} about its {_AXES[axis]} axis reads "
        f"{_within(value, sigma, '°/h')}. Such a bias changes at each power-up, so it is learnt "
        "anew on each dive."
    )


def _zero(sensor: Sensor, figures: Figures) -> Lesson:
    _, _, value, sigma = _clearest(figures["zero_m"])
    return Lesson(
        f"The {called(sensor)} reads {_within(value, sigma, ' m')} too "
        f"{'deep' if value > 0 else 'shallow'}. Zero it at the surface before a dive."
    )


def _propeller(sensor: Sensor, figures: Figures) -> Lesson | None:
    if not _is_clear(figures["m_s_per_rpm"]):
        return None
    _, _, value, sigma = _clearest(figures["m_s_per_rpm"])
    return Lesson(
        f"Each 1000 rpm drive the vehicle at {_within(1e3 * value, 1e3 * sigma, ' m/s')}.",
        settings=(("m_s_per_rpm", float(f"{value:.3g}")),),
    )


def _noises(sensor: Sensor, ratios: dict[str, float | None]) -> Iterator[Lesson]:
    for setting, ratio in ratios.items():
        if ratio and ratio > _NOISIER:
            yield Lesson(
                f"The {called(sensor)} is {rounded(ratio)} times as noisy as it reports, or as "
                f"`{sensor.name}.{setting}` states. It was given less weight."
            )


def _compass_bias(learnt: dict[str, Any]) -> Iterator[Lesson]:
    value, sigma = learnt["compass_bias_deg"], learnt["compass_bias_sigma_deg"]
    if value and sigma:
        way = "high" if value > 0 else "low"
        yield Lesson(f"At the end the compass read {_within(value, sigma, '°')} too {way}.")


def _current(learnt: dict[str, Any]) -> Iterator[Lesson]:
    north_m_s, east_m_s = learnt["current_m_s"]
    if north_m_s is None:
        yield Lesson("The current was not measured, as that takes a speed through the water.")
    else:
        towards_deg = round(math.degrees(math.atan2(east_m_s, north_m_s))) % 360
        speed_m_s = math.hypot(north_m_s, east_m_s)
        yield Lesson(f"At the end the current ran at {speed_m_s:.2f} m/s towards {towards_deg}°.")


_DAYS_WATER = Lesson(
    "With no CTD, much of that is the day's speed of sound, and will differ in other water."
)
_TELLERS: dict[str, Callable[[Sensor, Figures], Lesson | None]] = {
    "correction_deg": _deviation,
    "misalignment_deg": _misalignment,
    "position_error_m": _place,
    "delay_s": _delay,
    "gyro_bias_deg_h": _gyro_bias,
    "zero_m": _zero,
    "m_s_per_rpm": _propeller,
    "scale": _scale,
}
