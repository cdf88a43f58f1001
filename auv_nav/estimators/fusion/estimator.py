"""The filter as a stage."""

import math
from collections.abc import Collection
from functools import partial

import numpy as np

from auv_nav.core.events import Event
from auv_nav.core.samples import POSITION, TRACK, VERDICT, Batch, Block, blank, concatenated
from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.earth.frames import wrap
from auv_nav.estimators.base import Estimator, Learnt, conditions_in_words
from auv_nav.estimators.checkpoint import Checkpoint
from auv_nav.estimators.fixes import is_too_old
from auv_nav.estimators.fusion import checkpoints, faults, hindsight, learnt, loop
from auv_nav.estimators.fusion.core.history import History
from auv_nav.estimators.fusion.core.mechanisation import update_site
from auv_nav.estimators.fusion.core.state import KINEMATIC, MAGNETIC, NO_CHANNEL, UNKNOWN, Role
from auv_nav.estimators.fusion.events import EVENT, INPUTS, Events
from auv_nav.estimators.fusion.hindsight import Hindsight
from auv_nav.estimators.fusion.layout import Layout
from auv_nav.estimators.fusion.policy.resets import set_declination
from auv_nav.estimators.fusion.row import row_jacobian, write_row
from auv_nav.estimators.fusion.setup import new_filter, remount
from auv_nav.estimators.smoothing import Epochs
from auv_nav.vehicle.model import Sensor, Vehicle

_NO_FIXES = blank(POSITION, 0)
_JUST_S = 1e-3  # after a fix, whatever rounding has done to its time
_UNHEARD = (Reason.SUBMERGED, Reason.SETTLING)
_BEYOND_LIMIT = (
    "the position error may be beyond output.error_limit_m: get a fix before relying on it"
)
_NO_IMU = (
    "no usable IMU: going by the attitude sensor, so a fault of the compass or the DVL is harder "
    "to see. Check that the IMU's samples come, and less than 0.3 s apart"
)


