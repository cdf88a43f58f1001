"""A log's times as the page shows them: by the clock, and from the start."""

from typing import Any

import numpy as np

from auv_nav.core.units import DAY_S, HOUR_S
from auv_nav.logs.clocks import date_in_words, stamps_s
from auv_nav.logs.log import Log
from auv_nav.logs.stamps import DATED_S

_IN_HOURS_S = 2 * HOUR_S  # a shorter log counts in minutes


class Clock:
    def __init__(self, log: Log) -> None:
        self._log, self.start_s, self.length_s = log, log.start_s, log.end_s - log.start_s
        self.is_dated, self._in_hours = self.start_s > DATED_S, self.length_s >= _IN_HOURS_S
        self.unit = "h:min:s" if self._in_hours else "min:s"

    def date(self, time_s: float) -> str:
        """With the time of day, in UTC."""
        return date_in_words(stamps_s(np.array([time_s]), self._log)[0])

    def time_of_day(self, time_s: float) -> str:
        """With the day, if the log is longer than one. Empty if its clock has no date."""
        return self.date(time_s)[5 if self.length_s > DAY_S else 11 :] if self.is_dated else ""

    def since_start(self, time_s: float) -> str:
        minutes, seconds = divmod(max(int(time_s - self.start_s), 0), 60)
        whole = f"{minutes // 60}:{minutes % 60:02}" if self._in_hours else minutes
        return f"{whole}:{seconds:02}"

    def for_script(self) -> dict[str, Any]:
        """`leaps` are where the clock was set ahead: when from the start, and by how much."""
        before_s, sizes_s = np.reshape(self._log.leaps, (-1, 2)).T
        since_s = before_s - (np.cumsum(sizes_s) - sizes_s) - self.start_s
        return {
            "start": self.start_s if self.is_dated else None,
            "length": max(self.length_s, 1.0),
            "inHours": bool(self._in_hours),
            "leaps": np.c_[since_s, sizes_s].tolist(),
        }
