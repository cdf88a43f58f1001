"""Writing a mission folder."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from auv_nav.core.samples import (
    MAY_BE_LATE,
    TEMPERATURE,
    Block,
    FixKind,
    joined,
)
from auv_nav.core.stage import Latest
from auv_nav.logs.formats.mission_folder import MANIFEST
from auv_nav.logs.log import FORMAT_VERSION, Log, Progress
from auv_nav.logs.notes import history_of
from auv_nav.logs.tables.columns import COLUMNS


def write_folder(log: Log, folder: Path, progress: Progress) -> None:
    both = log.streams, log.spare
    streams = {name: joined([b[name] for b in both if name in b]) for own in both for name in own}
    log = replace(log, streams=streams)
    manifest: dict[str, object] = {
        "format_version": FORMAT_VERSION,
        **({"simulated": log.scenario} if log.scenario else {}),
    }
    if history := history_of(log):
        manifest["history"] = history
    if log.onboard_currents:
        manifest["onboard_currents"] = np.array(log.onboard_currents).tolist()
    (folder / MANIFEST).write_text(yaml.safe_dump(manifest), encoding="utf-8")
    done, total = 0, sum(map(len, log.streams.values())) + len(log.truth)
    for sensor in log.vehicle.sensors:
        frame = frame_of(log, sensor.kind, log.of_sensor(sensor.kind, sensor.index))
        if len(course := log.of_sensor("course", sensor.index)):
            frame = _with_courses(frame, frame_of(log, "course", course))
        if len(frame):
            _write_frame(frame, folder / f"{sensor.name}.csv")
            done += len(frame)
            progress(done / total)
    if len(log.truth):
        write_table(log, "truth", log.truth, folder / "truth.csv")
    if len(log.onboard):
        write_table(log, "truth", log.onboard, folder / "onboard.csv")
    progress(1.0)


def write_table(log: Log, kind: str, block: Block, path: Path) -> None:
    _write_frame(frame_of(log, kind, block), path)


def _write_frame(frame: pd.DataFrame, path: Path) -> None:
    for name in {"time_s", "arrival_s"} & set(frame):
        frame[name] = np.char.mod("%.6f", frame[name].to_numpy())
    frame.to_csv(path, index=False, float_format="%.12g")


def _with_courses(fixes: pd.DataFrame, courses: pd.DataFrame) -> pd.DataFrame:
    """One that has the times of a fix shares its row."""
    keys = ["time_s", *["arrival_s"] * ("arrival_s" in fixes or "arrival_s" in courses)]
    fixes, courses = (
        frame.assign(**{key: frame.get(key, frame["time_s"]).round(6) for key in keys})
        for frame in (fixes, courses)
    )
    return fixes.merge(courses, "outer", keys).sort_values(keys[::-1], kind="stable")


def frame_of(log: Log, kind: str, block: Block) -> pd.DataFrame:
    age_s = block["age_s"] if kind in MAY_BE_LATE else 0.0
    frame = pd.DataFrame({"time_s": block["time_s"] - age_s})
    for column in COLUMNS[kind]:
        values = block[column.field] if column.axis is None else block[column.field].T[column.axis]
        if column.required or kind == "speed" or not np.isnan(block[column.field]).all():
            frame[column.name] = values / column.to_si
    if "heading_deg" in frame:
        frame["heading_deg"] = frame["heading_deg"].round(9) % 360
    if (
        kind == "imu"
        and len(block)
        and len(temperatures := log.of_sensor("imu_temperature", block["sensor"][0]))
    ):
        frame["temperature_C"] = Latest(TEMPERATURE).at(temperatures, block["time_s"])[
            "temperature_C"
        ]
    if kind == "fix":
        frame["kind"] = [FixKind(code).name.lower() for code in block["kind"]]
    if np.any(age_s):
        frame["arrival_s"] = block["time_s"]
    return frame
