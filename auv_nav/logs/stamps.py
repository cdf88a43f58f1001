"""One sensor's stamps in the order of its file: their rate, their leaps, and the stray ones."""

from bisect import bisect_left, bisect_right

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from auv_nav.core.samples import MAY_BE_LATE, Array, Block
from auv_nav.core.units import DAY_S
from auv_nav.storage import spool

DATED_S = 1e8  # 1973: an earlier stamp counts from a power-up, or from the start of the log
LATEST_DATE_S = 4.1e9  # 2099: a later stamp in a binary log is damaged
LEAP_PERIODS = 3.0  # a smaller change is jitter, or a lost sample
MOST_STRAYS = 5  # in a row; more are a stretch with a clock of its own
_OFF_PERIODS = MOST_STRAYS + 1.5
_SHUFFLED = 0.25  # of the steps go back
_FAR_S, _NEAR_ROWS, _JUMBLED_ROWS = 600.0, 20, 60
_JITTER_S, _LATEST_FIX_S = 2.0, 120.0
_FOLLOWERS = ("truth", "onboard", "imu_temperature")
# Where other clocks begin: DOS's and GPS's, and those of real-time clock chips.
_EPOCHS_S = np.array(["1980-01", "2000-01", "2001-01", "2010-01"], "datetime64[s]").astype(float)


def is_unset(time_s: float) -> bool:
    """Whether it may be of a clock that has run from its epoch since a power-up."""
    return bool(time_s < DATED_S or (np.abs(time_s - _EPOCHS_S) < 7 * DAY_S).any())


