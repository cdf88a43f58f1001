"""Whether innovations are white, as those of a well-tuned filter are (Grenon et al. 2001)."""

import math
from typing import NamedTuple

import numpy as np

from auv_nav.core.samples import Array, Block
from auv_nav.core.verdicts import Quantity, Reason

LAGS = 20
_LEAST_SAMPLES = 5 * LAGS
_MOST_OUTSIDE = 3  # white noise has more lags than this outside in 1.6 % of cases
_STRONG = 0.4  # one such correlation is enough: it is four sigmas even with the fewest samples


class Autocorrelation(NamedTuple):
    samples: int
    by_lag: Array  # from 1

    @property
    def limit(self) -> float:
        return 1.96 / math.sqrt(self.samples)

    @property
    def lags_outside(self) -> int:
        return int(np.sum(np.abs(self.by_lag) > self.limit))

    @property
    def is_white(self) -> bool:
        return self.lags_outside <= _MOST_OUTSIDE and bool(np.abs(self.by_lag).max() < _STRONG)


class _Series:
    def __init__(self) -> None:
        self.count, self.products, self._tail = 0, np.zeros(LAGS + 1), np.zeros(LAGS)

    def add(self, values: Array) -> None:
        since = np.r_[self._tail, values]
        self.products += np.correlate(since, values)[::-1]
        self.count, self._tail = self.count + len(values), since[-LAGS:]


class Whiteness:
    """Of the normalised innovations that were used. Their mean counts: it should be zero."""

    def __init__(self) -> None:
        self._series: dict[tuple[int, Quantity, int], _Series] = {}

    def add(self, verdicts: Block) -> None:
        used = verdicts[(verdicts["reason"] == Reason.USED) & (verdicts["variance"][:, 0] > 0)]
        codes = used["sensor"] * 256 + used["quantity"]
        white = used["innovation"] / used["variance"] ** 0.5
        for code in np.unique(codes).tolist():
            for axis, values in enumerate(white[codes == code].T):
                if len(values := values[np.isfinite(values)]):
                    key = code // 256, Quantity(code % 256), axis
                    self._series.setdefault(key, _Series()).add(values)

    def results(self) -> dict[tuple[int, Quantity, int], Autocorrelation]:
        """By sensor, quantity and axis."""
        return {
            key: Autocorrelation(series.count, series.products[1:] / series.products[0])
            for key, series in sorted(self._series.items())
            if series.count >= _LEAST_SAMPLES and series.products[0] > 0
        }
