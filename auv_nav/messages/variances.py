"""What a message's variances say."""

import math
from collections.abc import Iterable
from typing import Any

Values = tuple[Any, ...]  # a sample's fields after its time and sensor
NAN = math.nan
UNMEASURED_VARIANCE = 1e6
_ABSURD_VARIANCE = 1e8


def sigma_of(variances: Iterable[float]) -> float:
    """The root of the mean variance. Zero or less is unknown; NaN is as absurd as infinity."""
    values = [float(variance) for variance in variances]
    if not all(abs(variance) < _ABSURD_VARIANCE for variance in values):
        return math.inf
    return math.sqrt(sum(values) / len(values)) if min(values) > 0 else NAN


def diagonal(*variances: float) -> list[float]:
    """A square covariance as messages hold it, row after row."""
    covariance = [0.0] * len(variances) ** 2
    covariance[:: len(variances) + 1] = map(float, variances)
    return covariance
