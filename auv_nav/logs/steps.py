"""Finding where a clock was set, by holding all of a log's sensors against each other.

Each leap in the busiest sensor's stamps is a step, a pause, or rows out of order.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from auv_nav.core.events import Event, Severity
from auv_nav.core.samples import MAY_BE_LATE
from auv_nav.core.units import DAY_S
from auv_nav.logs.leaps import LEAST_S, Leap, leap_at
from auv_nav.logs.log import Log
from auv_nav.logs.seams import Overlap, Seam, overlaps_of
from auv_nav.logs.stamps import MOST_STRAYS, Stamps, is_unset
from auv_nav.storage import limits

_MOST_STEPS, _MOST_PAUSES = 1000, 100  # that are looked into, of one sensor
_JITTER_S, _LONG_S = 0.15, 60.0
_GAP_S = limits.GAP_DAYS * DAY_S
_CROWDED = (Overlap.AGREES, Overlap.DIFFERS)
_TOLD = 3


def mend_steps(series: Sequence[Stamps], log: Log) -> None:
    """Moves their stamps, and tells of it in the log's notes."""
    clocks = _Clocks([each for each in series if not each.is_shuffled], log)
    leaders = [s for s in clocks.series if s.period_s and len(s) > 2 * MOST_STRAYS + 1]
    leaders.sort(key=lambda s: (not s.votes, s.stream in MAY_BE_LATE, s.period_s))
    leaders = [s for s in leaders if (s.leaps_s < 0).sum() <= _MOST_STEPS]
    for mend in (clocks.excursions, clocks.late_setting, clocks.steps_back, clocks.steps_ahead):
        clocks.overlaps.clear()
        for leader in leaders:
            mend(leader)
    clocks.tell()


