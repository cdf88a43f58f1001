"""The way that a DVL and a compass give, against the way between the fixes.

Ways are complex numbers, north + i east, so that a factor is a turn and a scale.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from auv_nav.analysis.mistakes.remedies import UPSIDE_DOWN_DEG, remounted, sentence
from auv_nav.analysis.mistakes.signals import Series, Signals
from auv_nav.analysis.mistakes.timing import clock_offset
from auv_nav.core.samples import USUAL_FIX_SIGMA_M, Array, Block, FixKind
from auv_nav.earth.geodesy import step_to
from auv_nav.vehicle.model import Sensor

_STEP_S = 30.0
_USUAL_TURN_RAD, _USUAL_SCALE = math.radians(12), 0.1  # errors that need no mistake to explain
_LEAST_SIGMAS = 8.0  # of way, to judge by
_MOST_LAG_S = 60.0
_KEPT = 0.85  # the share of the steps that is believed


class _Steps(NamedTuple):
    """Between fixes, in sigmas."""

    fixed: Array
    reckoned: Array

    def factor(self) -> complex:
        steps = self
        for _ in range(3):
            factor = np.vdot(steps.reckoned, steps.fixed) / np.vdot(steps.reckoned, steps.reckoned)
            steps = self._believed(factor)
        return complex(factor)

    def misfit(self, most_turn_rad: float, most_scale: float) -> float:
        """As a share of the way, after a turn and a scale up to these."""
        factor = self.factor()
        scale = np.clip(abs(factor), 1 / (1 + most_scale), 1 + most_scale)
        factor = scale * np.exp(1j * np.clip(np.angle(factor), -most_turn_rad, most_turn_rad))
        fixed, reckoned = self._believed(factor)
        size = max(np.linalg.norm(fixed), np.linalg.norm(factor * reckoned))
        return float(np.nan_to_num(np.linalg.norm(fixed - factor * reckoned) / size, nan=1.0))

    def _believed(self, factor: complex) -> "_Steps":
        """Without the worst, unless they hold much of the way."""
        order = np.argsort(np.abs(self.fixed - factor * self.reckoned))
        way = np.cumsum(np.abs(self.reckoned[order]))
        kept = order[: np.searchsorted(way, _KEPT * way[-1]) + 1]
        return _Steps(self.fixed[kept], self.reckoned[kept])


class _Legs:
    def __init__(self, fix: Block, velocity: Series) -> None:
        self._velocity = velocity
        self._fix = fix = fix[np.unique(fix["time_s"] // _STEP_S, return_index=True)[1]]
        path_m, known_s = (
            np.diff(velocity._replace(values=values).integral().at(fix["time_s"]))
            for values in (np.abs(velocity.values), self._heard(velocity))
        )
        self._used = known_s > 0.85 * np.diff(fix["time_s"])
        sigma_m = np.where(fix["sigma_m"] > 0, fix["sigma_m"], USUAL_FIX_SIGMA_M[fix["kind"]])
        self._sigma_m = np.hypot(np.hypot(sigma_m[1:], sigma_m[:-1]), 0.05 * path_m)

    @staticmethod
    def _heard(velocity: Series) -> Array:
        gaps_s = np.diff(velocity.time_s)
        return 1.0 * (np.maximum(np.append(gaps_s, 0), np.append(0, gaps_s)) < _STEP_S / 2)

    def steps(
        self, turns: Array, *, mirrored: bool = False, place: str = "", lag_s: float = 0.0
    ) -> _Steps:
        """`turns` are the headings at each ping, as factors."""
        fix, velocity = self._fix, self._velocity
        lat_rad, lon_rad = {
            "": (fix["lat_rad"], fix["lon_rad"]),
            "swapped": (fix["lon_rad"], fix["lat_rad"]),
            "radians": (np.degrees(fix["lat_rad"]), np.degrees(fix["lon_rad"])),
            "south": (-fix["lat_rad"], fix["lon_rad"]),
            "west": (fix["lat_rad"], -fix["lon_rad"]),
            "south and west": (-fix["lat_rad"], -fix["lon_rad"]),
        }[place]
        north_m, east_m = step_to(lat_rad[:-1], lon_rad[:-1], lat_rad[1:], lon_rad[1:])
        values = turns * (velocity.values.conj() if mirrored else velocity.values)
        way_m = np.diff(velocity._replace(values=values).integral().at(fix["time_s"] - lag_s))
        return _Steps(*((m / self._sigma_m)[self._used] for m in (north_m + 1j * east_m, way_m)))


def disagreements(signals: Signals) -> Iterator[str]:
    for dvl, block in signals.of("dvl"):
        level = signals.levelled(block["time_s"], signals.in_body(dvl, block["ground_frd_m_s"]))
        velocity, judged = Series(dvl.name, block["time_s"], level[0] + 1j * level[1]), False
        if in_earth := _in_earths_axes(signals, velocity):
            yield in_earth
            continue
        for sensor, fix in signals.of("fix"):
            fix = _above_water(signals, sensor, fix)
            if held := _held(signals, sensor, fix, velocity):
                yield held
                continue
            for heading in signals.headings()[:1] if len(fix) > 1 else ():
                found = _against_fixes(signals, velocity, heading, sensor, fix)
                judged |= found is not None
                yield from found or ()
        if not judged and (askew_deg := _askew_deg(velocity)):
            yield (
                f"{dvl.name}: the vehicle always moves {abs(askew_deg):.0f} degrees to "
                f"{'starboard' if askew_deg > 0 else 'port'} of its nose, so the track may be "
                f"turned by as much. The DVL looks {_turned(askew_deg)}: "
                f"{remounted(dvl, (0, 0, round(-askew_deg)))}"
            )


def _in_earths_axes(signals: Signals, velocity: Series) -> str | None:
    """In the body's axes, the direction of travel does not turn with the heading."""
    values, speed_m_s = velocity.values, np.abs(velocity.values).mean()
    if speed_m_s < 0.3 or abs(values.mean()) > 0.8 * speed_m_s:
        return None
    for heading in signals.headings()[:1]:
        back = np.exp(-1j * heading.at(velocity.time_s))
        for axes, level in (("ned", values), ("enu", 1j * values.conj())):
            ahead = (level * back).mean() / speed_m_s
            if abs(ahead) > 0.93 and abs(np.angle(ahead, deg=True)) < 35:
                names = "north, east and down" if axes == "ned" else "east, north and up"
                remedy = signals.remedies(velocity.name).from_earths_axes(axes)
                return (
                    f"{velocity.name}: its velocity turns with the heading, so the track makes "
                    f"every turn twice. It looks to be in the earth's axes, {names}: {remedy}"
                )
    return None


