"""A Slocum's segments as one log, with the settings that make it that glider."""

import cmath
import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.earth.magnetic import declination
from auv_nav.errors import InputError, listed, with_notes
from auv_nav.logs.formats.base import Request
from auv_nav.logs.formats.recording import ONBOARD, Recording
from auv_nav.logs.formats.slocum import flight
from auv_nav.logs.formats.slocum.readings import WANTED, Current, Readings, Samples
from auv_nav.logs.formats.slocum.segments import Segments
from auv_nav.logs.log import Log

_COMPASS = ("m_heading", "m_pitch")
_SPARE_DEPTHS = ("science depth", "science depth as told to the flight computer")
_Found = dict[str, list[tuple[str, Samples]]]  # by section: each file's name and samples


def read_segments(request: Request) -> Log:
    segments, recording = Segments(request.files, WANTED), Recording()
    found: _Found = defaultdict(list)
    compass_s: dict[str, list[Array]] = {name: [] for name in _COMPASS}
    currents: list[Current] = []
    with_ctd = set()  # the flight computer is told only some of the CTD's readings
    for part in segments.parts(request.progress):
        readings = Readings(part)
        own = {_SPARE_DEPTHS[part.is_flight]: readings.science_depth()}
        if not part.is_flight or part.segment not in with_ctd:
            own["ctd"] = readings.ctd()
            with_ctd |= {part.segment} if len(own["ctd"]["time_s"]) else set()
        if part.is_flight:
            own |= {
                "attitude": readings.attitude(),
                "depth": readings.depth(),
                "pump": readings.pump(),
                "fix": readings.fix(),
                "speed": readings.thruster(),
                ONBOARD: readings.onboard(),
            }
            currents += readings.currents()
            for name in _COMPASS:
                compass_s[name].append(readings.times_s(name))
        for section, samples in own.items():
            if len(samples["time_s"]):
                found[section].append((part.file.name, samples))
    _choose(found)
    unread = [f"{_names(files)}: {why}" for why, files in segments.unread.items()]
    if unread and not found.keys() - {"ctd"}:
        raise InputError("\n".join(unread))
    recording.notes += [f"{text}; it is left out" for text in unread]
    recording.notes += [f"{_names(files)}: {loss}" for loss, files in segments.losses.items()]
    if lacks := _lacks(compass_s):
        recording.notes += lacks
        found.pop("attitude", None)  # which is then only what the glider held from earlier
    if not found.keys() - {ONBOARD}:
        problem = "it is a Slocum's log, but with no reading of attitude, depth or position"
        raise InputError(with_notes(f"{request.path}: {problem}", recording.notes))
    for section, sources in found.items():
        for source, samples in sources:
            recording.add(section, source, **samples)
    flown = {section: [samples for _, samples in found[section]] for section in flight.SECTIONS}
    flight.imply(recording, request.vehicle, flown, compass_s)
    log = recording.log(request)
    log.onboard_currents = _from_true_north(currents, log)
    return log


def _choose(found: _Found) -> None:
    """The CTD's depth serves for want of another. A thruster that never ran is no sensor."""
    for name in _SPARE_DEPTHS:
        if spare := found.pop(name, None):
            found.setdefault("depth", spare)
    if not any(samples["speed_m_s"].any() for _, samples in found.get("speed", ())):
        found.pop("speed", None)


def _names(files: list[Path]) -> str:
    return listed((file.name for file in files), 1)


def _lacks(compass_s: dict[str, list[Array]]) -> list[str]:
    if not compass_s[_COMPASS[0]]:
        return [
            "only the science computer's files were read, which have no attitude and no fixes. Put "
            "the flight computer's .dbd or .sbd files beside them"
        ]
    if unheard := [name for name, times_s in compass_s.items() if not any(map(len, times_s))]:
        return [
            f"the log has no new reading of {' or '.join(unheard)}, which the track needs. Either "
            "the compass was off, or the glider's sbdlist.dat leaves it out; then use the .dbd "
            "files, which have it"
        ]
    return []


def _from_true_north(currents: list[Current], log: Log) -> list[tuple[float, float, float]]:
    places = log.streams.get("fix", log.onboard)
    times_s, turned = places["time_s"].copy(), []
    for time_s, magnetic_m_s, east_rad in currents:
        if math.isnan(east_rad) and len(places):
            place = places[min(int(np.searchsorted(times_s, time_s)), len(places) - 1)]
            east_rad = declination(place["lat_rad"], place["lon_rad"], place["time_s"]).east_rad
        true_m_s = magnetic_m_s * cmath.rect(1, east_rad)
        if cmath.isfinite(true_m_s + time_s):
            turned.append((float(time_s), float(true_m_s.real), float(true_m_s.imag)))
    return sorted(turned)
