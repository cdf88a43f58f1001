"""An estimator's checkpoint file: taken up at the start, and written from time to time."""

import json
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from rclpy.node import Node

from auv_nav.errors import InputError
from auv_nav.estimators.checkpoint import Checkpoint
from auv_nav.logs.checkpoint_file import read_checkpoint, write_checkpoint
from auv_nav.storage.output import staged_file
from auv_nav.vehicle.model import Vehicle


def checkpoint_path(node: Node, vehicle: Vehicle, estimator: str) -> Path | None:
    if stated := vehicle.fusion.checkpoint:
        path = Path(stated).expanduser()
        path = path if estimator == "fusion" else path.parent / f"{path.stem}.{estimator}.json"
        return None if stated.lower() == "none" else path
    if node.get_parameter("use_sim_time").value:
        return None
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    return home / "auv_nav" / node.get_namespace().strip("/") / f"{estimator}.json"


def recent_place_deg(node: Node, vehicle: Vehicle) -> list[float] | None:
    """By the estimator in charge, whose own node reports a damaged file."""
    path = checkpoint_path(node, vehicle, vehicle.output.estimator)
    try:
        recent = path and _is_recent(path, vehicle)
        whereabouts = read_checkpoint(path).whereabouts if path and recent else None
    except (InputError, OSError):
        return None
    return whereabouts.place_deg if whereabouts else None


def _is_recent(path: Path, vehicle: Vehicle) -> bool:
    return (
        path.exists() and abs(time.time() - path.stat().st_mtime) <= vehicle.fusion.resume_within_s
    )


class Order:
    """What the operator has asked for. It outlasts a restart in the same dive, but not the dive."""

    def __init__(
        self, node: Node, vehicle: Vehicle, name: str, warn: Callable[[str], None]
    ) -> None:
        self._name, self._vehicle, self._warn = name, vehicle, warn
        self._checkpoint = checkpoint_path(node, vehicle, vehicle.output.estimator)
        self._path = self._checkpoint and Path(f"{self._checkpoint}.{name}")

    def load(self, read: Callable[[Any], Any]) -> Any:
        """None if there is no such order."""
        if not (self._checkpoint and self._path and self._is_ours(self._path)):
            return None
        try:
            if any(_is_recent(path, self._vehicle) for path in (self._checkpoint, self._path)):
                return read(json.loads(self._path.read_text("utf-8"))[self._name])
            self._path.unlink()
        except (OSError, InputError, KeyError, TypeError, ValueError) as error:
            self._warn(f"{self._path} is ignored ({error}): set the {self._name} again")
        return None

    def save(self, value: Any) -> None:
        if not self._path:
            return
        try:
            with staged_file(self._path, may_go=self._is_ours) as made:
                made.write_text(json.dumps({"format_version": 1, self._name: value}), "utf-8")
        except (OSError, InputError) as error:
            self._warn(f"a restart will forget the {self._name}: {error}")

    def _is_ours(self, path: Path) -> bool:
        try:
            content = json.loads(path.read_text("utf-8"))
            return content["format_version"] == 1 and self._name in content
        except (OSError, KeyError, TypeError, ValueError):
            return False


class Checkpointer:
    def __init__(self, node: Node, path: Path | None, warn: Callable[[str], None]) -> None:
        self._path, self._warn, self._log = path, warn, node.get_logger()
        self._writer = ThreadPoolExecutor(1)  # a slow disk must not hold up the navigation
        self._writing: Future[None] | None = None
        self._saved_s = float("nan")

    def load(self) -> Checkpoint | None:
        if not self._path:
            return None
        if not self._path.exists():
            self._log.info(f"no checkpoint yet: it will be {self._path}")
            return None
        try:
            saved = read_checkpoint(self._path)
        except InputError as error:
            text = f"the checkpoint is ignored, so the track starts afresh: {error}"
            self._log.error(text)
            self._warn(text)
            self._set_aside(self._path)
            return None
        self._log.info(f"starting from the checkpoint {self._path}")
        return saved

    def save(self, take: Callable[[], Checkpoint | None]) -> None:
        if not self._path or (self._writing and not self._writing.done()):
            return
        if self._writing and (error := self._writing.exception()):
            cause = getattr(error, "strerror", error)
            self._warn(
                f"the checkpoint cannot be written to {self._path} ({cause}), so a restart would "
                "lose the position: make room, or set fusion.checkpoint"
            )
        if (saved := take()) and saved.time_s != self._saved_s:
            self._saved_s = saved.time_s
            self._writing = self._writer.submit(write_checkpoint, saved, self._path)

    def close(self, take: Callable[[], Checkpoint | None]) -> None:
        self._writer.submit(int).result()
        self.save(take)
        self._writer.shutdown()

    def _set_aside(self, path: Path) -> None:
        """It may be a newer release's, or no checkpoint at all: it is never written over."""
        names = (path.with_name(f"{path.name}.ignored{n or ''}") for n in range(1000))
        try:
            if not path.is_file():
                raise OSError
            path.rename(next(name for name in names if not name.exists()))
        except (OSError, StopIteration):
            self._path = None