def _turned(angle_deg: float) -> str:
    return "reversed" if abs(angle_deg) > 160 else "turned"


def _above_water(signals: Signals, sensor: Sensor, fix: Block) -> Block:
    if sensor.settings.kind:
        fix = fix.copy()
        fix["kind"] = FixKind[sensor.settings.kind.upper()]
    for depth in signals.depths()[:1]:
        deep = depth.at(fix["time_s"]) > max(sensor.settings.max_depth_m, 0) + 1.0
        fix = fix[~deep | (fix["kind"] > FixKind.RTK)]
    return fix


def _held(signals: Signals, sensor: Sensor, fix: Block, velocity: Series) -> str | None:
    new = np.flatnonzero(
        np.diff(fix["lat_rad"], prepend=9) + 1j * np.diff(fix["lon_rad"], prepend=9)
    )
    ends = np.append(new[1:], len(fix))[: len(new)] - 1
    way = velocity.integral()
    moved_m = np.abs(way.at(fix["time_s"][ends]) - way.at(fix["time_s"][new]))
    if not ((moved_m > 30) & (ends - new > 5)).any():
        return None
    remedy = signals.remedies(sensor.name).either("set `held: true`", "delete the repeated rows")
    return (
        f"{sensor.name}: it repeats one position while the vehicle moves {moved_m.max():.0f} m, so "
        f"it looks frozen, and could hold the track back. {sentence(remedy)}"
    )


def _askew_deg(velocity: Series) -> float:
    """The direction of travel in the body, if that is always the same and not forward."""
    mean = velocity.values.mean()
    steady = abs(mean) > max(0.3, 0.9 * np.abs(velocity.values).mean())
    angle_deg = float(np.degrees(np.angle(mean)))
    return angle_deg if steady and abs(angle_deg) > 35 else 0.0


