"""A leg's fixes, its ranges to beacons, and the vehicle's own estimate."""

import numpy as np

from auv_nav.core.samples import Array, FixKind
from auv_nav.earth.geodesy import stepped
from auv_nav.logs.formats.lsf.leg import Leg, messages_in, number_in, text_in
from auv_nav.logs.formats.lsf.sections import Sections
from auv_nav.logs.formats.messages import Messages, kept
from auv_nav.logs.formats.onboard import add_onboard
from auv_nav.logs.formats.recording import ACOUSTIC_FLOOR_M, Recording, fresh
from auv_nav.logs.notes import left_out

_TIME, _POSITION, _COURSE, _SPEED, _ACCURACY, _HDOP = 0x02, 0x04, 0x08, 0x10, 0x20, 0x80
_STANDALONE, _DIFFERENTIAL, _SIMULATED = 0, 1, 4  # the others are reckoned, or typed in
_ASKS_FOR_BEACONS = 1
_STALE_S = 60.0  # before the leg; DUNE begins a log with what it has cached


def add_satellite_fixes(leg: Leg, recording: Recording, sections: Sections) -> None:
    began_s = np.nan_to_num(leg.own("EulerAngles").time_s[:1]).sum()
    first_place = leg.own("EulerAngles").place[:1].sum()
    for label, sent in leg.measured("GpsFix").items():
        good = sent.bits("validity", _POSITION)
        good &= np.isin(sent["type"], (_STANDALONE, _DIFFERENTIAL, _SIMULATED))
        good &= ~((sent.place < first_place) & (sent.time_s < began_s - _STALE_S))
        good &= fresh(sent["utc_time"], sent["lat"], sent["lon"]) | ~sent.bits("validity", _TIME)
        fixes = sent.where(good)
        if not (fixes and (section := sections.of("fix", label))):
            continue
        recording.add(
            section,
            leg.name,
            fixes.time_s,
            lat_rad=fixes["lat"],
            lon_rad=fixes["lon"],
            kind=np.where(fixes["type"] == _DIFFERENTIAL, FixKind.DGPS, FixKind.GPS),
            hdop=kept(fixes["hdop"], fixes.bits("validity", _HDOP)),
            sigma_m=kept(fixes["hacc"], fixes.bits("validity", _ACCURACY)),
        )
        moving = fixes.where(fixes.bits("validity", _SPEED))
        course_rad = kept(moving["cog"], moving.bits("validity", _COURSE))
        fields = {"speed_m_s": moving["sog"], "course_rad": course_rad}
        recording.add(section, leg.name, moving.time_s, stream="course", **fields)
        if (mast_m := leg.number("Distance Between GPS and CG")) > 0:
            recording.imply(section, position_m=[0.0, 0.0, -mast_m])


def add_acoustic_fixes(leg: Leg, recording: Recording, sections: Sections) -> None:
    """Only those of this vehicle, whoever sent them. The older message names it by its number."""
    sent, name = leg.packets["UsblFixExtended"], leg.vehicle_name()
    decoded = leg.packets.decoded(sent)
    columns = {k: np.array([number_in(d, k) for d in decoded]) for k in ("lat", "lon", "accuracy")}
    ours = np.array([bool(name) and text_in(d, "target") == name for d in decoded], bool)
    older = leg.packets["UsblFix"]
    fixes = sent.having(**columns).where(ours) or older.where(older["target"] == leg.system)
    fixes = fixes.where(fresh(fixes["lat"], fixes["lon"]))
    if sent and not name:
        recording.notes.append(
            f"{leg.name}: its USBL fixes were left out, as the log does not say which vehicle it "
            "is of. Copy the vehicle's Config.ini beside it, which has the name"
        )
    if fixes and (section := sections.of("fix", "USBL")):
        recording.add(
            section,
            leg.name,
            fixes.time_s,
            lat_rad=fixes["lat"],
            lon_rad=fixes["lon"],
            kind=FixKind.USBL,
            sigma_m=kept(fixes["accuracy"], fixes["accuracy"] > 0),
        )
        recording.imply(section, min_sigma_m=ACOUSTIC_FLOOR_M)


def add_ranges(leg: Leg, recording: Recording, sections: Sections) -> None:
    """A range gives its beacon's number in the list that was then in force."""
    ranges, sent = leg.own("LblRange") or leg.own("LblRangeAcceptance"), leg.own("LblConfig")
    if not ranges:
        return
    decoded = leg.packets.decoded(sent)
    told = np.array([number_in(each, "op") != _ASKS_FOR_BEACONS for each in decoded], bool)
    lists = [messages_in(each, "beacons") for each, own in zip(decoded, told, strict=True) if own]
    unplaced = 0
    for number, each in sorted(ranges.split("id").items()):
        in_force = np.maximum(np.searchsorted(sent.place[told], each.place) - 1, 0)
        beacons = np.array([_beacon(listed, number) for listed in lists or [[]]])[in_force]
        placed = np.isfinite(beacons).all(axis=1) & beacons[:, :2].any(axis=1)
        unplaced += int((~placed).sum())
        if placed.any() and (section := sections.of("range", f"beacon {number}")):
            fields = dict(zip(("lat_rad", "lon_rad", "depth_m"), beacons[placed].T, strict=True))
            each = each.where(placed)
            recording.add(section, leg.name, each.time_s, range_m=each["range"], **fields)
    if unplaced:
        recording.notes.append(
            f"{leg.name}: {left_out(unplaced, 'range', 'to beacons of unknown position')}"
        )


def _beacon(listed: list[dict], number: int) -> Array:
    beacon = listed[number] if 0 <= number < len(listed) else {}
    return np.array([number_in(beacon, name) for name in ("lat", "lon", "depth")])


def add_estimate(leg: Leg, recording: Recording) -> None:
    """It counts from a point that is zero until a first fix."""
    states = leg.by_entity("EstimatedState")
    state = states.get("Navigation", next(iter(states.values()), Messages()))
    state = state.where((state["lat"] != 0) | (state["lon"] != 0))
    lat_rad, lon_rad = stepped(state["lat"], state["lon"], state["x"], state["y"])
    depth_m = kept(state["depth"], state["depth"] != -1)
    angles_rad = state.vector("phi", "theta", "psi")
    add_onboard(recording, leg.name, state.time_s, (lat_rad, lon_rad), depth_m, angles_rad)
