"""What `auv-nav export` and `auv-nav locate` do."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import click
import numpy as np
import pandas as pd

from auv_nav.cli.progress import warn
from auv_nav.core.samples import Block
from auv_nav.core.wording import counted
from auv_nav.errors import InputError
from auv_nav.logs.clocks import span_in_words
from auv_nav.logs.tables.layout import MissingColumn
from auv_nav.logs.tables.table import read_table
from auv_nav.logs.tables.times import Advice, TimeReader
from auv_nav.storage.ledger import written_in
from auv_nav.storage.output import require_new, staged_file, write_csv
from auv_nav.tracks import export as formats
from auv_nav.tracks.poses import poses_at
from auv_nav.tracks.table import POSE_COLUMNS, columns_of, read_track
from auv_nav.vehicle.tables import Clock

_ADVICE = Advice(format="give its --time-format", zone="give their --time-zone")


def _read(results: Path) -> tuple[Block, str]:
    """The track, smoothed if there is a choice, and its log's name."""
    file = results
    if results.is_dir():
        written = written_in(results)
        is_of_set = "smoothed.csv" in written or "track.csv" not in written
        smoothed = results / "smoothed.csv"
        file = smoothed if is_of_set and smoothed.is_file() else results / "track.csv"
        if not file.exists():
            raise InputError(
                f"{results} has no track.csv. Name the folder that `auv-nav replay` wrote its "
                "results to"
            )
        click.echo(f"Using {file}", err=True)
    track = read_track(file)
    try:
        summary = json.loads(file.with_name("summary.json").read_bytes())
        warn(summary["trust"]["reasons"] if summary["trust"]["level"] == "wrong" else [])
        return track, str(summary["name"])
    except (OSError, ValueError, KeyError, TypeError):
        return track, file.stem


def export(results: Path, outputs: Sequence[Path], rate_hz: float | None) -> None:
    for output in outputs:
        require_new(output)
    track, name = _read(results)
    writers = {output: formats.writer_of(track, name, output, rate_hz) for output in outputs}
    with ExitStack() as stack:  # so that none is kept unless all can be written
        for output, write in writers.items():
            write(stack.enter_context(staged_file(output)))
    for output in writers:
        click.echo(f"Wrote {output}")


def locate(
    results: Path, file: Path, output: Path, clock: Clock, late_s: float, offset_m: Sequence[float]
) -> None:
    require_new(output)
    track, _ = _read(results)
    try:
        table = read_table(file, clock.columns)
    except MissingColumn as error:
        raise InputError(f"{error}. Name its column of times with --time-column") from None
    if taken := [name for name in POSE_COLUMNS if table.has(name)]:
        raise InputError(
            f"{file} already has a column '{taken[0]}', as the pose would: rename or delete it"
        )
    if not np.isfinite([late_s, *offset_m]).all():
        raise InputError("--time-offset and --position must be numbers")
    times_s = TimeReader(clock, _ADVICE).read(table) + late_s
    poses = columns_of(poses_at(track, times_s, offset_m))
    titles = table.layout.titles
    own = [table.written_at(at).to_numpy() for at in range(len(titles))]
    frame = pd.DataFrame(dict(enumerate([*own, *(poses[name] for name in POSE_COLUMNS)])))
    frame.columns = [*titles, *POSE_COLUMNS]
    missed = int(np.isnan(poses["north_m"]).sum())
    if missed == len(frame):
        raise InputError(
            f"no time in {file} lies within the track: its times run {span_in_words(times_s)}, and "
            f"the track's {span_in_words(track['time_s'])}. If its clock is off or keeps local "
            "time, give --time-offset or --time-zone"
        )
    warn(table.notes)
    if missed:
        warn(
            [
                f"{counted(missed, 'time lies', 'times lie')} outside the track or in a gap of it, "
                "and got no pose"
            ]
        )
    with staged_file(output) as made:
        write_csv(frame, made)
    click.echo(f"Wrote {counted(len(frame) - missed, 'pose')} to {output}")
