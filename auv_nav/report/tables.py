"""The refused measurements as a CSV file."""

from pathlib import Path

import numpy as np
import pandas as pd

from auv_nav.analysis.outcome import Outcome
from auv_nav.core.samples import Array
from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.logs.clocks import stamps_s


def write_refused(outcome: Outcome, path: Path) -> None:
    (refused, hindsight), log = outcome.refusals, outcome.run.log
    sensors = np.array([sensor.name for sensor in log.vehicle.sensors])
    angular = np.isin(refused["quantity"], (Quantity.HEADING, Quantity.RATE, Quantity.TILT))
    to_people = np.where(angular, np.degrees(1.0), 1.0)[:, None]
    innovation, sigma = refused["innovation"] * to_people, np.sqrt(refused["variance"]) * to_people
    columns = {
        "time_s": stamps_s(refused["time_s"], log).round(6),
        "sensor": sensors[refused["sensor"]],
        "quantity": _names(Quantity, refused["quantity"]),
        "reason": _names(Reason, refused["reason"]),
        **{f"innovation_{axis + 1}": innovation[:, axis].round(4) for axis in range(2)},
        **{f"sigma_{axis + 1}": sigma[:, axis].round(4) for axis in range(2)},
        "hindsight": np.array(["", "taken_back", "refused"])[hindsight],
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def _names(members: type[Quantity | Reason], codes: Array) -> Array:
    return np.array([name.lower() for name in members.__members__])[codes]
