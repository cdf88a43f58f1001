"""Options that several commands have."""

import functools
import math
from pathlib import Path
from typing import Any

import click

from auv_nav.vehicle.schema import ESTIMATOR_NAMES

PATH = click.Path(path_type=Path)
vehicle_option = click.option(
    "--vehicle", type=PATH, metavar="FILE", help="Vehicle file, in place of the log's own."
)
estimator_option = click.option(
    "--estimator",
    type=click.Choice(ESTIMATOR_NAMES),
    help="Default: the vehicle file's output.estimator, or else the best that the log can feed.",
)
learnt_option = click.option(
    "--learnt", type=PATH, metavar="FILE", help="Start from an earlier learnt.json or checkpoint."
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


def layered(command: Any) -> Any:
    """Gives the command `vehicle`, and the `layers` to go over it."""

    @click.option(
        "--vehicle",
        type=PATH,
        metavar="FILE",
        multiple=True,
        help="Vehicle file, in place of a log's own. Further ones are laid over the first.",
    )
    @click.option(
        "--calibration",
        type=PATH,
        metavar="FILE",
        multiple=True,
        help="Settings to lay over the vehicle file. May be repeated; the last wins.",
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
    help="Keep the fixes of these seconds from the estimator, and score it against them.",
)
no_smooth_option = click.option(
    "--no-smooth", is_flag=True, help="Skip the smoother, if there is one."
)
no_report_option = click.option("--no-report", is_flag=True, help="Skip report.html.")


def output_option(metavar: str, text: str, *, required: bool = True) -> Any:
    return click.option("-o", "--output", type=PATH, required=required, metavar=metavar, help=text)
