"""First column maps for users' own tables, from their titles and their values.

A guess is marked "check". What the file cannot tell, and the track depends on, is a question that
the user must answer before the map can be used.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from auv_nav.earth.magnetic import declination
from auv_nav.earth.seawater import PA_PER_DBAR
from auv_nav.errors import InputError
from auv_nav.logs.stamps import DATED_S
from auv_nav.logs.tables.drafting import positions, sensors, speeds, titles
from auv_nav.logs.tables.drafting.clocks import draft_clocks
from auv_nav.logs.tables.drafting.conventions import settle, settle_depth_unit, settle_gyro_unit
from auv_nav.logs.tables.drafting.sensors import SATELLITES, Found
from auv_nav.logs.tables.drafting.survey import Entry, Feed, Survey
from auv_nav.logs.tables.drafting.trials import Bench, Series
from auv_nav.vehicle.tables import QUESTION

_TRUTH = titles.words_in("truth groundtruth gt reference mocap")
_OTHERS = titles.words_in(  # names of tables that hold no readings of the vehicle's
    "waypoint waypoints setpoint setpoints cmd command commands plan planned goals ship weather"
)
_FINDERS = (
    *(sensors.imu, sensors.mag, sensors.attitude, speeds.dvl, speeds.speed),
    *(sensors.depth, sensors.pressure, sensors.ctd, positions.fix),
)
_DEEP_M = 1.0  # at which no antenna is above the water


@dataclass
class Section:
    survey: Survey
    time: Entry | None
    feeds: dict[str, Feed] = field(default_factory=dict)  # by sensor

    def content(self) -> dict[str, Any]:
        where = {"file": self.survey.path.name, "sheet": self.survey.sheet}
        feeds = {name: {k: e.value for k, e in feed.items()} for name, feed in self.feeds.items()}
        return {**where, "time": self.time and self.time.value, **feeds}


@dataclass
class Draft:
    sections: list[Section] = field(default_factory=list)
    settings: dict[str, Entry] = field(default_factory=dict)  # by dotted key
    notes: list[str] = field(default_factory=list)


def draft_maps(surveys: Sequence[Survey], stated: Collection[str] = ()) -> Draft:
    """`stated` are the settings that the user has given, by dotted key in lower case."""
    # What every name has tells no table from another.
    shared = set.intersection(*(survey.context for survey in surveys)) if surveys else set()
    if len({survey.layout.titles for survey in surveys}) < 2:
        shared &= _OTHERS | _TRUTH
    for survey in surveys:
        survey.context -= shared
    with np.errstate(all="ignore"):  # the values may be anything
        clocks = draft_clocks(surveys, [_extent_m(survey) for survey in surveys])
        draft = Draft([Section(survey, clocks.get(survey)) for survey in surveys])
        series = _in_series([survey for survey in surveys if survey in clocks])
        chosen = _chosen([found for survey in series for found in _sensors_in(survey)], draft)
        _hold_against_each_other(chosen, draft)
    for section in draft.sections:
        for found in chosen:
            if section.survey in series[found.survey]:
                section.feeds[found.name] = found.feed
        if not section.time:
            section.feeds = {found.kind: found.feed for found in _sensors_in(section.survey)}
    for found in (found for found in chosen if not found.survey.standard and found.name != "truth"):
        draft.settings |= {f"{found.name}.{key}": entry for key, entry in found.settings.items()}
    draft.settings = {key: e for key, e in draft.settings.items() if key.lower() not in stated}
    draft.sections = [section for section in draft.sections if not section.survey.standard]
    return draft


def _sensors_in(survey: Survey) -> Iterator[Found]:
    if survey.context & _OTHERS:
        return
    for finder in _FINDERS:
        try:
            if found := finder(survey):
                yield found
        except InputError:
            continue  # its cells are not what its titles promise


def _extent_m(survey: Survey) -> float:
    try:
        way_m = positions.way_of(found)[0] if (found := positions.fix(survey)) else np.empty(0)
    except InputError:
        return 0.0
    if not len(way_m := way_m[np.isfinite(way_m)]):
        return 0.0
    return float(np.hypot(*(np.ptp(np.percentile(p, (2, 98))) for p in (way_m.real, way_m.imag))))


def _span_s(survey: Survey) -> tuple[float, float]:
    first_s, last_s = np.nanpercentile(survey.times_s, (5, 95))
    return first_s, last_s


def _overlap(one: Survey, other: Survey) -> bool:
    (first_s, last_s), (other_first_s, other_last_s) = _span_s(one), _span_s(other)
    return first_s <= other_last_s and other_first_s <= last_s


def _in_series(surveys: list[Survey]) -> dict[Survey, list[Survey]]:
    """The files of a split log are judged as one table."""
    groups: list[list[Survey]] = []
    for survey in surveys:
        for group in groups:
            alike = (group[0].layout.titles, group[0].standard) == (survey.layout.titles, False)
            named = {w for w in group[0].context ^ survey.context if len(w) > 1 and not w.isdigit()}
            if alike and not (named or survey.standard or any(_overlap(survey, s) for s in group)):
                group.append(survey)
                break
        else:
            groups.append([survey])
    return {_joined(group): group for group in groups}


def _joined(group: list[Survey]) -> Survey:
    if len(group) == 1:
        return group[0]
    whole = Survey(group[0].path, [part for survey in group for part in survey.parts])
    whole.context, whole.times_s = group[0].context, np.concatenate([s.times_s for s in group])
    return whole


def _chosen(candidates: list[Found], draft: Draft) -> list[Found]:
    """Of those that give the same, the best: two columns of one sensor must not count twice."""
    fixes = [found for found in candidates if found.kind == "fix"]
    for found in fixes:
        said = found.survey.context & _TRUTH
        if "truth" in said or (said and len(fixes) > 1):
            found.name = "truth"
            found.feed = {k: e for k, e in found.feed.items() if k not in ("kind", "hdop", "held")}
    scoring = [found.survey for found in fixes if found.name == "truth"]
    by_kind: dict[str, list[Found]] = defaultdict(list)
    for found in sorted(candidates, key=lambda found: (not found.survey.standard, -found.merit)):
        if found.survey in scoring or "onboard" in found.survey.context:
            continue
        kept = by_kind[found.kind]
        if all(_is_another(found, other) for other in kept):
            found.name = f"{found.kind}_{len(kept) + 1}" if kept else found.kind
            found.name = (
                found.survey.path.name.partition(".")[0].lower()
                if found.survey.standard
                else found.name
            )
            kept.append(found)
    if by_kind["depth"]:
        by_kind["depth"] = [
            f for f in by_kind["depth"] if not _is_of_the_bed(f, by_kind["fix"], draft)
        ]
    for spare, main in (("pressure", "depth"), ("speed", "dvl")):
        if by_kind[main]:
            by_kind[spare] = [f for f in by_kind[spare] if f.survey.standard or "rpm" in f.feed]
            for found in by_kind[spare]:
                found.feed.pop("speed", None)
    for mag in by_kind["mag"]:
        for imu in by_kind["imu"]:
            if "axes" in imu.feed["gyro"].value:
                mag.feed["field"].value["axes"] = imu.feed["gyro"].value["axes"]
                mag.feed["field"].check("its axes are taken as the IMU's")
    truths = [found for found in fixes if found.name == "truth"]
    return [*(found for kept in by_kind.values() for found in kept), *truths[:1]]


def _is_another(found: Found, kept: Found) -> bool:
    """A further sensor, and not another copy of the readings or an estimate made from them."""
    if not _overlap(found.survey, kept.survey) and found.kind != "fix":
        return True
    if found.survey.standard or found.survey.layout.titles == kept.survey.layout.titles:
        return found.kind != "fix" or found.survey.standard or found.merit >= kept.merit
    if found.kind == "attitude":
        return (
            len(found.feed) < 3
            and "quaternion" not in {*found.feed, *kept.feed}
            and not set(found.feed) & set(kept.feed)
        )
    named = (found.words | found.survey.context) & (SATELLITES | {"usbl", "lbl"})
    return found.kind == "fix" and bool(named) and not any(e.is_open for e in found.feed.values())


def _is_of_the_bed(depth: Found, fixes: list[Found], draft: Draft) -> bool:
    """A receiver that has a fix is at the surface, so a depth at that time is the water's."""
    fix = next((found for found in fixes if "kind" not in found.feed), None)
    if depth.survey.standard or not fix or fix.survey.standard:
        return False
    try:
        way_m, depth_m = positions.way_of(fix)[0], depth.in_si("depth")
    except InputError:
        return False
    rows = np.flatnonzero(np.isfinite(way_m))
    rows = rows[np.diff(way_m[rows], prepend=np.nan) != 0]
    at_fixes_m = Series(depth.survey.times_s, depth_m).at(fix.survey.times_s[rows])[0]
    if len(at_fixes_m := at_fixes_m[np.isfinite(at_fixes_m)]) < 10:
        return False
    least_m, most_m = np.percentile(at_fixes_m, (5, 95))
    # A gauge with a wrong zero reads the same at every fix, and more between them.
    zero_is_off = most_m - least_m < 0.5 and np.nanpercentile(depth_m, 95) > most_m + 0.5
    if least_m < _DEEP_M or zero_is_off:
        return False
    if (fix.words | fix.survey.context) & SATELLITES or "hdop" in fix.feed:
        title = depth.feed["depth"].value["column"]
        draft.notes.append(
            f"'{title}' in {depth.survey.name} is taken as the water's depth, not the vehicle's, "
            f"as it reads {least_m:.1f} m or more while satellite fixes come. So the draft does "
            "not use it"
        )
        return True
    fix.feed["kind"] = Entry(
        {
            "value": f"{QUESTION}usbl if these places were measured under water; if they are a "
            "receiver's, gps, and delete the depth, which is then the water's"
        }
    )
    return False


