"""A replay in figures, and in a few lines for people."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from auv_nav import __version__
from auv_nav.analysis.blind_tests import in_words
from auv_nav.analysis.budget import error_budget
from auv_nav.analysis.events import timeline
from auv_nav.analysis.health import sensor_health, silences_in_words
from auv_nav.analysis.hindsight import hindsight_figures
from auv_nav.analysis.onboard_current import onboard_in_words, with_onboard_currents
from auv_nav.analysis.onboard_track import onboard_figures, onboard_track_in_words
from auv_nav.analysis.refusals import Refusals, refusal_warnings
from auv_nav.analysis.score import Score
from auv_nav.analysis.surfacings import jumps_in_words
from auv_nav.analysis.trust import trust
from auv_nav.numerics.kalman import radius_95_m
from auv_nav.replay import Replay
from auv_nav.storage import spool

FORMAT_VERSION = 1
HEALTH_HEAD = ("Sensor", "Samples", "Rate", "First", "Last", "Gaps", "Longest silence")
_DIVES_SHOWN = 10


def summarise(
    run: Replay,
    smoothed: Replay | None,
    name: str,
    mistakes: list[str],
    scores: tuple[Score | None, Score | None],
    jumps: list[dict[str, Any]],
    blind_tests: list[dict[str, Any]],
    refusals: Refusals,
) -> dict[str, Any]:
    """Plain data, fit for JSON. None is a value that is not known."""
    log, last = run.log, run.track[-1]
    verdicts: dict[str, Any] = defaultdict(lambda: defaultdict(dict))
    for (sensor, quantity, reason), count in sorted(run.verdicts.items()):
        verdicts[log.vehicle.sensors[sensor].name][quantity.name.lower()][reason.name.lower()] = (
            count
        )
    settings: dict[str, Any] = defaultdict(dict)
    for key, value, _ in log.vehicle.settings():
        section, setting = key.split(".")
        settings[section][setting] = value
    health = sensor_health(log)
    warnings = [
        *mistakes,
        *log.notes,
        *silences_in_words(log, health),
        *refusal_warnings(run, health),
        *run.warnings,
        *(text for text in (smoothed.faults if smoothed else ()) if text not in run.warnings),
    ]
    unfixed = np.isnan(spool.column(run.track, "lat_rad"))
    if unfixed.any() and not unfixed.all():
        until_s = run.track[np.argmin(unfixed)]["time_s"] - log.start_s
        warnings.append(
            f"until the first fix, at {until_s:.0f} s, the track is relative to its start, and has "
            "no latitude or longitude"
        )
    if np.isnan(spool.column(run.track, "depth_m")).all():
        warnings.append("the log has no depth, so that column of the track is empty")
    summary = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "name": name,
        "estimator": run.estimator,
        "simulated": log.scenario,
        "relative": unfixed.all(),
        "origin_deg": np.degrees([last["origin_lat_rad"], last["origin_lon_rad"]]),
        "start_s": log.start_s,
        "duration_s": log.end_s - log.start_s,
        "distance_m": last["distance_m"],
        "largest_radius_95_m": spool.column(
            run.track, lambda rows: radius_95_m(rows["covariance_ne_m2"])
        ).max(),
        "fixes_withheld": len(run.withheld),
        "error": scores[0].figures if scores[0] else None,
        "smoothed_error": scores[1].figures if scores[1] else None,
        "onboard": onboard_figures(run.track, log.onboard) if len(log.onboard) else None,
        "events": timeline(run, smoothed, refusals, health, jumps),
        "surfacings": jumps,
        "blind_tests": blind_tests,
        "error_budget": error_budget(run),
        "hindsight": hindsight_figures(run, smoothed, refusals) if smoothed else None,
        **with_onboard_currents(run.figures, log),
        "learnt": {
            "compass_bias_deg": np.degrees(last["compass_bias_rad"]),
            "compass_bias_sigma_deg": np.degrees(last["compass_bias_sigma_rad"]),
            "current_m_s": last["current_ne_m_s"],
            **run.learnt,
        },
        "mistakes": mistakes,
        "warnings": warnings,
        "sensors": health,
        "verdicts": verdicts,
        "whiteness": [
            {
                "sensor": log.vehicle.sensors[sensor].name,
                "quantity": quantity.name.lower(),
                "axis": axis + 1,
                "white": found.is_white,
                "samples": found.samples,
                "limit": found.limit,
                "autocorrelation": found.by_lag.round(4),
            }
            for (sensor, quantity, axis), found in run.whiteness.items()
        ],
        "settings": settings,
    }
    return _plain({**summary, "trust": trust(run, smoothed, summary)})


def key_figures(summary: dict[str, Any]) -> dict[str, Any]:
    """For one line of a table."""
    error, jumps = summary["error"] or {}, summary["surfacings"]
    figures = {
        **{
            key: summary[key]
            for key in ("estimator", "duration_s", "distance_m", "largest_radius_95_m")
        },
        "largest_jump_m": max((jump["jump_m"] for jump in jumps), default=None),
        "max_error_m": error.get("max_m"),
        "rms_error_m": error.get("rms_m"),
        **{key: error.get(key) for key in ("percent_of_distance", "inside_95_percent")},
        "smoothed_max_error_m": (summary["smoothed_error"] or {}).get("max_m"),
        "trust": summary["trust"]["level"],
        "warnings": len(summary["warnings"]),
    }
    return {key: round(v, 4) if isinstance(v, float) else v for key, v in figures.items()}


def health_rows(sensors: dict[str, dict[str, Any]], start_s: float) -> list[tuple[str, ...]]:
    return [
        (
            name,
            f"{own['samples']:,}",
            f"{own['rate_hz']:.3g} Hz" if own["rate_hz"] else "",
            *(f"{own[end] - start_s:.1f} s" for end in ("first_s", "last_s")),
            str(own["gaps"]),
            f"{own['longest_silence_s']:.1f} s",
        )
        for name, own in sensors.items()
    ]


def headlines(summary: dict[str, Any]) -> list[str]:
    lines = [
        f"{summary['estimator']}: {summary['distance_m']:.0f} m "
        f"in {summary['duration_s'] / 60:.1f} min"
        + (" (simulated)" if summary["simulated"] else "")
        + (", relative to the start" if summary["relative"] else ""),
        f"Claimed uncertainty at its largest: {summary['largest_radius_95_m']:.1f} m (95 %)",
    ]
    for dive in summary.get("dives", [])[-_DIVES_SHOWN:]:
        north_m_s, east_m_s = dive["depth_averaged_current_m_s"]
        lines.append(
            f"Dive to {dive['deepest_m']:.0f} m: depth-averaged current {north_m_s:.3f} m/s north, "
            f"{east_m_s:.3f} east, sigma {dive['current_sigma_m_s']:.3f}" + onboard_in_words(dive)
        )
    if error := summary["error"]:
        lines.append(
            f"Error against {error['reference']}: {error['max_m']:.1f} m at worst, "
            f"{error['rms_m']:.1f} m RMS, "
            f"{error['inside_95_percent']:.0f} % inside the 95 % ellipse"
        )
        if "percent_of_distance" in error:
            lines.append(
                f"Without fixes: {error['max_without_fix_m']:.1f} m in "
                f"{'' if error.get('whole_outage', True) else 'the first '}"
                f"{error['distance_without_fix_m']:.0f} m, "
                f"{error['percent_of_distance']:.2f} % of distance"
            )
    if jumps := summary["surfacings"]:
        lines.append(jumps_in_words(jumps))
    if onboard := summary.get("onboard"):
        lines.append(onboard_track_in_words(onboard))
    lines += map(in_words, summary.get("blind_tests", []))
    if error := summary["smoothed_error"]:
        lines.append(f"Smoothed: {error['max_m']:.1f} m at worst, {error['rms_m']:.1f} m RMS")
    return lines


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
