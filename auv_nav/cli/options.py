"""Options that several commands have."""

import functools
import math
from pathlib import Path
from typing import Any

import click

from auv_nav.vehicle.schema import ESTIMATOR_NAMES

PATH = click.Path(path_type=Path)
ESTIMATORS = {
    "Estimators": {
        "fusion": "A Kalman filter that uses every sensor and learns their errors. It suits "
        "most vehicles.",
        "ekf": "The extended Kalman filter of Grenon et al. (2001).",
        "hpe": "The heuristic position estimator of An et al. (1997).",
        "dr": "Plain dead reckoning, which adds up speed along the heading.",
        "kinematic": "The filter of Kapaldo (2005), for a vehicle with no Doppler velocity log.",
        "hdm": "A glider's hydrodynamic model, which finds its speed from buoyancy and pitch.",
        "gsm": "A glider's glide-slope model, which finds its speed from sink rate and pitch.",
        "strapdown-depth": "Gyros and accelerometers, helped by the depth gauge. It drifts fast.",
        "strapdown": "Gyros and accelerometers alone. It drifts faster still.",
    }
}
vehicle_option = click.option(
    "--vehicle", type=PATH, metavar="FILE", help="Use this vehicle file, and not the log's own."
)
estimator_option = click.option(
    "--estimator",
    type=click.Choice(ESTIMATOR_NAMES),
    metavar="NAME",
    help="Run this one of the estimators below. The default is the vehicle file's "
    "output.estimator, or else the best that the log has the sensors for.",
)
learnt_option = click.option(
    "--learnt",
    type=PATH,
    metavar="FILE",
    help="Start with the sensor errors that an earlier run learnt: its learnt.json or checkpoint.",
)


def _span_s(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        first, last = text.split(":")
        span_s = float(first or 0), float(last or math.inf)
    except ValueError:
        raise click.BadParameter(f"'{text}' is not FROM:TO in seconds, such as 1500:3000") from None
    if not 0 <= span_s[0] < span_s[1]:
        raise click.BadParameter(f"in '{text}', FROM must be zero or more, and less than TO")
    return span_s


def between(least: float, most: float) -> dict[str, Any]:
    """For an option whose bounds are too wide to be worth a place in its help."""
    bounds = click.FloatRange(least, most)
    return {"type": float, "callback": lambda ctx, param, value: bounds(value, param, ctx)}


def layered(command: Any) -> Any:
    """Gives the command `vehicle`, and the `layers` to go over it."""

    @click.option(
        "--vehicle",
        type=PATH,
        metavar="FILE",
        multiple=True,
        help="Use this vehicle file, and not a log's own vehicle.yaml. If you give several, the "
        "settings of later ones win.",
    )
    @click.option(
        "--calibration",
        type=PATH,
        metavar="FILE",
        multiple=True,
        help="Lay this result of `calibrate` over the vehicle file. If you give several, the "
        "settings of later ones win.",
    )
    @functools.wraps(command)
    def given(vehicle: tuple[Path, ...], calibration: tuple[Path, ...], **rest: Any) -> None:
        command(vehicle=next(iter(vehicle), None), layers=vehicle[1:] + calibration, **rest)

    return given


def span_option(command: Any) -> Any:
    text = "Use only these seconds, counted from the start of the log."
    return click.option("--span", metavar="FROM:TO", callback=_span_s, help=text)(command)


withhold_option = click.option(
    "--withhold-fixes",
    metavar="FROM:TO",
    callback=_span_s,
    help="Hide the position fixes of these seconds, and measure the track's error against them. "
    "The seconds count from the start of the log, and either end may be left empty.",
)
no_smooth_option = click.option(
    "--no-smooth", is_flag=True, help="Skip the smoother, which corrects the track in hindsight."
)
no_report_option = click.option("--no-report", is_flag=True, help="Do not write report.html.")


def output_option(metavar: str, text: str, *, required: bool = True) -> Any:
    return click.option("-o", "--output", type=PATH, required=required, metavar=metavar, help=text)
