"""The contract of a position estimator."""

from abc import abstractmethod
from collections.abc import Collection
from typing import Any

import numpy as np

from auv_nav.core.events import Event
from auv_nav.core.samples import Aiding, Block
from auv_nav.core.stage import Stage
from auv_nav.errors import InputError
from auv_nav.estimators.causes import no_claim_yet
from auv_nav.estimators.checkpoint import Checkpoint
from auv_nav.estimators.smoothing import Epochs
from auv_nav.vehicle.model import Vehicle

Learnt = dict[str, dict[str, Any]]  # by section of the vehicle file, in units for people


class Estimator(Stage):
    """Built from a vehicle; with `smoothing=True` too, if it `smooths`.

    Besides the track it gives the fixes that it was offered, less those from under water.
    """

    outputs = ("track", "fixes")
    smooths, takes_checkpoints, needs_velocity = False, False, True
    decides_again = False  # whether its smoother draws on an earlier pass
    epochs: Epochs | None = None

    @abstractmethod
    def __init__(self, vehicle: Vehicle) -> None: ...

    @staticmethod
    def lacks(streams: Collection[str], vehicle: Vehicle) -> str | None:
        """What a log with these streams has none of, and this estimator needs."""
        if "imu" not in streams and "attitude" not in streams:
            return "attitude: it needs an IMU (imu.csv) or an AHRS (attitude.csv)"
        if "dvl" not in streams and "speed" not in streams:
            return (
                "velocity: it needs a DVL (dvl.csv), a speed log (speed.csv) or kinematic.speed_m_s"
            )
        return None

    @staticmethod
    def misfit(streams: Collection[str], vehicle: Vehicle) -> str | None:
        """Why it does not suit this vehicle, although it can run."""
        return None

    @staticmethod
    def error_limit_m(vehicle: Vehicle) -> float:
        """The claim beyond which its position is of no use."""
        return vehicle.output.error_limit_m

    def faults(self) -> list[str]:
        """Sensors that it has found to be far from what is stated. They are among its warnings."""
        return []

    def doubts(self) -> list[str]:
        """Those of its faults that no sound vehicle has, and that put the track in doubt."""
        return []

    def drifts(self) -> list[str]:
        """Signs that a sensor is slowly going wrong, which only the next fixes can settle."""
        return []

    def past_drifts(self) -> list[str]:
        """Those that put the whole track in doubt, however long ago they were seen."""
        return []

    def events(self) -> list[Event]:
        """For a timeline: the faults that it has found, and that no verdict on a sample tells."""
        return []

    def learnt(self) -> Learnt:
        return {}

    def figures(self) -> dict[str, Any]:
        """Its own entries in a summary."""
        return {}

    def follow_causes(self) -> None:
        """Before the first sample, if `largest_claim` will be asked for. It cannot then smooth."""

    def largest_claim(self) -> Block:
        """One row, or none if it cannot tell the causes of its error."""
        return no_claim_yet(wanted=False)

    def retune(self, vehicle: Vehicle) -> None:
        """For a log whose constants change from dive to dive."""

    def saved(self) -> Checkpoint | None:
        """None unless it `takes_checkpoints`."""
        return None

    def start_from(self, saved: Checkpoint) -> None:
        raise InputError("only fusion can start from what was learnt before")

    def review(self, track: Block, fixes: Block, refused: Block) -> bool:
        """At the end, if it `decides_again`, of all that it gave. True if it would now differ."""
        return False

    def take_hindsight(self, earlier: "Estimator") -> None:
        """Before the first sample, from one of its own kind that has reviewed the same log."""

    def smoothed(self, track: Block) -> Block:
        """Once, at the end, with all the rows that it gave. No fix may have come late."""
        raise TypeError("this estimator has no smoother")


def conditions_in_words(
    last_row: Block, *, north_known: bool, magnetic: bool, by_velocity: bool = True
) -> list[str]:
    if not len(last_row):
        return ["no position yet: waiting for an attitude or heading"]
    (row,) = last_row
    conditions = {
        "no fix: the track is relative to its start": np.isnan(row["lat_rad"]),
        "no fix or origin to find the declination from: north is magnetic north": magnetic,
        "north is unknown: heading counts from the start until fixes under way give it; "
        "compass.initial_heading_deg sets it": not north_known,
    }
    if by_velocity:
        conditions |= {
            "no velocity: the last one is held": row["aiding"] == Aiding.NONE,
            "no bottom lock: going by the speed through the water": row["aiding"] > Aiding.BOTTOM,
        }
    return [text for text, holds in conditions.items() if holds]