class _Clocks:
    def __init__(self, series: list[Stamps], log: Log) -> None:
        self.series, self._log = series, log
        self.overlaps: dict[Stamps, dict[int, Overlap]] = {}
        self._seen: set[tuple[Stamps, int]] = set()
        self._mended: list[tuple[Leap, str]] = []

    def excursions(self, leader: Stamps) -> None:
        """A step that a later one takes back."""
        for row, overlap in self._backs(leader).items():
            rows, sizes_s = leader.leaps, leader.leaps_s
            if overlap is Overlap.FITS or row not in rows:
                continue
            size_s, run = sizes_s[rows == row][0], np.cumsum(sizes_s < 0)
            beside = np.isin(run[rows == row][0] - run, (0, 1))
            slack_s = max(1.5 * leader.period_s, min(-size_s / 20, _LONG_S))
            undo = rows[beside & (np.abs(sizes_s + size_s) < slack_s)]
            if not len(undo):
                continue
            other = int(undo[np.argmin(np.abs(undo - row))])
            out, home = (
                leap_at(self.series, leader, at, is_taken_back=True) for at in sorted((row, other))
            )
            # Among a sensor's many silences, one is bound to be as long as a short step.
            is_alone = -size_s > _LONG_S or (sizes_s > -size_s / 2).sum() <= (sizes_s < 0).sum()
            is_long = home.row - out.row > 2 * MOST_STRAYS or -size_s > LEAST_S
            alike = not any(
                stamps in two.witnesses
                for one, two in ((out, home), (home, out))
                for stamps, _ in one.heard
            )
            if not (is_alone and is_long and alike and leader.is_orderly_at(row)):
                continue
            is_new = self._is_new(out if row < other else home)
            if is_new and min(out.seam(), home.seam()) > Seam.TORN:
                self._bring_home(out, home)

    def _bring_home(self, out: Leap, home: Leap) -> None:
        out.witnesses = home.witnesses = list(dict.fromkeys(out.witnesses + home.witnesses))
        firsts, lasts = dict(out.members + out.silent), dict(home.members + home.silent)
        for stamps in dict(out.movers + home.movers):
            rows = np.arange(firsts.get(stamps, 0), lasts.get(stamps, len(stamps)))
            times_s = stamps.times_s[rows]
            away = (times_s > out.after_s - out.slack_s) & (times_s < home.before_s + out.slack_s)
            if stamps is out.leader or (stamps in firsts and stamps in lasts):
                away[:] = True
            elif abs(out.size_s) < home.before_s - out.after_s:
                continue  # its stamps alone cannot tell which rows were away
            stamps.move(rows[away], -out.size_s)
        self._mended += [(out, "later"), (home, "later")]

    def late_setting(self, leader: Stamps) -> None:
        """A clock that ran from its epoch, or from some stale date, until it was set."""
        for row in leader.leaps[leader.leaps_s > _GAP_S][:_MOST_PAUSES].tolist():
            leap = leap_at(self.series, leader, row)
            if leap.size_s < _GAP_S or not self._runs_on_both_sides(leap):
                continue
            seam, unset = leap.seam(), is_unset(leap.before_s) and not is_unset(leap.after_s)
            is_receiver = bool(leap.witnesses) and leader.stream in MAY_BE_LATE
            if seam is not Seam.SMOOTH and (not unset or (is_receiver and seam is Seam.TORN)):
                continue
            is_later_wrong = not unset and row > len(leader) / 2
            if leap.witnesses and not unset:
                true_s = max(leap.witnesses, key=len).ends_s[0]
                is_later_wrong = abs(true_s - leap.before_s) < abs(true_s - leap.after_s)
            if is_later_wrong:
                self._move_later(leap)
                continue
            for stamps, cut in leap.members + leap.silent:
                era = np.flatnonzero(np.abs(stamps.times_s[:cut] - leap.before_s) < _GAP_S)
                stamps.move(era, leap.size_s)
            self._mended.append((leap, "set"))
            self._doubt_if(seam is Seam.TORN, leap)

    def steps_back(self, leader: Stamps) -> None:
        backs = self._backs(leader)
        overlaps = {s: self._backs(s) for s in self.series if backs and s is not leader}
        overlaps[leader] = backs
        for row in backs:
            leap = leap_at(self.series, leader, row)
            if leap.size_s > -_JITTER_S or (leader, row) in self._seen:
                continue
            self._seen.update(leap.members)
            lies = {overlaps[stamps].get(cut) for stamps, cut in leap.voters}
            is_crowded = not lies.isdisjoint(_CROWDED)
            is_apart = backs[row] is Overlap.APART and Overlap.FITS not in lies
            if not (is_crowded or is_apart) or not leader.is_orderly_at(row):
                continue
            if leap.size_s > -LEAST_S and len(leap.voters) == 1 and not leap.witnesses:
                continue  # as jitter may be
            seam = leap.seam()
            if not is_crowded and Overlap.FITS in backs.values() and seam < Seam.SMOOTH:
                continue  # other parts are known to be out of order
            if leap.witnesses:
                mended = self._step_by_witness(leap, seam, is_crowded)
            elif mended := _is_common_step(leap, seam, is_crowded, Overlap.DIFFERS in lies):
                self._move_later(leap)
                self._doubt_if(seam is Seam.TORN, leap)
            if not mended and leader.votes and leader.stream not in MAY_BE_LATE:
                if Overlap.DIFFERS in lies and leap.size_s < -LEAST_S:
                    self._mended.append((leap, "mixed"))
                elif (
                    not (is_crowded or leap.witnesses or row in leader.joins) and seam is Seam.MUTE
                ):
                    self._mended.append((leap, "unsure"))

    def steps_ahead(self, leader: Stamps) -> None:
        """These look like pauses, so only the readings can show them."""
        if self._log.is_glider:  # which samples as its pilot chooses
            return
        longest = np.argsort(-leader.leaps_s, kind="stable")[:_MOST_PAUSES]
        for row in np.sort(leader.leaps[longest][leader.leaps_s[longest] > LEAST_S]).tolist():
            if (leader, row) in self._seen:
                continue
            leap = leap_at(self.series, leader, row)
            self._seen.update(leap.members)
            if leap.size_s < LEAST_S or not self._runs_on_both_sides(leap):
                continue
            if leader.has_rows_within(leap.before_s, leap.after_s):  # which are out of order
                continue
            if leap.witnesses:
                self._step_by_witness(leap, None, is_crowded=False)
            elif leader.votes and leader.stream not in MAY_BE_LATE and leap.seam() is Seam.SMOOTH:
                self._seen.update(leap.silent)
                self._log.leaps.append((leap.before_s + leader.offset_s, leap.size_s))
                self._mended.append((leap, "closed"))
        self._log.leaps.sort()

    def _step_by_witness(self, leap: Leap, seam: Seam | None, is_crowded: bool) -> bool:
        """Moves the part that brings the sensor's ends nearer to the witness's."""
        ends_s, size_s = leap.leader.ends_s, leap.size_s
        true_s = max(leap.witnesses, key=len).ends_s
        off_s, half_s = ends_s - true_s, abs(size_s) / 2
        later_s, earlier_s = (np.abs(off_s + by_s).sum() for by_s in ([0, -size_s], [size_s, 0]))
        if size_s < 0 and not is_crowded:  # which sorting may put in its place
            times_s = leap.leader.times_s
            off_s = np.array([times_s.min(), times_s.max()]) + leap.leader.offset_s - true_s
        left_s, best_s = np.abs(off_s).sum(), min(later_s, earlier_s)
        helps = best_s < left_s - half_s
        if not (helps or (is_crowded and half_s > LEAST_S / 2 and left_s > half_s)):
            return False
        seam = seam or leap.seam()
        # A silence may by chance be as long as the sensor outlasts the witness, if it is short.
        leaps_s = leap.leader.leaps_s
        all_s = leaps_s[np.abs(leaps_s) > max(LEAST_S, half_s / 2)].sum()
        miss_s = min(np.abs(ends_s - true_s + by_s).sum() for by_s in ([0, -all_s], [all_s, 0]))
        is_exact = min(best_s, miss_s) < min(half_s / 2, LEAST_S + 4 * leap.leader.period_s)
        if is_crowded:
            needed = Seam.ROUGH if is_exact else Seam.MUTE if helps else Seam.LIKELY
        elif size_s < 0 or size_s > _LONG_S:
            needed = Seam.MUTE if is_exact else Seam.SMOOTH
        else:
            needed = Seam.MUTE if miss_s < size_s / 10 and size_s > 4 * LEAST_S else Seam.LIKELY
        if seam < needed or (0 < size_s <= _LONG_S and not is_exact):
            return False
        if later_s < earlier_s + half_s:
            self._move_later(leap)
        else:
            for stamps, cut in leap.movers:
                stamps.move(slice(cut), size_s)
            self._mended.append((leap, "earlier"))
        return True

    def _move_later(self, leap: Leap) -> None:
        for stamps, cut in leap.movers:
            stamps.move(slice(cut, None), -leap.size_s)
        self._mended.append((leap, "later"))

    def _backs(self, stamps: Stamps) -> dict[int, Overlap]:
        if stamps not in self.overlaps:
            backs = (stamps.leaps_s < 0).sum()
            self.overlaps[stamps] = overlaps_of(stamps) if 0 < backs <= _MOST_STEPS else {}
        return self.overlaps[stamps]

    def _is_new(self, leap: Leap) -> bool:
        """Whether any of the rows after it are no copies."""
        overlaps = (self._backs(stamps).get(cut) for stamps, cut in leap.voters)
        return any(overlap not in (Overlap.COPY, None) for overlap in overlaps)

    @staticmethod
    def _runs_on_both_sides(leap: Leap) -> bool:
        return MOST_STRAYS < leap.row < len(leap.leader) - MOST_STRAYS

    def _doubt_if(self, is_torn: bool, leap: Leap) -> None:
        if is_torn and leap.leader.votes:
            self._mended.append((leap, "torn"))

    def tell(self) -> None:
        groups: dict[tuple[str, str], list[Leap]] = defaultdict(list)
        for leap, what in self._mended:
            if leap.leader.stream != "imu_temperature":
                groups[_sources(leap), what].append(leap)
        for (sources, what), leaps in groups.items():
            leaps.sort(key=lambda leap: leap.row)
            steps = ", ".join(_in_words(leap, what) for leap in leaps[:_TOLD])
            steps += f" and {len(leaps) - _TOLD} more times" * (len(leaps) > _TOLD)
            is_doubt = what in _DOUBTFUL
            tell = self._log.doubt if is_doubt else self._log.notes.append
            tell(f"{sources}: {_NOTES[what].format(steps)}")
            self._log.events += [
                Event(
                    leap.leader.times_s[leap.row - 1] + leap.leader.offset_s,
                    Severity.FAULT if is_doubt else Severity.CAUTION,
                    f"For {sources}, {_NOTES[what].format(_in_words(leap, what))}.",
                    sources,
                )
                for leap in leaps
            ]


