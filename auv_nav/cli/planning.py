"""What `auv-nav plan` does."""

import math
from collections.abc import Sequence
from pathlib import Path

import click

from auv_nav.analysis.plan import Errors, errors_of, time_to_limit_s
from auv_nav.cli.progress import warn
from auv_nav.configuration import load_vehicle
from auv_nav.errors import InputError
from auv_nav.logs.checkpoint_file import read_checkpoint
from auv_nav.numerics.kalman import SIGMAS_95


def plan(
    vehicle_file: Path | None,
    layers: Sequence[Path],
    learnt: Path | None,
    *,
    speed: float,
    limit: float | None,
    heading_error: float | None,
    speed_error: float | None,
    fix_error: float,
) -> None:
    vehicle = load_vehicle(vehicle_file, layers=layers)
    limit = vehicle.output.error_limit_m if limit is None else limit
    usual, worst, notes = errors_of(vehicle, read_checkpoint(learnt) if learnt else None)
    if not (speed > 0 and limit > 0 and fix_error >= 0):
        raise InputError("--speed and --limit must be numbers above zero")

    def as_given(errors: Errors) -> Errors:
        return Errors(
            errors.heading_rad if heading_error is None else math.radians(heading_error),
            errors.speed if speed_error is None else speed_error / 100,
        )

    if math.isnan(sum(as_given(usual))):
        raise InputError(
            "the vehicle needs a compass and a DVL for their errors to be known, and its file "
            "switches one of them off. Give --heading-error and --speed-error instead"
        )
    warn(notes if speed_error is None or learnt else [])
    click.echo(f"At {speed:g} m/s with bottom lock, the error reaches {limit:g} m:")
    cases = {
        "typically": (as_given(usual), fix_error),
        "on the worst heading": (as_given(worst), SIGMAS_95 * fix_error),
    }
    if len(set(cases.values())) == 1:
        cases = {"with these errors": cases["typically"]}
    for title, (errors, start_m) in cases.items():
        time_s = time_to_limit_s(speed, errors, limit, start_m)
        click.echo(
            f"  {title}: after {time_s:.0f} s ({time_s / 60:.1f} min, {speed * time_s:.0f} m), "
            f"if the heading is {math.degrees(errors.heading_rad):.2f} deg out and the speed "
            f"{100 * errors.speed:.2f} %"
        )
