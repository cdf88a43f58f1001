"""From the dives in ArduSub's files to one log."""

from collections.abc import Iterable

import numpy as np

from auv_nav.logs.formats.ardusub import TLOG
from auv_nav.logs.formats.ardusub.dive import Dive
from auv_nav.logs.formats.ardusub.dvl import add_dvl
from auv_nav.logs.formats.ardusub.from_bin import read_bin
from auv_nav.logs.formats.ardusub.from_tlog import read_tlog
from auv_nav.logs.formats.ardusub.gauge import add_gauge
from auv_nav.logs.formats.ardusub.receivers import add_fixes, valid_fixes
from auv_nav.logs.formats.base import Request
from auv_nav.logs.formats.messages import typical
from auv_nav.logs.formats.onboard import add_onboard, off_the_map
from auv_nav.logs.formats.recording import Recording, numbered
from auv_nav.logs.log import Log

_SLOWEST_IMU_S = 0.06  # between samples that can be integrated
_GYRO_BIAS_DEG_H = 1800.0  # it is zeroed when it starts, and then warms up in the hull
_HEADING_SIGMA_DEG, _NO_COMPASS_SIGMA_DEG = 10.0, 60.0  # the compass sits among the thrusters
_RESTARTED = (
    "the autopilot was restarted before it, and the log does not say how long it was off or how "
    "far the vehicle was moved, so the track may be out from there on. Replay each file by itself"
)


def read_logs(request: Request) -> Log:
    recording = Recording()
    with np.errstate(all="ignore"):  # a damaged number may be anything
        dives = _dives(request, recording.notes)
        numbers = sorted(
            {i for d in dives for i, each in d.receivers.items() if len(valid_fixes(each))}
        )
        for dive in dives:
            _add_inertial(dive, recording)
            _add_attitude(dive, recording, placed=bool(numbers))
            add_dvl(dive, recording)
            _imply_position(dive, recording, "dvl", "VISO_POS_")
            gauge = add_gauge(dive, recording)
            for place, i in enumerate(numbers):
                section = numbered("fix", place)
                add_fixes(dive, i, section, gauge, recording)
                _imply_position(dive, recording, section, f"GPS{i + 1}_POS_", f"GPS_POS{i + 1}_")
        _add_estimates(dives, recording, placed=bool(numbers))
    log = recording.log(request)
    log.doubts += [note for note in log.notes if note.endswith(_RESTARTED)]
    return log


def _dives(request: Request, notes: list[str]) -> list[Dive]:
    """A .tlog tells of the same dive as a .BIN beside it, at lower rates."""
    tlogs = [file for file in request.files if TLOG.fullmatch(file.name)]
    bins = [file for file in request.files if not TLOG.fullmatch(file.name)]
    dives = [read_bin(file, notes, progress) for file, progress in request.each_file(bins)]
    if tlogs and not any(dive.attitude for dive in dives):
        _left_out((file.name for file in bins), "it has no attitude", notes)
        return [read_tlog(file, notes, progress) for file, progress in request.each_file(tlogs)]
    _left_out((file.name for file in tlogs), "a .BIN holds more", notes)
    if any(dive.dated for dive in dives):
        _left_out((d.name for d in dives if not d.dated), "it has no date, unlike the rest", notes)
        return [dive for dive in dives if dive.dated]
    notes.append(
        "the log has no date, so its times count from when the autopilot started, and are shown as "
        "of 1970"
    )
    _put_in_a_row(dives, notes)
    return dives


def _left_out(names: Iterable[str], reason: str, notes: list[str]) -> None:
    notes += [f"{name} was not read, as {reason}; to read it, name the file" for name in names]


def _put_in_a_row(dives: list[Dive], notes: list[str]) -> None:
    """A restart is taken to follow at once on the end of the file before."""
    shift_s = end_s = 0.0
    for dive in dives:
        times_s = np.concatenate([messages.time_s for messages in dive.series()])
        if typical(times_s, 0.001) + shift_s < end_s:
            shift_s = end_s
            notes.append(f"{dive.name}: {_RESTARTED}")
        for messages in dive.series():
            messages.time_s = messages.time_s + shift_s
        end_s = np.fmax(end_s, typical(times_s, 0.999) + shift_s)


