"""Commands that calibrate and analyse."""

from pathlib import Path

import click

from auv_nav.cli.commands.help import command
from auv_nav.cli.options import (
    ESTIMATORS,
    PATH,
    estimator_option,
    layered,
    output_option,
    span_option,
)

_CALIBRATIONS = {
    "compass": "The compass's error on each heading. Turn two circles each way, then run 300 m "
    "out and back with fixes.",
    "gyro": "The gyros' scale and offset. Weave, porpoise and roll for ten minutes, while turning "
    "a circle each way.",
    "gyro-temperature": "The gyros' drift at each temperature. Log them at rest, from cold until "
    "they are warm.",
    "dvl": "The scale and mounting of the Doppler velocity log. Run 500 m out and back with fixes.",
    "glider": "A glider's lift, drag and volume. Fly some steep and some shallow dives.",
}
_ANALYSES = {
    "whiteness": "Are the differences between each sensor and the filter pure noise, as the filter "
    "assumes?",
    "observability": "Did the vehicle move enough to calibrate its gyros?",
    "deviation": "How far out would an error of the compass put this track?",
}


@command(
    "calibrate compass swing -o compass.yaml",
    "calibrate gyro weave -o gyro.yaml",
    "calibrate gyro-temperature cold_start_1 cold_start_2 -o drift.yaml",
    "calibrate dvl swing --calibration compass.yaml -o dvl.yaml",
    "calibrate glider dives -o hull.yaml",
    choices={"WHAT is one of": _CALIBRATIONS},
)
@click.argument("what", type=click.Choice(list(_CALIBRATIONS)), metavar="WHAT")
@click.argument("logs", type=PATH, nargs=-1, required=True, metavar="LOG...")
@output_option("FILE.yaml", "Save the settings here.")
@layered
@span_option
@click.option(
    "--sensor",
    metavar="SECTION",
    help="Which sensor to calibrate if there are several, such as dvl_aft.",
)
@click.option(
    "--method",
    type=click.Choice(["gyro", "fixes", "batch", "adaptive"]),
    metavar="NAME",
    help="For a compass, `gyro` (the default with an IMU) or `fixes` says what it is compared "
    "with. For gyros, `batch` (the default) fits the whole log, and `adaptive` goes sample by "
    "sample.",
)
def calibrate(
    what: str,
    logs: tuple[Path, ...],
    output: Path,
    vehicle: Path | None,
    layers: tuple[Path, ...],
    span: tuple[float, float] | None,
    sensor: str | None,
    method: str | None,
) -> None:
    """Measure a sensor's errors from the log of a manoeuvre.

    The result is a file of settings, with a picture of the error before and after. Give that file
    to `replay` with --calibration.
    """
    from auv_nav.calibration.signals import within
    from auv_nav.cli import actions, calibrating
    from auv_nav.logs.inputs import inputs_of

    calibrating.check_request(what, len(logs), method, output)
    read = [within(actions.read(log, vehicle, layers), span) for log in logs]
    inputs = [file for each in zip(read, logs, strict=True) for file in inputs_of(*each, layers)]
    calibrating.calibrate(what, read, output, inputs, sensor, method)


@command(
    "analyse whiteness my_dive --vehicle my_auv.yaml",
    "analyse observability weave",
    "analyse deviation my_bag --span 300:900",
    choices={"WHAT is one of": _ANALYSES, **ESTIMATORS},
)
@click.argument("what", type=click.Choice(list(_ANALYSES)), metavar="WHAT")
@click.argument("log", type=PATH)
@layered
@span_option
@estimator_option
def analyse(
    what: str,
    log: Path,
    vehicle: Path | None,
    layers: tuple[Path, ...],
    span: tuple[float, float] | None,
    estimator: str | None,
) -> None:
    """Answer a question about a log's sensors or motion."""
    from auv_nav.calibration.signals import within
    from auv_nav.cli import actions, analysing

    analysing.analyse(what, within(actions.read(log, vehicle, layers), span), estimator)