def _against_fixes(
    signals: Signals, velocity: Series, heading: Series, sensor: Sensor, fix: Block
) -> list[str] | None:
    """None if the fixes cannot tell."""
    legs, own_rad = _Legs(fix, velocity), heading.at(velocity.time_s)
    north_rad = signals.declination_rad(heading.name, fix)
    turns = np.exp(1j * (own_rad + north_rad))
    steps = legs.steps(turns)
    if not np.linalg.norm(steps.reckoned) > _LEAST_SIGMAS:
        return None
    stated_deg = signals.vehicle.sensor(heading.name).settings.heading_sigma_deg
    usual = max(_USUAL_TURN_RAD, 2.5 * math.radians(stated_deg)), _USUAL_SCALE
    dvl, compass, factor = velocity.name, heading.name, steps.factor()
    turn_deg = math.degrees(np.angle(factor))
    sideways = abs(np.angle(velocity.values.mean() * factor, deg=True)) > abs(turn_deg) / 2
    mounted, of_fixes = signals.vehicle.sensor(dvl), signals.remedies(sensor.name)
    turned = (
        f"{dvl} is {_turned(turn_deg)} by {turn_deg:.0f} degrees: "
        f"{remounted(mounted, (0, 0, round(turn_deg)))}"
        if not sideways
        else (
            f"{dvl} and {compass} are {_turned(turn_deg)} by {turn_deg:.0f} degrees against each "
            f"other: check the mounting_deg of both, and whether {compass} reads from magnetic or "
            "from true north"
        )
    )
    scaled = (
        f"{dvl}'s unit is wrong, as the fixes go {abs(factor):.2f} times as far: "
        f"{signals.remedies(dvl).scaled(abs(factor), 'velocity')}"
    )
    misfits = {turned: steps.misfit(math.pi, _USUAL_SCALE), scaled: steps.misfit(usual[0], 1e3)}
    for cause, other in {
        **{
            cause: legs.steps(np.exp(1j * (heading_rad + north_rad)))
            for cause, heading_rad in _misread_headings(signals, compass, own_rad)
        },
        (
            f"{dvl}'s y is to port, as in ROS's forward-left-up axes: "
            f"{remounted(mounted, UPSIDE_DOWN_DEG)}"
        ): legs.steps(turns, mirrored=True),
        f"{sensor.name} has latitude and longitude swapped: {of_fixes.swapped()}": legs.steps(
            np.exp(1j * (own_rad + _swapped_north_rad(signals, compass, fix))), place="swapped"
        ),
        (
            f"{sensor.name} gives radians, read as degrees: "
            f"{of_fixes.scaled(math.degrees(1), 'lat', 'lon')}"
        ): legs.steps(turns, place="radians"),
        **dict(_unsigned(signals, legs, own_rad, compass, sensor, fix)),
    }.items():
        misfits[cause] = other.misfit(*usual)
    misfit, least = steps.misfit(*usual), min(misfits.values())
    whose = f" of {sensor.name}" * (len(signals.of("fix")) > 1)
    head = f"{dvl} and {compass} disagree with the fixes{whose}"
    if misfit > 0.1 and least < min(0.5 * misfit, 0.4):
        causes = [
            c for c in sorted(misfits, key=misfits.__getitem__) if misfits[c] < 1.3 * least + 0.02
        ]
        return [
            f"{head}, so the track goes astray between fixes. Most likely "
            f"{'. Or else '.join(causes)}"
        ]
    if lag_s := _lag_s(legs, turns, factor):
        return [clock_offset(sensor, f"{dvl} and {compass}", lag_s)]
    if misfit > 0.5:
        return [
            f"{head} by {100 * misfit:.0f} % of the distance run, so the track goes astray between "
            "fixes. No single mistake explains it: check the axes, the units and the clock of each"
        ]
    return []


def _misread_headings(
    signals: Signals, compass: str, own_rad: Array
) -> Iterator[tuple[str, Array]]:
    """Each cause with its remedy, and the heading as it would then be."""
    sensor = signals.vehicle.sensor(compass)
    for cause, factor, plus_deg in (
        ("gives an ENU yaw, which runs anticlockwise from east", -1.0, 90.0),
        ("runs anticlockwise, where a heading runs clockwise", -1.0, 0.0),
        ("gives radians, read as degrees", math.degrees(1), 0.0),
    ):
        if sensor.kind == "attitude":
            angles = ("heading",) if factor < 0 else ("roll", "pitch", "heading")
            remedy = signals.remedies(compass).scaled(factor, *angles, plus_deg=plus_deg)
        elif factor < 0:
            remedy = remounted(sensor, (180, 0, plus_deg))
        else:
            continue  # a magnetometer gives no angle
        yield f"{compass} {cause}: {remedy}", factor * own_rad + math.radians(plus_deg)


def _unsigned(
    signals: Signals, legs: _Legs, own_rad: Array, compass: str, sensor: Sensor, fix: Block
) -> Iterator[tuple[str, _Steps]]:
    """Fixes that have lost their letters S or W, and so lie in the north-east."""
    if fix["lat_rad"][0] < 0 or fix["lon_rad"][0] < 0:
        return
    for place in ("south", "west", "south and west"):
        there = fix[:1].copy()
        there["lat_rad"] *= -1 if "south" in place else 1
        there["lon_rad"] *= -1 if "west" in place else 1
        turns = np.exp(1j * (own_rad + signals.declination_rad(compass, there)))
        angles = [name for name, side in (("lat", "south"), ("lon", "west")) if side in place]
        remedy = signals.remedies(sensor.name).scaled(-1, *angles)
        cause = f"{sensor.name} lies {place}, and lacks its minus sign: {remedy}"
        yield cause, legs.steps(turns, place=place)


def _swapped_north_rad(signals: Signals, compass: str, fix: Block) -> float:
    swapped = fix[:1].copy()
    swapped["lat_rad"] = np.clip(fix["lon_rad"][0], -1.5, 1.5)
    swapped["lon_rad"] = fix["lat_rad"][0]
    return signals.declination_rad(compass, swapped)


def _lag_s(legs: _Legs, turns: Array, factor: complex) -> float:
    """Only turns and changes of speed show it, so no step is left out as wild."""

    def misfit(lag_s: float) -> float:
        found = legs.steps(turns, lag_s=lag_s)
        return float(np.minimum(np.abs(found.fixed - factor * found.reckoned) ** 2, 50).sum())

    lag_s = min(np.arange(-_MOST_LAG_S, _MOST_LAG_S + 1, 5), key=misfit)
    lag_s = min(lag_s + np.arange(-4, 5), key=misfit)
    before, after = misfit(0.0), misfit(lag_s)
    return float(lag_s) if abs(lag_s) >= 3 and before > 2 * after + 10 else 0.0