def _hold_against_each_other(chosen: list[Found], draft: Draft) -> None:
    first = {found.name: found for found in chosen}
    compasses = [
        f for f in chosen if f.kind == "attitude" and {"heading", "quaternion"} & set(f.feed)
    ]
    fix, way, depth, declination_rad = first.get("fix"), None, None, None
    try:
        if fix:
            way_m, place_rad = positions.way_of(fix)
            way = Series(fix.survey.times_s, way_m)
            declination_rad = place_rad and _declination_rad(fix.survey, place_rad, chosen, draft)
        for kind, to_m in (("pressure", 1 / PA_PER_DBAR), ("depth", 1.0)):
            if gauge := first.get(kind):
                depth = Series(gauge.survey.times_s, to_m * gauge.in_si(kind))
        if compasses and (dvl := first.get("dvl")) and (gauge := first.get("depth")):
            bench = Bench(dvl.survey.times_s, way, depth, declination_rad)
            settle_depth_unit(gauge, compasses[0], dvl, bench)
            depth = Series(gauge.survey.times_s, gauge.in_si("depth"))
        for imu in (found for found in chosen if found.kind == "imu" and compasses):
            settle_gyro_unit(imu, compasses[0])
    except InputError:
        pass  # reading the log will name the line
    dvls = [found for found in chosen if found.kind == "dvl"]
    pairs = [(next(iter(compasses), None), next(iter(dvls), None), fix)]
    pairs += [(None, dvl, None) for dvl in dvls[1:]]
    pairs += [(compass, None, None) for compass in compasses[1:]]
    pairs += [(None, None, f) for f in chosen if f.kind == "fix" and f is not fix and f.vector]
    for compass, dvl, placed in pairs:
        if not (lead := dvl or compass or placed):
            continue
        try:
            settle(compass, dvl, placed, Bench(lead.survey.times_s, way, depth, declination_rad))
        except InputError:
            continue


def _declination_rad(
    survey: Survey, place_rad: tuple[float, float], chosen: list[Found], draft: Draft
) -> float:
    time_s = float(np.nanmedian(survey.times_s))
    if time_s > DATED_S:
        return declination(*place_rad, time_s).east_rad
    east_rad = declination(*place_rad, survey.path.stat().st_mtime).east_rad
    if any(found.kind in ("attitude", "mag") and "north" not in found.settings for found in chosen):
        remark = (
            "check: the log has no date, so this is for the day when the file was saved; delete "
            "this line once the times have a date"
        )
        draft.settings["compass.declination_deg"] = Entry(
            round(float(np.degrees(east_rad)), 2), [remark]
        )
    return east_rad
