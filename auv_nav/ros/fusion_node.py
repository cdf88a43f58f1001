"""The `fusion` node, which keeps a checkpoint."""

import os
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, cast

import numpy as np

from auv_nav.errors import InputError
from auv_nav.estimators.fusion.estimator import Fusion
from auv_nav.logs.checkpoint_file import read_checkpoint, write_checkpoint
from auv_nav.ros.convert import STEADY
from auv_nav.ros.estimator_node import EstimatorNode


class FusionNode(EstimatorNode):
    def __init__(self, step: str, arguments: Sequence[str]) -> None:
        super().__init__(step, arguments)
        self._path = self._checkpoint_path()
        self._writer = ThreadPoolExecutor(1)  # a slow disk must not hold up the navigation
        self._writing: Future[None] | None = None
        self._saved_s = float("nan")
        if self._path:
            self._take_up(self._path)
            self.create_timer(self.vehicle.fusion.checkpoint_period_s, self._save, clock=STEADY)

    @property
    def _fusion(self) -> Fusion:
        return cast(Fusion, self._stage)

    def figures(self) -> dict[str, Any]:
        figures = {}
        for section, learnt in self._fusion.learnt().items():
            for name, parts in learnt.items():
                texts = (
                    f"{key} {np.array2string(np.array(v), precision=4)}" for key, v in parts.items()
                )
                figures[f"{section} {name}"] = ", ".join(texts)
        return figures

    def destroy_node(self) -> None:
        self._writer.submit(int).result()
        self._save()
        self._writer.shutdown()
        super().destroy_node()

    def _checkpoint_path(self) -> Path | None:
        stated = self.vehicle.fusion.checkpoint
        if stated:
            return None if stated.lower() == "none" else Path(stated).expanduser()
        if self.get_parameter("use_sim_time").value:
            return None
        home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
        return home / "auv_nav" / f"{self.get_fully_qualified_name().strip('/')}.json"

    def _take_up(self, path: Path) -> None:
        if not path.exists():
            self.get_logger().info(f"no checkpoint yet: it will be {path}")
            return
        try:
            self._fusion.start_from(read_checkpoint(path))
            self.get_logger().info(f"starting from the checkpoint {path}")
        except InputError as error:
            self.get_logger().error(f"the checkpoint is ignored: {error}")
            self._diagnostics.note(f"the checkpoint is ignored: {error}")
            self._set_aside(path)

    def _set_aside(self, path: Path) -> None:
        """It may be a newer release's, or no checkpoint at all: it is never written over."""
        names = (path.with_name(f"{path.name}.ignored{n or ''}") for n in range(1000))
        try:
            if not path.is_file():
                raise OSError
            path.rename(next(name for name in names if not name.exists()))
        except (OSError, StopIteration):
            self._path = None

    def _save(self) -> None:
        if self._writing and not self._writing.done():
            return
        if self._writing and (error := self._writing.exception()):
            cause = getattr(error, "strerror", error)
            self._diagnostics.note(f"the checkpoint cannot be written to {self._path}: {cause}")
        saved = self._fusion.saved()
        if self._path and saved and saved.time_s != self._saved_s:
            self._saved_s, self._writing = (
                saved.time_s,
                self._writer.submit(write_checkpoint, saved, self._path),
            )