class Stamps:
    """`times_s` is the clock as far as it has been mended, one value for each row.

    A row that is stray or has no stamp stands at its neighbour's time there. The stamps of a
    sound sensor are never copied into memory.
    """

    def __init__(
        self, stream: str, source: str, block: Block, offset_s: float, joins: list[int]
    ) -> None:
        """`joins` are the rows at which another file begins."""
        self.stream, self.source, self.block = stream, source, block
        self.offset_s, self.joins = offset_s, joins
        self.votes = stream not in _FOLLOWERS  # the truth must have no say in a track
        self.times_s: Array = block["time_s"]
        self.is_sound = True  # then its stamps rise, and are as they were written
        self.is_shuffled = False
        self.unstamped = self.wild = np.empty(0, int)  # rows that are left out
        self._astray, self._astray_by_s = np.empty(0, int), np.empty(0)
        self._ages_s: Array | float = 0.0
        self.period_s, self.leaps = 0.0, np.empty(0, int)  # the rows that follow a leap
        self.leaps_s = np.empty(0)  # each by how much more than a period
        if not self._survey():
            self._examine()

    def __len__(self) -> int:
        return len(self.block)

    @property
    def ends_s(self) -> Array:
        """Of its first and last rows, on the clock that the vehicle file puts all sensors on."""
        return np.array([self.times_s[0], self.times_s[-1]]) + self.offset_s

    def cuts(self, before_s: float, after_s: float) -> Array:
        """The places, from 0 to the length, with no later stamp before and no earlier after."""
        if self.is_sound:
            first, last = bisect_left(self.times_s, after_s), bisect_right(self.times_s, before_s)
            return np.arange(first, last + 1)
        fits = np.r_[True, self.times_s <= before_s] & np.r_[self.times_s >= after_s, True]
        return np.flatnonzero(fits)

    def has_rows_within(self, before_s: float, after_s: float) -> bool:
        """Of a gap between two of its rows."""
        if self.is_sound:
            return False
        return bool(((self.times_s > before_s) & (self.times_s < after_s)).any())

    def is_orderly_at(self, row: int) -> bool:
        """Whether the rows near a leap are otherwise in order, as shuffled ones are not."""
        first, last = max(row - _NEAR_ROWS, 0), row + _NEAR_ROWS
        backs = (np.diff(self.times_s[first:last]) < 0).sum()
        return bool(backs + ((self._astray >= first) & (self._astray < last)).sum() <= 2)

    def move(self, rows: slice | Array, by_s: float) -> None:
        if self.is_sound:
            self.times_s, self.is_sound = spool.column(self.block, "time_s"), False
        self.times_s[rows] += by_s
        self._find_leaps()

    def mended_s(self) -> Array:
        """What each row's `time_s` should be; NaN for one that is left out."""
        times_s = self.times_s + self._ages_s
        times_s[self._astray] += self._astray_by_s
        times_s[self.unstamped] = times_s[self.wild] = np.nan
        return times_s

    def _survey(self) -> bool:
        """Whether the stamps rise."""
        periods_s, leaps, leaps_s = [], [self.leaps], [self.leaps_s]
        done, last_s = 0, np.empty(0)
        for piece in spool.pieces(self.block):
            times_s = np.r_[last_s, piece["time_s"]]
            if not np.isfinite(times_s).all() or not ((steps_s := np.diff(times_s)) > 0).all():
                return False
            if len(steps_s):
                periods_s.append(np.median(steps_s[:: len(steps_s) // 1000 | 1]))
                found = np.flatnonzero(steps_s > LEAP_PERIODS * periods_s[-1])
                leaps.append(found + max(done, 1))
                leaps_s.append(steps_s[found])
            done, last_s = done + len(piece), times_s[-1:]
        self.period_s = float(np.median(periods_s or [0.0]))
        self.leaps, self.leaps_s = np.concatenate(leaps), np.concatenate(leaps_s) - self.period_s
        return not (self.times_s[0] <= 0 and self.times_s[-1] > DATED_S)

    def _examine(self) -> None:
        times_s, self.is_sound = spool.column(self.block, "time_s"), False
        times_s[~np.isfinite(times_s)] = np.nan
        if self.stream in MAY_BE_LATE:  # whose rows come as they arrived, or as they held
            ages_s = np.nan_to_num(spool.column(self.block, "age_s"), posinf=0, neginf=0)
            if (np.diff(times_s - ages_s) < 0).sum() < (np.diff(times_s) < 0).sum():
                times_s, self._ages_s = times_s - ages_s, ages_s
        is_dated = (times_s > DATED_S).sum() >= ((times_s > 0) & (times_s <= DATED_S)).sum()
        unstamped = np.isnan(times_s) | ((times_s == 0) & is_dated & (times_s > DATED_S).any())
        self.unstamped = np.flatnonzero(unstamped)
        self.times_s = _held_over(times_s, unstamped)
        steps_s = np.diff(self.times_s)
        if (steps_s < 0).sum() > max(_SHUFFLED * np.count_nonzero(steps_s), 2 * MOST_STRAYS):
            self.is_shuffled = True
            return
        self.period_s = float(np.median(steps_s[steps_s > 0])) if (steps_s > 0).any() else 0.0
        if self.period_s and len(self) > 2 * MOST_STRAYS + 1:
            self._set_strays_aside(steps_s, unstamped)
        self._find_leaps()

    def _find_leaps(self) -> None:
        steps_s = np.diff(self.times_s)
        self.leaps = np.flatnonzero(np.abs(steps_s) > LEAP_PERIODS * self.period_s) + 1
        self.leaps_s = steps_s[self.leaps - 1] - self.period_s

    def _set_strays_aside(self, steps_s: Array, unstamped: Array) -> None:
        """A stray is either a sound sample in the wrong row, or has a wild stamp."""
        times_s, period_s = self.times_s, self.period_s
        backs = np.flatnonzero(steps_s < -LEAP_PERIODS * period_s)
        if not len(backs):
            return
        suspect = _off_the_median(times_s, backs, period_s) | _stands_still(steps_s)
        if suspect.all():
            return
        suspect &= np.abs(times_s - _held_over(times_s, suspect)) > _OFF_PERIODS * period_s
        rows = np.flatnonzero(suspect)
        good = np.r_[-1, np.flatnonzero(~suspect), len(self)]
        place = np.searchsorted(good, rows)
        before, after = good[place - 1], good[place]
        fenced_s = np.r_[times_s, np.inf, -np.inf]
        early, late = times_s[rows] < fenced_s[before], times_s[rows] > fenced_s[after]
        # At a step back, a row need only go on from those before or lead up to those after.
        out = np.where(fenced_s[before] > fenced_s[after], early & late, early | late)
        rows, before, after = rows[out], before[out], after[out]
        stray = np.zeros(len(self), bool)
        stray[rows] = True
        self.times_s = _held_over(times_s, stray)
        by_s = times_s[rows] - self.times_s[rows]
        # A wild stamp leaves a hole where its row stands; a misplaced row fills one elsewhere.
        hole_s = fenced_s[after] - fenced_s[before]
        leaves_hole = np.isfinite(hole_s) & (hole_s > (after - before - 0.5) * period_s)
        repeats, has_room, is_snug = _landing(times_s[rows], times_s[~stray], period_s)
        may_be_late = (self.stream in MAY_BE_LATE) & (np.abs(by_s) < _LATEST_FIX_S)
        is_jumbled = len(backs) > max(len(self) / 100, MOST_STRAYS)
        kept = is_snug | (np.abs(by_s) < max(_JITTER_S, is_jumbled * _JUMBLED_ROWS * period_s))
        kept |= ~leaves_hole & (repeats | has_room | may_be_late)
        self._astray, self._astray_by_s = rows[kept], by_s[kept]
        self.wild = rows[~kept & ~unstamped[rows]]


def _held_over(times_s: Array, bad: Array) -> Array:
    """With each bad one replaced by the good one before it, or else the first."""
    if bad.all() or not bad.any():
        return np.zeros(len(bad)) if bad.all() else times_s
    rows = np.arange(len(bad))
    rows[bad] = 0
    return times_s[np.maximum.accumulate(rows, out=rows).clip(np.argmin(bad), out=rows)]


def _off_the_median(times_s: Array, backs: Array, period_s: float) -> Array:
    """A running median follows a step, but not a few rows that leave and come back."""
    near = np.zeros(len(times_s), bool)
    for reach in range(-MOST_STRAYS, MOST_STRAYS + 2):
        near[(backs + reach).clip(0, len(near) - 1)] = True
    windows = sliding_window_view(np.pad(times_s, MOST_STRAYS, "reflect"), 2 * MOST_STRAYS + 1)
    for rows in np.array_split(np.flatnonzero(near), near.sum() // 50_000 + 1):
        off_s = np.abs(times_s[rows] - np.median(windows[rows], axis=1))
        near[rows] = off_s > _OFF_PERIODS * period_s
    return near


def _stands_still(steps_s: Array) -> Array:
    """Rows far from their neighbours, however many, among which no clock runs."""
    piece = np.r_[0, np.cumsum(np.abs(steps_s) > _FAR_S)]
    ticks = np.bincount(piece[1:][(steps_s > 0) & (steps_s <= _FAR_S)], minlength=piece[-1] + 1)
    return (ticks < MOST_STRAYS)[piece]


def _landing(strays_s: Array, others_s: Array, period_s: float) -> tuple[Array, Array, Array]:
    """Whether each stray repeats a stamp, falls in a hole, and does so next to another stamp."""
    fenced_s = np.r_[-np.inf, np.sort(others_s), np.inf]
    place = np.searchsorted(fenced_s, strays_s)
    repeats = fenced_s[place] == strays_s
    room_s = np.where(repeats, 0, fenced_s[place] - fenced_s[place - 1])
    nearest_s = np.minimum(fenced_s[place] - strays_s, strays_s - fenced_s[place - 1])
    sharing = np.bincount(place)[place]
    is_snug = (room_s > 1.5 * period_s) & (nearest_s < (sharing + 0.5) * period_s)
    return repeats, (room_s > 1.5 * period_s) & np.isfinite(room_s), is_snug