def _imply_position(dive: Dive, recording: Recording, section: str, *prefixes: str) -> None:
    """All zeros is the default, and says nothing."""
    position_m = [dive.parameter(*(p + axis for p in prefixes), default=0.0) for axis in "XYZ"]
    if any(position_m):
        recording.imply(section, position_m=np.round(position_m, 3))


def _is_used(dive: Dive, prefix: str, i: int) -> bool:
    return dive.parameter(f"{prefix}{i + 1 if i else ''}") != 0


def _add_inertial(dive: Dive, recording: Recording) -> None:
    """The autopilot has calibrated these, and turned them into the body's axes but for its trim."""
    for i, imu in dive.imus.items():
        section, warm = numbered("imu", i), imu.where(np.isfinite(imu["temperature_C"]))
        gyro_rad_s, accel_m_s2 = imu["gyro_rad_s"], imu["accel_m_s2"]
        recording.add(
            section, dive.name, imu.time_s, gyro_frd_rad_s=gyro_rad_s, accel_frd_m_s2=accel_m_s2
        )
        recording.add(
            section,
            dive.name,
            warm.time_s,
            stream="imu_temperature",
            temperature_C=warm["temperature_C"],
        )
        recording.imply(section, gyro_bias_deg_h=_GYRO_BIAS_DEG_H)
        _imply_position(dive, recording, section, f"INS_POS{i + 1}_")
        _imply_use(dive, recording, section, _is_used(dive, "INS_USE", i))
        if dive.attitude and typical(np.diff(imu.time_s)) > _SLOWEST_IMU_S:
            recording.set_aside(section, "it is logged too seldom to follow a turn")
    compasses = {numbered("mag", i): i for i in dive.compasses}
    for section, i in compasses.items():
        compass = dive.compasses[i]
        recording.add(section, dive.name, compass.time_s, field_frd_T=compass["field_T"])
        _imply_use(dive, recording, section, _is_used(dive, "COMPASS_USE", i))
    if dive.attitude:
        recording.follow_attitude(*compasses)


def _imply_use(dive: Dive, recording: Recording, section: str, used: bool) -> None:
    trim_deg = np.degrees([dive.parameter(f"AHRS_TRIM_{axis}", default=0.0) for axis in "XY"])
    if trim_deg.any():
        recording.imply(section, mounting_deg=[*trim_deg.round(3), 0.0])
    if not used:
        recording.set_aside(section, "the autopilot does not use it")


def _add_attitude(dive: Dive, recording: Recording, placed: bool) -> None:
    """The autopilot adds a declination that it was given, or that it finds once it has a place."""
    roll_rad, pitch_rad, heading_rad = dive.attitude["angles_rad"].reshape(-1, 3).T
    recording.add(
        "attitude",
        dive.name,
        dive.attitude.time_s,
        roll_rad=roll_rad,
        pitch_rad=pitch_rad,
        heading_rad=heading_rad,
    )
    recording.imply("attitude", heading_sigma_deg=_HEADING_SIGMA_DEG)
    placed |= bool(dive.estimate["lat_deg"].any())
    if dive.parameter("COMPASS_DEC", default=0) or (placed and dive.parameter("COMPASS_AUTODEC")):
        recording.imply("attitude", north="geographic")
    used = [_is_used(dive, "COMPASS_USE", i) for i, each in dive.compasses.items() if len(each)]
    if dive.parameter("COMPASS_ENABLE") == 0 or (used and not any(used)):
        recording.imply("attitude", heading_sigma_deg=_NO_COMPASS_SIGMA_DEG)
        recording.notes.append(
            "the autopilot uses no compass, so its heading may not count from north, and the whole "
            "track may be turned until fixes under way correct it"
        )


def _add_estimates(dives: list[Dive], recording: Recording, placed: bool) -> None:
    placed |= any(dive.estimate["lat_deg"].any() for dive in dives)
    for dive in dives:
        own = dive.estimate.where(dive.estimate["lat_deg"] != 0) if placed else dive.local_estimate
        if placed:
            place_rad = np.radians(own["lat_deg"]), np.radians(own["lon_deg"])
        elif recording.has("dvl"):
            place_rad = off_the_map(own["north_m"], own["east_m"], recording)
        else:  # nothing moves it
            continue
        angles_rad = own.beside(dive.attitude, dive.attitude["angles_rad"].reshape(-1, 3), 0.5)
        add_onboard(recording, dive.name, own.time_s, place_rad, own["depth_m"], angles_rad)
