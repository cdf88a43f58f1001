"""Prints the fault campaign of docs/figures-faults.md.

Each run is a simulated dive or a real one, with no fault, one or two. It is replayed and smoothed
with no reference, for its verdict. It also goes through what the nodes hold, less ROS: the stamp
order, the stages, the diagnostics and the judgement. Both are then held against the truth, or
against the withheld fixes of a real run.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import real
from live_stages import Said, navigate_live
from spoiling import MISLEADING, PLAIN, SIZES, Fault, draw, spoilt

from auv_nav.analysis.score import score
from auv_nav.analysis.uncertainty import squared_sigmas
from auv_nav.core.samples import TRUTH, Array, Block, blank
from auv_nav.earth.geodesy import step_to
from auv_nav.errors import InputError
from auv_nav.logs.collector import Collector
from auv_nav.logs.detect import read_log
from auv_nav.logs.log import Log
from auv_nav.navigation import navigate_log
from auv_nav.replay import replay, withhold
from auv_nav.sim.instruments import simulate
from auv_nav.sim.scenarios import Leg, Scenario, Sensors

_MEMS = Sensors(imu_hz=20, gyro_bias_deg_h=50, gyro_walk_deg_rt_h=0.3, gyro_scale=2e-3, mag_hz=5)
VEHICLES = {
    "mems and magnetometer": _MEMS,
    "mems and ahrs": replace(_MEMS, mag_hz=0, ahrs_hz=5, water_track=False),
    "ring laser": Sensors(imu_hz=20, mag_hz=5),
    "ahrs alone": Sensors(imu_hz=0, mag_hz=0, ahrs_hz=8),
    "usbl": replace(_MEMS, fix_kind="usbl", fix_hz=0.25),
}
_QUIET = ("step", "ramp", "scale", "delay")  # faults that look like motion
_NO_ALARMS = ("less noisy", "gives no fix")  # said of a good sensor, and of withheld fixes
_LONGEST_REAL_S = 1000.0  # longer runs would take most of the time
_SQUARED_SIGMAS_999, _MOST_SQUARED_SIGMAS = 13.8, 10.0
_WARNING_LASTS_S, _MOST_UNWARNED_S = 10.0, 30.0


class Case(NamedTuple):
    vehicle: str  # or the name of a real run
    seed: int
    faults: tuple[tuple[str, str], ...] = ()  # of what stream, and of what kind

    @property
    def has_no_witness(self) -> bool:
        """Whether nothing on board can reveal one of its faults until the next fixes."""
        has_imu = "imu" in streams_of(self.vehicle)
        lone = ("ctd",) if has_imu else ("ctd", "attitude", "dvl", "speed")
        return any(stream in lone and kind in _QUIET for stream, kind in self.faults)

    @property
    def strays_anyway(self) -> bool:
        """Whether it is a real run that leaves its ellipse unwarned with no fault put into it."""
        return self.vehicle not in VEHICLES and _unwarned_when_sound(self.vehicle)


class Outcome(NamedTuple):
    level: str  # the verdict; "refused" if the log is
    squared_sigmas: float  # the mean, of the live or the smoothed track, whichever is larger
    error_m: float
    finite: bool  # whether the nodes' track is, and goes on to the end
    named: bool  # whether a new warning begins with a sensor that is at fault
    unwarned_s: float  # the longest time outside the 99.9 % ellipse with no new warning showing
    faults: tuple[Fault, ...]

    @property
    def is_vouched_for_wrongly(self) -> bool:
        return self.level == "checked" and self.squared_sigmas > _MOST_SQUARED_SIGMAS


def flown(vehicle: str, seed: int) -> Log:
    """Two legs afloat, three below, and up again."""
    headings_deg = np.cumsum(np.random.default_rng(seed).uniform(40, 110, 6))
    legs = tuple(map(Leg, (70, 70, 100, 100, 100, 70), headings_deg, (0, 0, 8, 12, 8, 0)))
    return simulate(Scenario("faults", legs, 1.5, VEHICLES[vehicle]), seed)


@cache
def recorded(name: str) -> Log:
    """With the fixes of its window as its truth."""
    log = read_log(real.MISSIONS / name)
    span_s = real.window_s(log, name)
    reference = score(replay(log, "fusion", span_s))
    log, withheld = withhold(log, span_s)
    assert reference
    withheld = withheld[np.isin(withheld["time_s"], reference.time_s)]
    places = {field: withheld[field] for field in ("time_s", "lat_rad", "lon_rad")}
    return replace(log, truth=blank(TRUTH, len(withheld), **places))


def sound_log(vehicle: str, seed: int) -> Log:
    log = flown(vehicle, seed) if vehicle in VEHICLES else recorded(vehicle)
    return replace(log, vehicle=replace(log.vehicle, output=replace(log.vehicle.output, rate_hz=2)))


@cache
def streams_of(vehicle: str) -> tuple[str, ...]:
    return tuple(sound_log(vehicle, 0).streams)


def run(case: Case) -> Outcome:
    sound, random = sound_log(case.vehicle, case.seed), np.random.default_rng([case.seed, 1])
    faults = tuple(draw(sound, stream, kind, random) for stream, kind in case.faults)
    log = sound
    for fault in faults:
        log = spoilt(log, fault, random)
    track, said = navigate_live(log, sound)
    from_s = min((fault.from_s for fault in faults), default=log.start_s)
    usual = {text for time_s, text in said if time_s < from_s and not text.startswith("judgement")}
    news = [
        (time_s, text)
        for time_s, text in said
        if text not in usual and not any(words in text for words in _NO_ALARMS)
    ]
    fields = "heading_rad", "roll_rad", "pitch_rad", "north_m", "covariance_ne_m2"
    finite = all(np.isfinite(track[field]).all() for field in fields)
    times_s, errors_m, squared = against(track, sound.truth)
    level, mean = verdict(log, sound.truth)
    return Outcome(
        level,
        mean,
        errors_m.max(initial=0),
        finite and track["time_s"][-1] > sound.end_s - 5,
        any(fault.stream in text.partition(" ")[0] for _, text in news for fault in faults),
        longest_unwarned_s(times_s, squared, news),
        faults,
    )


@cache
def _unwarned_when_sound(name: str) -> bool:
    return run(Case(name, 0)).unwarned_s > _MOST_UNWARNED_S


def verdict(log: Log, truth: Block) -> tuple[str, float]:
    """Of the log as a reader gives it, with its clocks mended."""
    read, collector = Log(log.vehicle, {}), Collector()
    try:
        for stream, block in log.streams.items():
            for sensor in np.unique(block["sensor"]):
                collector.add(stream, stream, block[block["sensor"] == sensor])
        collector.fill(read)
        outcome = navigate_log(read, "", "fusion")
    except InputError:
        return "refused", np.nan
    assert outcome.smoothed
    means = [against(np.array(r.track), truth)[2].mean() for r in (outcome.run, outcome.smoothed)]
    return outcome.summary["trust"]["level"], max(means)


def against(track: Block, truth: Block) -> tuple[Array, Array, Array]:
    """At the times of the truth: the errors, and their squared sigmas."""
    track = track[np.isfinite(track["lat_rad"])]
    truth = truth[
        (truth["time_s"] >= track["time_s"][0]) & (truth["time_s"] <= track["time_s"][-1])
    ]
    own_rad = (
        np.interp(truth["time_s"], track["time_s"], track[f]) for f in ("lat_rad", "lon_rad")
    )
    error_m = np.transpose(step_to(truth["lat_rad"], truth["lon_rad"], *own_rad))
    covariance_m2 = track["covariance_ne_m2"][np.searchsorted(track["time_s"], truth["time_s"])]
    return truth["time_s"], np.hypot(*error_m.T), squared_sigmas(error_m, covariance_m2)


def longest_unwarned_s(times_s: Array, squared: Array, news: Said) -> float:
    said_s = np.array([-np.inf, *(time_s for time_s, _ in news)])
    quiet = times_s - said_s[np.searchsorted(said_s, times_s, "right") - 1] > _WARNING_LASTS_S
    edges = np.flatnonzero(np.diff(np.r_[0, quiet & (squared > _SQUARED_SIGMAS_999), 0]))
    return float((times_s[edges[1::2] - 1] - times_s[edges[::2]]).max(initial=0))


def cases(count: int, first_seed: int) -> list[Case]:
    """Three in ten are real runs, and one in five has two faults. Then come sound ones."""
    names = [n for n, row in real.windows().items() if float(row["to_s"]) < _LONGEST_REAL_S]
    found = []
    for seed in range(first_seed, first_seed + count):
        random = np.random.default_rng([seed, 2])
        vehicle = str(random.choice(names if random.random() < 0.3 else list(VEHICLES)))
        own = [stream for stream in SIZES if stream in streams_of(vehicle)]
        chosen = random.choice(own, 1 + (random.random() < 0.2), replace=False).tolist()
        kinds = random.choice([*PLAIN, *MISLEADING, *MISLEADING, *MISLEADING], len(chosen)).tolist()
        found.append(Case(vehicle, seed, tuple(zip(chosen, kinds, strict=True))))
    sound = [Case(list(VEHICLES)[n % len(VEHICLES)], first_seed + n) for n in range(count // 5)]
    return [*found, *sound, *(Case(name, 0) for name in names)]


def print_table(title: str, groups: dict[str, list[Outcome]]) -> None:
    columns: dict[str, Callable[[Outcome], bool]] = {
        "Runs": lambda _: True,
        "NaN or stall": lambda own: not own.finite,
        "Named live": lambda own: own.named,
        "Doubtful or wrong": lambda own: own.level in ("doubtful", "wrong", "refused"),
        "Checked wrongly": lambda own: own.is_vouched_for_wrongly,
        "Unwarned": lambda own: own.unwarned_s > _MOST_UNWARNED_S,
    }
    print(f"| {title} | {' | '.join(columns)} |\n{'|---' * (1 + len(columns))}|")
    for name, outcomes in groups.items():
        counts = (str(sum(map(holds, outcomes))) for holds in columns.values())
        print(f"| {name} | {' | '.join(counts)} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="that have faults")
    parser.add_argument("--first-seed", type=int, default=1001)
    parser.add_argument("--verbose", action="store_true", help="list the runs that went wrong")
    options = parser.parse_args()
    planned = cases(options.runs, options.first_seed)
    with ProcessPoolExecutor() as pool:
        done = list(zip(planned, pool.map(run, planned, chunksize=4), strict=True))

    def where(holds: Callable[[Case], bool]) -> list[Outcome]:
        return [outcome for case, outcome in done if holds(case)]

    groups = {
        kind: where(lambda c, kinds=kinds: len(c.faults) == 1 and c.faults[0][1] in kinds)
        for kind, kinds in {"plain": PLAIN, **{kind: (kind,) for kind in MISLEADING}}.items()
    }
    groups["two at once"] = where(lambda c: len(c.faults) > 1)
    groups["with no witness"] = where(lambda c: c.has_no_witness)
    witnessed = [(c, o) for c, o in done if c.faults and not c.has_no_witness]
    groups["astray with no fault"] = [outcome for c, outcome in witnessed if c.strays_anyway]
    groups["all others"] = [outcome for c, outcome in witnessed if not c.strays_anyway]
    for name, is_real in (("simulated", False), ("real", True)):
        own = [(c, o) for c, o in done if (c.vehicle not in VEHICLES) == is_real]
        groups[f"all {name}"] = [outcome for case, outcome in own if case.faults]
        groups[f"none, {name}"] = [outcome for case, outcome in own if not case.faults]
    print_table("Fault", groups)
    for case, own in done if options.verbose else ():
        alarm = not case.faults and own.level != "checked"
        if (
            own.is_vouched_for_wrongly
            or own.unwarned_s > _MOST_UNWARNED_S
            or alarm
            or not own.finite
        ):
            print(
                tuple(case),
                "no witness" * case.has_no_witness,
                own.level,
                *(f"{v:.0f}" for v in (*own[1:3], own.unwarned_s)),
            )
            start_s = sound_log(case.vehicle, case.seed).start_s
            for _, _, from_s, to_s, share in own.faults:
                print(f"    {share:.2f} from {from_s - start_s:.0f} s to {to_s - start_s:.0f} s")


if __name__ == "__main__":
    main()
