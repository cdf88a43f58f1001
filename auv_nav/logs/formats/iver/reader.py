"""An Iver's columns as samples. Each line holds the latest reading of every sensor."""

from typing import Any

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.earth.frames import down_in_body, wrap
from auv_nav.logs.formats import local_time
from auv_nav.logs.formats.base import Request
from auv_nav.logs.formats.iver import deviation, is_header
from auv_nav.logs.formats.recording import ONBOARD, Recording, fresh
from auv_nav.logs.formats.survey_text import Columns, read_columns
from auv_nav.logs.log import Log

_VELOCITY = "(dvl)?({0}(speed|vel|velocity)|(speed|vel|velocity){0})|dvlv{0}"  # of an axis
_WANTED = (
    "latitude|longitude|time|date|numberofsats|hdop|gps.*|c(magnetic|true)heading|dfsdepth"
    "|(pitch|roll)angle|motorspeedcmd|dvl(altitude|fixtype)|temperature|salinity|tempc|salppt"
    f"|{_VELOCITY.format('[xyz]')}"
)
_LEAST_SATELLITES, _WORST_HDOP = 3, 50.0  # with no fix, the HDOP is 99.99
_AWASH_M = 1.0  # any deeper, and its mast is under water
_NO_SPEED_M_S, _NO_LENGTH_M = 20.0, 300.0  # 99.99, 999.99 and 9999.99 mark a missing value
_WATER_LOCK, _BOTTOM_LOCK = 1, 2
# The command runs from 0 to 255. The propeller's rate is not logged, so its steps stand for it.
_STOPPED, _RPM_PER_STEP = 128, 10.0
_M_S_PER_RPM, _SPEED_SIGMA = 1.8e-3, 0.3  # it makes 2 to 2.5 knots at half of full ahead


def read_logs(request: Request) -> Log:
    recording, compass = Recording(), [np.zeros((2, 0))]
    zone = request.vehicle.origin.time_zone
    for done, file in enumerate(request.files):
        for columns in read_columns(file, is_header, _WANTED, recording.notes):
            stamps = columns.text("date"), columns.text("time")
            time_s = local_time.written_s(*stamps, file, recording.notes)
            if zone:
                time_s = local_time.in_utc_s(time_s, local_time.zone_named(zone))
            lines = _Lines(columns, time_s, recording)
            lines.add_all()
            compass.append(lines.deviations_rad())
        request.progress((done + 1) / len(request.files))
    if not zone:
        recording.remark(
            "the vehicle's clock is taken as UTC, which only affects the track's times; if it kept "
            f"local time, set {local_time.SETTING}"
        )
    if table_deg := deviation.table_deg(*np.concatenate(compass, axis=1)):
        recording.imply("attitude", deviation_deg=table_deg)
    recording.imply("speed", m_s_per_rpm=_M_S_PER_RPM, scale_sigma=_SPEED_SIGMA)
    recording.imply("attitude_2", north="geographic")
    recording.imply("dvl", rescale=False)  # the vehicle knows the sound speed
    return recording.log(request)


