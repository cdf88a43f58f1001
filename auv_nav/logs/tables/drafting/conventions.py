"""The axes and units that titles leave open, settled by holding the sensors against each other.

Each way of reading them is tried. The usual one is kept unless the data speak against it and for
another.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.core.units import UNITS
from auv_nav.logs.tables.axes import angles_rad, in_our_order
from auv_nav.logs.tables.drafting.readings import GUESSED_UNIT, is_guess, scale_by
from auv_nav.logs.tables.drafting.sensors import Found
from auv_nav.logs.tables.drafting.speeds import BODY, EARTH
from auv_nav.logs.tables.drafting.survey import Entry
from auv_nav.logs.tables.drafting.trials import Attitude, Bench, Series, Trial, Velocity, borne_out
from auv_nav.vehicle.tables import EARTH_AXES, QUESTION

_OTHER_UNITS = {"m_s": "kn", "cm_s": "mm_s", "mm_s": "cm_s"}
_ODDNESS = {"frd": 0.0, "flu": 1.0, "rfu": 2.0, "ned": 2.5, "enu": 2.5}  # of a DVL's x, y and z
_MIRRORS = {"frd": "flu", "flu": "frd"}
_AXES = {
    "frd": "forward, right, down",
    "flu": "forward, left, up",
    "rfu": "right, forward, up",
    "ned": "north, east, down",
    "enu": "east, north, up",
}
_YAWS = frozenset(("yaw", "psi"))  # unlike a heading, these may run either way


def settle(attitude: Found | None, dvl: Found | None, fix: Found | None, bench: Bench) -> None:
    """Changes their entries."""
    x_is_open = bool(fix and fix.vector)
    possible = _possible(attitude, dvl, x_is_open, bench)
    best = min(possible, key=lambda trial: trial.cost)
    if attitude and not attitude.survey.standard:
        if best.true_north and "north" not in attitude.settings:
            attitude.settings["north"] = Entry(
                "geographic", ["check: the heading fits the fixes only if it is from true north"]
            )
        if attitude.vector:
            _set_quaternion(attitude, best, possible)
        else:
            _set_angles(attitude, best)
    if dvl and not dvl.survey.standard:
        _set_velocity(dvl, best, possible, bench)
    if fix and x_is_open:
        _set_axes(fix, best, possible)


def _possible(
    attitude: Found | None, dvl: Found | None, x_is_open: bool, bench: Bench
) -> list[Trial]:
    ways = _attitudes(attitude, bench), _norths(attitude, bench), _velocities(dvl, bench)
    return borne_out([bench.trial(*w) for w in product(*ways, (False, True)[: 1 + x_is_open])])


def _why(best: Trial) -> str:
    return (
        "the fixes bear this out" if best.fits else "check: judged by the vehicle going nose first"
    )


def _attitudes(found: Found | None, bench: Bench) -> Iterator[Attitude]:
    if not found:
        yield Attitude("ned", 0, np.zeros((2, len(bench.times_s))), bench.times_s * np.nan + 0j)
        return
    times_s = found.survey.times_s

    def sampled(axes: str, oddness: float, *angles: Array) -> Attitude:
        turns = np.angle([Series(times_s, np.exp(1j * a)).at(bench.times_s)[0] for a in angles])
        return Attitude(axes, oddness, np.nan_to_num(turns[:2]), np.exp(1j * turns[2]))

    if not found.vector:
        roll, pitch, heading = (
            found.in_si(name)[:, 0] if name in found.feed else times_s * np.nan
            for name in ("roll", "pitch", "heading")
        )
        yield sampled("ned", 0, roll, pitch, heading)
        if found.words & _YAWS and not found.survey.standard:
            yield sampled("enu", 2, roll, -pitch, math.pi / 2 - heading)
            yield sampled("nwu", 3, roll, -pitch, -heading)
        return
    values, stated = found.in_si("quaternion"), sorted(found.words & set(EARTH_AXES))
    usual = "enu" if "orientation" in found.words else "ned"  # the first as in ROS
    orders = [(0, 1, 2, 3), (3, 0, 1, 2)][: 1 + found.vector.axis_words[0].isdigit()]
    for axes, order, inverse in product(stated or EARTH_AXES, orders, (False, True)):
        quaternions = values[:, order] * ([1, -1, -1, -1] if inverse else 1)
        oddness = 2 * (axes != usual) + (axes == "nwu") + 4 * inverse + 0.5 * (order[0] > 0)
        attitude = sampled(axes, oddness, *angles_rad(quaternions, axes))
        yield attitude._replace(order=order, inverse=inverse)


def _norths(found: Found | None, bench: Bench) -> list[bool]:
    """Whether the heading is already true."""
    if found and "north" in found.settings:
        return [found.settings["north"].value == "geographic"]
    in_doubt = found and not found.survey.standard and not found.words & {"magnetic", "mag"}
    return [False, True][: 1 + bool(in_doubt and bench.declination_rad)]


def _main_key(dvl: Found) -> str:
    return "velocity" if "velocity" in dvl.feed else "water_velocity"


def _velocities(found: Found | None, bench: Bench) -> Iterator[Velocity]:
    if not (found and found.vector):
        yield Velocity("frd", 1, "", 0, np.outer([1, 0, 0], np.ones(len(bench.times_s))))
        return
    entry, read = found.feed[_main_key(found)], found.in_si(_main_key(found))
    read[(np.abs(read) > 20).any(axis=1) | ~np.nan_to_num(read).any(axis=1)] = np.nan
    parts = (Series(found.survey.times_s, v).at(bench.times_s) for v in (read[:, :2], read[:, 2]))
    values, unit = np.vstack(list(parts)).T, entry.value["unit"]
    units = [unit, _OTHER_UNITS[unit]] if is_guess(entry) else [unit]
    signs = (1,) if found.survey.standard else (1, -1)  # some give the bottom's motion
    for (axes, oddness), sign, other in product(_axes_of(found).items(), signs, units):
        vectors = in_our_order(values, axes).T * sign * UNITS["speed"][other] / UNITS["speed"][unit]
        yield Velocity(axes, sign, other, oddness + 3 * (sign < 0) + 3 * (other != unit), vectors)


def _axes_of(dvl: Found) -> dict[str, float]:
    """Those that its titles allow, and how odd each is."""
    assert dvl.vector
    if dvl.survey.standard or dvl.vector.family == BODY:
        return {"frd": 0}
    if dvl.vector.family == EARTH:
        return {"ned": 0}
    if stated := sorted(dvl.words & set(_ODDNESS)):
        return dict.fromkeys(stated, 0)
    if dvl.words & {"earth", "world"}:
        return dict.fromkeys(("ned", "enu"), 0)
    return _ODDNESS | {"flu": -0.5} if "linear" in dvl.words else _ODDNESS  # the first as in ROS


def _set_angles(found: Found, best: Trial) -> None:
    if not found.words & _YAWS:
        return
    axes, heading = best.attitude.axes, found.feed["heading"]
    if axes == "ned":
        if not best.fits:
            heading.check("it is taken to run clockwise from north")
        return
    for entry in (found.feed.get("pitch"), heading):
        if entry and "column" in entry.value:
            scale_by(entry, -1)
    if axes == "enu":
        right_angle = math.pi / 2 / UNITS["angle"][heading.value["unit"]]
        heading.value["offset"] = round(right_angle, 9)
    heading.remarks.append(f"a yaw in {axes.upper()}; {_why(best)}")


def _set_quaternion(found: Found, best: Trial, possible: list[Trial]) -> None:
    chosen, entry = best.attitude, found.feed["quaternion"]
    entry.value["columns"] = [entry.value["columns"][at] for at in chosen.order]
    entry.value["axes"] = chosen.axes
    scale_by(entry, [1, -1, -1, -1] if chosen.inverse else 1)
    rivals = [trial.attitude.turn for trial in possible if trial.cost < best.cost + 3.5]
    if all(np.nanmean(np.append(np.abs(turn - chosen.turn), 0)) < 0.15 for turn in rivals):
        entry.remarks += [_why(best)] * best.fits
    elif "orientation" in found.words and chosen.axes == "enu":
        entry.check("the axes are taken as those of ROS")
    else:
        entry.value.pop("scale", None)
        entry.value["axes"] = (
            f"{QUESTION}ned if it turns forward-right-down into north-east-down, or enu if it "
            "turns forward-left-up into east-north-up, as in ROS"
        )


def _set_velocity(found: Found, best: Trial, possible: list[Trial], bench: Bench) -> None:
    chosen, entry = best.velocity, found.feed[_main_key(found)]
    axes, signs = chosen.axes, np.full(3, chosen.sign)
    as_it_is, reversed_z = best.sink_misfits
    mirror_fits = any(t.velocity[:2] == (_MIRRORS.get(axes), chosen.sign) for t in possible)
    if reversed_z < min(0.5 * as_it_is, 0.5):
        if mirror_fits:
            axes = _MIRRORS[axes]  # which keeps them right-handed
        else:
            signs[2] *= -1
        entry.remarks.append("the depth shows which way z points")
    if best.fits:
        entry.remarks = [remark for remark in entry.remarks if GUESSED_UNIT not in remark]
    is_mirrored = axes == "rfu" or (axes == "flu" and chosen.sign < 0)
    sides = _sides_borne_out(best, axes, bench) if is_mirrored and len(_axes_of(found)) > 1 else [1]
    if sides == [-1]:
        signs[int(axes != "rfu")] *= -1  # of the column that is sideways
    if len(sides) > 1:
        entry.check(
            f"the axes are taken as {axes} ({_AXES[axes]}). If instead the DVL is mounted turned, "
            "delete axes and any scale here, and state its mounting_deg"
        )
    elif chosen.oddness > 0:
        entry.remarks.append(_why(best))
    elif len(_axes_of(found)) > 1 and not best.fits:
        entry.check(f"the axes are taken as {axes} ({_AXES[axes]})")
    elif mirror_fits and not min(best.sink_misfits) < 0.5 * max(best.sink_misfits):
        other = _MIRRORS[axes]
        entry.check(
            f"the axes are taken as {axes} ({_AXES[axes]}), but {other} ({_AXES[other]}) fits too"
        )
    guessed = entry.value["unit"]
    for each in (found.feed[key] for key in ("velocity", "water_velocity") if key in found.feed):
        each.value["unit"] = chosen.unit if each.value["unit"] == guessed else each.value["unit"]
        scale_by(each, signs[: len(each.value["columns"])].tolist())
        each.value |= {"axes": axes} if axes != "frd" else {}
    water = found.feed.get("water_velocity") if "velocity" in found.feed else None
    if axes in EARTH_AXES:
        entry.value["north"] = _north_of(best, bench.declination_rad)
        if water:
            del found.feed["water_velocity"]  # which would be a current
    elif water and np.nansum(found.in_si("velocity") * found.in_si("water_velocity")) < 0:
        scale_by(water, -1)
        water.check("it runs against the velocity over the ground, so it is reversed")


def _sides_borne_out(best: Trial, axes: str, bench: Bench) -> list[int]:
    """The signs that the sideways velocity may have, where these axes mirror the level plane.

    In that plane, a DVL that is turned by a quarter or a half differs from them in nothing else.
    """
    as_set = 1 if axes == best.velocity.axes else -1
    trials = {
        side: bench.trial(
            best.attitude,
            best.true_north,
            best.velocity._replace(vectors=best.velocity.vectors * [[1], [side * as_set], [1]]),
            best.x_is_north,
        )
        for side in (1, -1)
    }
    kept = borne_out(list(trials.values()))
    return [side for side, trial in trials.items() if any(trial is each for each in kept)]


def _north_of(best: Trial, declination_rad: float | None) -> str:
    """Of velocities in the earth's axes: by the fixes, or else by the vehicle's nose."""
    if not declination_rad:
        return "geographic" if best.true_north else "magnetic"
    turn_rad = best.turn_rad
    if np.isnan(turn_rad):
        x, y, _ = best.velocity.vectors
        turn = best.attitude.turn * np.exp(1j * declination_rad * (not best.true_north))
        turn_rad = float(np.angle(np.nansum(turn * (x - 1j * y))))
    return "magnetic" if abs(turn_rad - declination_rad) < abs(turn_rad) else "geographic"


def _set_axes(fix: Found, best: Trial, possible: list[Trial]) -> None:
    """Of places that are titled x and y."""
    east, north = fix.feed["east"], fix.feed["north"]
    if best.fits and len({t.x_is_north for t in possible if t.cost < best.cost + 1.5}) == 1:
        if best.x_is_north:
            fix.feed["east"], fix.feed["north"] = north, east
        fix.feed["east"].remarks.append(
            "only with this column as east do the fixes fit the heading"
        )
    else:
        east.value["unit"] = (
            f"{QUESTION}{east.value['unit']}, once you have seen to it that this column runs "
            "east, and the next one north"
        )


def settle_gyro_unit(imu: Found, attitude: Found) -> None:
    """By the turns of the compass, if the title does not state it."""
    entry = imu.feed["gyro"]
    if not is_guess(entry):
        return
    bench = Bench(imu.survey.times_s, None, None, None)
    turn, steps = next(_attitudes(attitude, bench)).turn, (len(bench.times_s) - 1) // 10 * 10
    rates_rad_s = Series(imu.survey.times_s, imu.in_si("gyro")).at(bench.times_s)
    seen_rad = np.angle(turn[1:] * turn[:-1].conj())[:steps].reshape(-1, 10).sum(axis=1)
    felt_rad = (rates_rad_s[:, 1:] * np.diff(bench.times_s))[:, :steps].reshape(3, steps // 10, 10)
    felt_rad = np.linalg.norm(felt_rad.sum(axis=2), axis=0)
    if (turning := (np.abs(seen_rad) > 0.1) & (felt_rad > 0)).sum() >= 3:
        ratio = np.median(felt_rad[turning] / np.abs(seen_rad[turning]))
        if not 1 / 8 < ratio < 8:
            entry.value["unit"] = "deg_s" if ratio > 1 else "rad_s"


def settle_depth_unit(depth: Found, attitude: Found, dvl: Found, bench: Bench) -> None:
    """By the sinking that the DVL shows, if the title does not state it."""
    entry = depth.feed["depth"]
    if is_guess(entry):
        ratio = min(_possible(attitude, dvl, False, bench), key=lambda t: t.cost).sink_ratio
        for unit, unit_m in UNITS["length"].items():
            if abs(ratio * unit_m - 1) < 0.2:
                entry.value["unit"] = unit
