"""What `auv-nav analyse` prints."""

import math

import click
import numpy as np

from auv_nav.analysis.deviation import exposure
from auv_nav.analysis.observability import STATES, observability
from auv_nav.calibration import signals
from auv_nav.cli.actions import choose_estimator
from auv_nav.cli.progress import warn
from auv_nav.core.whiteness import LAGS
from auv_nav.errors import InputError
from auv_nav.logs.log import Log
from auv_nav.replay import Replay, replay

_MOTION_HZ = 10.0
_DEVIATIONS_DEG = (0.5, 1, 2, 5, 10)


def analyse(what: str, log: Log, estimator: str | None) -> None:
    warn(log.notes, log.remarks)
    if what == "observability":
        _print_observability(log)
    else:
        run = replay(log, choose_estimator(log, estimator))
        (_print_whiteness if what == "whiteness" else _print_deviation)(run)


def _print_whiteness(run: Replay) -> None:
    if not run.whiteness:
        raise InputError(
            f"{run.estimator} used no measurement often enough to test its innovations: give it a "
            "longer log, or use `--estimator fusion`"
        )
    click.echo(f"Autocorrelation of the innovations of {run.estimator}, against 1.96/sqrt(n):")
    for (sensor, quantity, axis), found in run.whiteness.items():
        name = f"{run.log.vehicle.sensors[sensor].name} {quantity.name.lower()} {axis + 1}"
        click.echo(
            f"  {name:28} {'white' if found.is_white else 'not white':9}  n {found.samples:7}  "
            f"limit {found.limit:.3f}  lag 1 {found.by_lag[0]:6.3f}  "
            f"{found.lags_outside} of {LAGS} lags outside"
        )
    click.echo(
        "An innovation is a reading less what the estimator expected. White ones are pure noise. "
        "Others hold an error that lasts from reading to reading, such as a delay or a wrong "
        "mounting."
    )


def _print_observability(log: Log) -> None:
    attitude = signals.conditioned(log, log.vehicle, "arbitrated/attitude")["arbitrated/attitude"]
    attitude = signals.thinned(attitude, _MOTION_HZ)
    if len(attitude) < 10:
        raise InputError("the log has almost no attitude: it needs imu.csv or attitude.csv")
    found = observability(
        *(attitude[n] for n in ("time_s", "roll_rad", "pitch_rad", "rate_frd_rad_s"))
    )
    click.echo(f"The Gramian of attitude, gyro scale and gyro offset has rank {found.rank} of 9.")
    click.echo("Singular values: " + " ".join(f"{value:.2g}" for value in found.singular_values))
    if weak := np.array(STATES)[found.sigmas > 1].tolist():
        click.echo(f"This motion does not determine: {', '.join(weak)}.")
        click.echo("To calibrate those, log a run that rolls, pitches and turns at changing rates.")
    else:
        click.echo("This motion is varied enough to calibrate the gyros.")


def _print_deviation(run: Replay) -> None:
    found = exposure(run.track)
    click.echo(f"Largest position error over {found.distance_m:.0f} m with no fix:")
    click.echo("  worst deviation   if constant   on the worst curve")
    for deviation_deg in _DEVIATIONS_DEG:
        constant_m, worst_m = found.errors_m(math.radians(deviation_deg))
        percent = 100 * worst_m / max(found.distance_m, 1e-9)
        click.echo(
            f"  {deviation_deg:11g} deg {constant_m:11.1f} m {worst_m:11.1f} m ({percent:.1f} %)"
        )