class _Lines:
    def __init__(self, columns: Columns, time_s: Array, recording: Recording) -> None:
        self._columns, self._time_s, self._recording = columns, time_s, recording
        self._depth_m = _below(_NO_LENGTH_M, columns.measured("dfsdepth", "length", "m"))
        self._roll_rad, self._pitch_rad = self._angle("rollangle"), self._angle("pitchangle")

    def add_all(self) -> None:
        columns = self._columns
        tilt = {"roll_rad": self._roll_rad, "pitch_rad": self._pitch_rad}
        magnetic_rad, true_rad = self._angle("cmagneticheading"), self._angle("ctrueheading")
        if np.nan_to_num(magnetic_rad).any() or not np.nan_to_num(true_rad).any():
            self._add("attitude", np.isfinite(magnetic_rad), **tilt, heading_rad=magnetic_rad)
        else:
            self._add("attitude_2", np.isfinite(true_rad), **tilt, heading_rad=true_rad)
        self._add("depth", np.isfinite(self._depth_m), depth_m=self._depth_m)
        # Its `Vehicle Speed` is the GPS's at the surface, and its own guess under water.
        command = columns.numbers("motorspeedcmd")
        rpm = _RPM_PER_STEP * (command - _STOPPED)
        self._add("speed", (command >= 0) & (command < 2 * _STOPPED), rpm=rpm)
        place = {"lat_rad": self._angle("latitude"), "lon_rad": self._angle("longitude")}
        placed = (np.abs(place["lat_rad"]) <= np.pi / 2) & (np.abs(place["lon_rad"]) <= np.pi)
        placed &= (place["lat_rad"] != 0) | (place["lon_rad"] != 0)
        self._add(ONBOARD, placed, **place, **tilt, depth_m=self._depth_m, heading_rad=true_rad)
        hdop = columns.numbers("hdop")
        self._add("fix", placed & self._has_fix(), **place, hdop=np.where(hdop > 0, hdop, np.nan))
        self._add_water()
        self._add_dvl()

    def deviations_rad(self) -> Array:
        """The compass's readings, and what the vehicle added to them beyond the declination."""
        magnetic_rad = self._angle("cmagneticheading")
        added_rad = self._angle("ctrueheading") - magnetic_rad - self._angle("gpsmagneticvariation")
        known = np.isfinite(added_rad)
        return np.array([magnetic_rad[known], wrap(added_rad[known])])

    def _angle(self, key: str) -> Array:
        return _below(2.1 * np.pi, self._columns.measured(key, "angle", "deg"))

    def _add(self, section: str, rows: Array, **fields: Any) -> None:
        fields = {name: values[rows] for name, values in fields.items()}
        self._recording.add(section, self._columns.file.name, self._time_s[rows], **fields)

    def _has_fix(self) -> Array:
        """Without a fix the position runs on by dead reckoning, and the GPS's velocity is held.

        That is so for some seconds after the count of satellites has come back, too.
        """
        columns = self._columns
        speed, course = columns.numbers("gpsspeed"), columns.numbers("gpstrueheading")
        held = ~fresh(speed, course) & (speed > 0)
        satellites = columns.find("numberofsats")
        seen = (columns.numbers(satellites) >= _LEAST_SATELLITES) | (satellites is None)
        seen &= ~((columns.numbers("hdop") > _WORST_HDOP) | (self._depth_m > _AWASH_M))
        # Where most lines repeat it, the log is only faster or coarser than the receiver.
        return seen & ~held if 2 * (seen & held).sum() < seen.sum() else seen

    def _add_water(self) -> None:
        """From the vehicle's own columns, or else from an EcoMapper's sonde."""
        for temperature, salinity in (("temperature", "salinity"), ("tempc", "salppt")):
            temperature_C = self._columns.measured(temperature, "temperature", "C")
            salinity_psu = self._columns.numbers(salinity)
            rows = (np.abs(temperature_C - 20) < 25) & (salinity_psu >= 0) & (salinity_psu < 60)
            if (rows := rows & ((temperature_C != 0) | (salinity_psu != 0))).any():
                self._add("ctd", rows, temperature_C=temperature_C, salinity_psu=salinity_psu)
                return

    def _add_dvl(self) -> None:
        columns = self._columns
        keys = [columns.find(_VELOCITY.format(axis)) for axis in "xyz"]
        forward, starboard, down = (
            _below(_NO_SPEED_M_S, columns.measured(key, "speed", "m_s")) for key in keys
        )
        if not np.nan_to_num(forward + starboard).any():
            return
        if not keys[2]:
            down = self._down_m_s(forward, starboard)
            self._recording.imply("dvl", noise_m_s=0.05)
        self._recording.remark(
            "the DVL's X and Y are taken as forward and starboard"
            + ", and its Z from the change of depth" * (not keys[2])
        )
        lock = columns.numbers("dvlfixtype")
        lock = lock if columns.find("dvlfixtype") else np.full(len(lock), _BOTTOM_LOCK)
        velocity_m_s = np.column_stack([forward, starboard, down])
        self._add(
            "dvl",
            np.ones(len(lock), bool),
            ground_frd_m_s=np.where((lock == _BOTTOM_LOCK)[:, None], velocity_m_s, np.nan),
            water_frd_m_s=np.where((lock == _WATER_LOCK)[:, None], velocity_m_s, np.nan),
            altitude_m=_below(_NO_LENGTH_M, columns.measured("dvlaltitude", "length", "m")),
        )

    def _down_m_s(self, forward_m_s: Array, starboard_m_s: Array) -> Array:
        """That with which it sinks as the gauge says."""
        steps_s = np.diff(self._time_s, prepend=np.nan)
        sink_m_s = np.diff(self._depth_m, prepend=np.nan) / np.where(steps_s > 0, steps_s, np.nan)
        x, y, z = down_in_body(self._roll_rad, self._pitch_rad)
        return (sink_m_s - x * forward_m_s - y * starboard_m_s) / np.where(z > 0.2, z, np.nan)


def _below(limit: float, values: Array) -> Array:
    return np.where(np.abs(values) < limit, values, np.nan)