_NOTES = {
    "later": (
        "the clock stepped {}. The stamps after a step were moved to go on from those before, so "
        "from there the track's times differ from the log's"
    ),
    "earlier": "the clock stepped {}. The stamps before a step were moved to fit the other sensors",
    "set": "the clock was not set until {}. The stamps before were moved to lead up to it",
    "closed": (
        "the clock stepped {}. The readings show that no time passed, so the vehicle is not taken "
        "to have moved in the gap. The track keeps the log's stamps"
    ),
    "torn": (
        "the readings jump where the clock stepped, {}, so an unknown time is missing there, and "
        "the track lacks the distance run in it"
    ),
    "mixed": (
        "the stamps go {}, and cover one time twice with different readings. These were mixed, "
        "which may spoil the track there. If two logs were joined, replay each by itself"
    ),
    "unsure": (
        "the stamps go {}. They were sorted, but the readings cannot tell whether the rows were "
        "out of order or the clock stepped. If it stepped, the track is wrong from there: split "
        "the log at that row, and replay each part"
    ),
}
_DOUBTFUL = ("torn", "mixed", "unsure")


def _is_common_step(leap: Leap, seam: Seam, is_crowded: bool, differs: bool) -> bool:
    """Or else the rows are out of order."""
    if seam is Seam.SMOOTH or (is_unset(leap.after_s) and not is_unset(leap.before_s)):
        return True
    if leap.row in leap.leader.joins:  # files may well be misnamed, or cover one time twice
        return differs and is_unset(leap.after_s)
    if seam is Seam.LIKELY:
        return True
    if not is_crowded:  # summer time ends, or a day does
        hours = leap.size_s / 3600
        return (
            seam is Seam.MUTE and hours < -0.5 and abs(hours - round(hours)) * 3600 < leap.slack_s
        )
    return seam >= Seam.MUTE or differs


def _sources(leap: Leap) -> str:
    if not leap.witnesses and len(leap.voters) > 1:
        return "all sensors"
    return ", ".join(dict.fromkeys(stamps.source for stamps, _ in leap.voters))


def _in_words(leap: Leap, what: str) -> str:
    times_s = leap.leader.times_s
    when = f"{times_s[leap.row - 1] - times_s[0]:.0f} s"
    if what in ("set", "torn"):
        return f"{when} into the log"
    size = f"{abs(leap.size_s):.2f}".rstrip("0").rstrip(".")
    return f"{'back' if leap.size_s < 0 else 'ahead'} by {size} s at {when}"
