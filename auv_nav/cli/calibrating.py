"""What `auv-nav calibrate` does."""

import shlex
from collections.abc import Sequence
from pathlib import Path

import click

from auv_nav.calibration.compass import calibrate_compass
from auv_nav.calibration.dvl import calibrate_dvl
from auv_nav.calibration.glider import calibrate_glider
from auv_nav.calibration.gyro import calibrate_gyro
from auv_nav.calibration.result import Calibration
from auv_nav.calibration.temperature import calibrate_temperature
from auv_nav.cli.progress import warn
from auv_nav.errors import InputError
from auv_nav.logs.log import Log
from auv_nav.report.calibration import check_target, write_calibration

_METHODS = {"compass": ("gyro", "fixes"), "gyro": ("batch", "adaptive")}


def check_request(what: str, logs: int, method: str | None, path: Path) -> None:
    check_target(path, ())
    if method and method not in _METHODS.get(what, ()):
        valid = " or ".join(_METHODS.get(what, ())) or "only one: leave out --method"
        raise InputError(f"--method {method} is not one of `calibrate {what}`, which has {valid}")
    if logs > 1 and what != "gyro-temperature":
        raise InputError(
            f"`calibrate {what}` takes one "
            f"log{'; put the dives in one folder' * (what == 'glider')}"
        )


def calibrate(
    what: str,
    logs: Sequence[Log],
    path: Path,
    inputs: Sequence[Path],
    sensor: str | None,
    method: str | None,
) -> None:
    check_target(path, inputs)
    for log in logs:
        warn(log.notes, log.remarks)
    if what == "compass":
        result = calibrate_compass(logs[0], sensor, method)
    elif what == "gyro":
        result = calibrate_gyro(logs[0], sensor, method or "batch")
    elif what == "glider":
        result = calibrate_glider(logs[0])
    elif what == "dvl":
        result = calibrate_dvl(logs[0], sensor)
    else:
        result = calibrate_temperature(logs, sensor)
    report(result, what, path, inputs)


def report(result: Calibration, what: str, path: Path, inputs: Sequence[Path]) -> None:
    lacking = [f"Not determined: {text}" for text in result.undetermined]
    if not result.settings:
        raise InputError(
            "\n".join(["nothing is written, as this log determines no setting.", *lacking])
        )
    plot = write_calibration(result, what, path, inputs)
    for key, (value, remark) in result.settings.items():
        long = isinstance(value, list) and len(value) > 12
        shown = f"{len(value)} values from {min(value):g} to {max(value):g}" if long else value
        click.echo(f"{result.section}.{key}: {shown}  ({remark})")
    use = f"To use it, add `--calibration {shlex.quote(str(path))}` to `auv-nav replay`."
    notes = [f"Note: {note}" for note in result.notes]
    click.echo("\n".join([*notes, *lacking, f"Wrote {path} and {plot}", use]))
