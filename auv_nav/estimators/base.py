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
    smooths, takes_checkpoints = False, False
    decides_again = False  # whether its smoother draws on an earlier pass
    epochs: Epochs | None = None

    @abstractmethod
    def __init__(self, vehicle: Vehicle) -> None: ...

    @staticmethod
    def lacks(streams: Collection[str], vehicle: Vehicle) -> str | None:
        """What a log with these streams has none of, and this estimator needs."""
        needs = {
            "attitude: it needs an IMU (imu.csv) or an AHRS (attitude.csv)": {"imu", "attitude"},
            "velocity: it needs a DVL (dvl.csv), a speed log (speed.csv) or a steady speed "
            "stated as kinematic.speed_m_s": {"dvl", "speed"},
        }
        lacking = [text for text, any_of in needs.items() if any_of.isdisjoint(streams)]
        return ". It also has no ".join(lacking) or None

    @staticmethod
    def misfit(streams: Collection[str], vehicle: Vehicle) -> str | None:
        """Why it does not suit this vehicle, although it can run."""
        if vehicle.glider.thruster and "dvl" not in streams:
            return "It goes by a glider's thruster, which stands still while it glides."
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


_NO_POSITION = (
    "no position yet: waiting for an attitude or heading. If this lasts, check the attitude "
    "sensor or the IMU"
)
_NO_FIX = (
    "no fix: the track is relative to its start, and has no latitude or longitude. A fix, or a "
    "position that the operator sets, puts it on the map"
)
_LOCAL_FRAME = (
    "no fix: the track is in the metres of a local frame, and has no latitude or longitude. If "
    "it should have, state local.lat_deg and local.lon_deg"
)
_MAGNETIC = (
    "no fix or origin to find the declination from: north is magnetic north, which may be many "
    "degrees from true north. State origin.lat_deg and origin.lon_deg, or compass.declination_deg"
)
_NO_NORTH = (
    "north is unknown, as no compass gives it, so the track may be turned by any angle. Run some "
    "tens of metres with fixes, or state the heading at the start as compass.initial_heading_deg"
)
_NO_VELOCITY = (
    "no velocity: the last one is held, so the position's error grows quickly unless fixes come. "
    "Bottom lock, a water track or a speed log would give one"
)
_BY_WATER = (
    "no bottom lock: going by the speed through the water, so any change of the current carries "
    "the track off. Only bottom lock or fixes can show it"
)


def conditions_in_words(
    last_row: Block, *, north_known: bool, magnetic: bool, by_velocity: bool = True
) -> list[str]:
    if not len(last_row):
        return [_NO_POSITION]
    (row,) = last_row
    conditions = {
        _NO_FIX if np.isnan(row["fix_age_s"]) else _LOCAL_FRAME: np.isnan(row["lat_rad"]),
        _MAGNETIC: magnetic,
        _NO_NORTH: not north_known,
    }
    if by_velocity:
        conditions |= {
            _NO_VELOCITY: row["aiding"] == Aiding.NONE,
            _BY_WATER: row["aiding"] > Aiding.BOTTOM,
        }
    return [text for text, holds in conditions.items() if holds]