class Fusion(Estimator):
    inputs = INPUTS
    smooths = takes_checkpoints = decides_again = True

    def __init__(self, vehicle: Vehicle, *, smoothing: bool = False) -> None:
        self._vehicle, self._layout = vehicle, Layout(vehicle)
        self._filter = new_filter(vehicle, self._layout, smoothing=smoothing)
        self._events = Events(vehicle, self._filter.channels)
        self._history = History(self._filter, self._run, vehicle.motion.max_fix_age_s)
        self.epochs = Epochs(partial(row_jacobian, self._filter)) if smoothing else None
        self._last_row = blank(TRACK, 0)
        self._saved: Checkpoint | None = None
        self._notes: list[str] = []
        self._known, self._found, self._edges_passed = Hindsight(), Hindsight(), 0

    @staticmethod
    def lacks(streams: Collection[str], vehicle: Vehicle) -> str | None:
        """Poses can stand in for a sensor of velocity."""
        posed = "odometry" in streams or "local" in streams
        return Estimator.lacks([*streams, "dvl"] if posed else streams, vehicle)

    def compile(self) -> None:
        self._run(np.empty(0, EVENT))

    def remount(self, vehicle: Vehicle) -> None:
        """The first IMU must stay where it was, as it is the point that the filter follows."""
        was = new_filter(self._vehicle, self._layout)
        self._vehicle, self._layout = vehicle, Layout(vehicle)
        self._history.amend(partial(remount, self._filter, was, new_filter(vehicle, self._layout)))

    def start_from(self, saved: Checkpoint) -> None:
        """Before the first sample, whose time tells a restart from a new dive."""
        self._saved = saved

    def follow_causes(self) -> None:
        self._filter = new_filter(self._vehicle, self._layout, budget=True)
        self._history = History(self._filter, self._run, self._history.longest_s)

    def largest_claim(self) -> Block:
        return self._filter.largest

    def take_up(self, saved: Checkpoint, time_s: float = math.nan) -> list[str]:
        """At once. Gives what was left out."""
        return checkpoints.restore(saved, self._vehicle, self._layout, self._filter, time_s)

    def take_hindsight(self, earlier: Estimator) -> None:
        assert isinstance(earlier, Fusion)
        self._known = earlier._found

    def review(self, track: Block, fixes: Block, refused: Block) -> bool:
        self._found = hindsight.review(self._filter, self._known, track, fixes, refused)
        return self._found.differs_from(self._known)

    def straight_run_sigmas(self, compass: Sensor, dvl: Sensor | None) -> tuple[float, ...]:
        return learnt.straight_run_sigmas(self._layout, self._filter, compass, dvl)

    def saved(self) -> Checkpoint | None:
        if not len(self._last_row):
            return None
        return checkpoints.save(self._vehicle, self._layout, self._filter, self._last_row[0])

    def learnt(self) -> Learnt:
        return learnt.figures(self._vehicle, self._layout, self._filter)

    def smoothed(self, track: Block) -> Block:
        assert self.epochs
        self.epochs.close(self._row_now(), self._filter.covariance, self._filter.shift)
        return self.epochs.smoothed(track)

    def faults(self) -> list[str]:
        return faults.in_words(self._vehicle, self._layout, self._filter)

    def doubts(self) -> list[str]:
        return faults.doubts(self._vehicle, self._layout, self._filter)

    def drifts(self) -> list[str]:
        return faults.drifts(self._vehicle, self._layout, self._filter)

    def past_drifts(self) -> list[str]:
        return list(faults.past_drifts(self._vehicle, self._layout, self._filter))

    def events(self) -> list[Event]:
        return list(faults.events(self._vehicle, self._layout, self._filter))

    def warnings(self) -> list[str]:
        memory, noise = self._filter.memory, learnt.noise_warnings(self._vehicle, self._filter)
        conditions = conditions_in_words(
            self._last_row,
            north_known=memory["north"] != UNKNOWN,
            magnetic=memory["north"] == MAGNETIC,
        )
        if len(self._last_row) and self._last_row["time_to_limit_s"][0] == 0:
            conditions.append(_BEYOND_LIMIT)
        if memory["drive"] == KINEMATIC and memory["input_channel"] != NO_CHANNEL:
            conditions.append(_NO_IMU)
        compass = memory["aider"][Role.HEADING]
        magnetic = self._filter.constants["magnetic"][self._filter.channels["sensor"][compass]]
        if self._events.site.warning and compass != NO_CHANNEL and magnetic:
            conditions.append(self._events.site.warning)
        return [*self._notes, *conditions, *self.faults(), *self.drifts(), *noise]

    def _process(self, *blocks: Block) -> Batch:
        if math.isnan(self._filter.memory["start_s"]) and any(map(len, blocks)):
            self._begin(min(block["time_s"][0] for block in blocks if len(block)))
        events = self._events.of(*blocks)
        if not len(events):
            return {}
        results = self._in_turn(events)
        track, verdicts = (
            concatenated(parts) if len(parts) > 1 else parts[0]
            for parts in zip(*results, strict=True)
        )
        fixes = blocks[INPUTS.index("conditioned/fix")]
        if len(fixes):
            reasons = verdicts["reason"][verdicts["quantity"] == Quantity.POSITION]
            fixes = fixes[~np.isin(reasons, _UNHEARD)]
        if len(track):
            self._last_row = track[-1:]
        return {"track": track, "fixes": fixes, "verdicts": verdicts}

    def _in_turn(self, events: Block) -> list[tuple[Block, Block]]:
        """Up to each late event, then back for it, and on."""
        if self.epochs:
            return self._with_hindsight(events)
        late = np.flatnonzero(events["time_s"] < events["arrival_s"])
        longest_s = self._history.longest_s
        needed_from_s = min([events["arrival_s"][-1] - longest_s, *events["time_s"][late]])
        results, begin = [], 0
        for end in (*late, len(events)):
            if end > begin:
                results += self._history.take(events[begin:end], needed_from_s)
            if end < len(events):
                results.append((self._last_row[:0], self._take_late(events[end : end + 1])))
            begin = end + 1
        return results

    def _with_hindsight(self, events: Block) -> list[tuple[Block, Block]]:
        """Less the outvoted fixes, and up to each edge of a gap in turn."""
        f, known, results, begin = self._filter, self._known, [], 0
        if len(known.outvoted):
            events["outvoted"] = known.refuses(f, events)
        edges_s = np.ravel([gap[:2] for gap in known.gaps])[self._edges_passed :] + _JUST_S
        for end in np.searchsorted(events["time_s"], edges_s[edges_s < events["time_s"][-1]]):
            results.append(self._run(events[begin:end]))
            hindsight.follow_gaps(f, known, self._edges_passed)
            begin, self._edges_passed = end, self._edges_passed + 1
        return [*results, self._run(events[begin:])]

    def _take_late(self, event: Block) -> Block:
        if is_too_old(event["arrival_s"][0] - event["time_s"][0], self._history.longest_s):
            channel = self._filter.channels[event["channel"]]
            fields = {name: channel[name] for name in ("sensor", "quantity")}
            return blank(VERDICT, time_s=event["arrival_s"], reason=Reason.TOO_OLD, **fields)
        before_rad = self._row_now()["odom_heading_rad"][0]
        verdict = self._history.insert(event)
        self._filter.memory["odom_turn_rad"] += wrap(
            self._row_now()["odom_heading_rad"][0] - before_rad
        )
        return verdict

    def _row_now(self) -> Block:
        """Leaves the filter as it is."""
        row = blank(TRACK)
        write_row(self._filter._replace(memory=self._filter.memory.copy()), row[0])
        return row

    def _run(self, events: Block) -> tuple[Block, Block]:
        span_s = events["time_s"].max() - self._filter.memory["time_s"] if len(events) else 0
        most = int(np.fmin(len(events), abs(span_s) * self._vehicle.output.rate_hz + 3))
        track, verdicts = blank(TRACK, most), blank(VERDICT, len(events))
        taken = rows = 0
        while True:
            more, given = loop.run(self._filter, events[taken:], track[rows:], verdicts[taken:])
            taken, rows = taken + more, rows + given
            if self.epochs and given:
                f = self._filter
                self.epochs.close_if_due(track[rows - 1 : rows], f.memory, f.covariance, f.shift)
            if taken == len(events):
                return track[:rows], verdicts

    def _begin(self, time_s: float) -> None:
        f = self._filter
        (site,) = self._events.site.at(_NO_FIXES, np.array([time_s]))
        if self._saved:
            self._notes = self.take_up(self._saved, time_s)
        hindsight.begin_with(f, self._known)
        if not math.isnan(site["declination_rad"]):
            set_declination(f, site["declination_rad"], site["declination_sigma_rad"])
        update_site(f.x, f.memory)
