"""What the smoother decided otherwise than the live filter."""

from typing import Any

import numpy as np

from auv_nav.analysis.blind_tests import alongside, apart_m
from auv_nav.analysis.refusals import Hindsight, Refusals
from auv_nav.analysis.uncertainty import squared_sigmas
from auv_nav.core.samples import Block
from auv_nav.core.verdicts import Reason
from auv_nav.replay import Replay

_ROWS = 2000  # that are compared


def hindsight_figures(live: Replay, smoothed: Replay, refusals: Refusals) -> dict[str, Any]:
    added = refusals.verdicts[refusals.hindsight == Hindsight.REFUSED]
    sensors = live.log.vehicle.sensors

    def by_sensor(verdicts: Block) -> dict[str, int]:
        indices, counts = np.unique(verdicts["sensor"], return_counts=True)
        return {sensors[index].name: n for index, n in zip(indices, counts, strict=True)}

    times_s = np.linspace(live.track["time_s"][0], live.track["time_s"][-1], _ROWS)
    own, better = alongside(live.track, smoothed.track, times_s)
    moved_m = apart_m(own, better)
    squared = squared_sigmas(moved_m, own["covariance_ne_m2"])
    return {
        "taken_back": by_sensor(refusals.verdicts[refusals.hindsight == Hindsight.TAKEN_BACK]),
        "refused": by_sensor(added),
        "outvoted": by_sensor(added[added["reason"] == Reason.HINDSIGHT]),
        "largest_change_m": np.hypot(*moved_m.T).max(initial=0.0),
        "mean_squared_sigmas": squared.mean() if len(squared) else 0.0,
        "faults": smoothed.faults,
        "learnt": smoothed.learnt,
    }
