"""A dive from a .tlog, by MAVLink's common.xml and ardupilotmega.xml."""

from pathlib import Path

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.core.units import M_S2_PER_G, T_PER_GAUSS
from auv_nav.core.wording import counted
from auv_nav.errors import listed
from auv_nav.logs.formats.ardusub.boot_clock import BootClock
from auv_nav.logs.formats.ardusub.dive import DOWNWARD, Dive
from auv_nav.logs.formats.ardusub.mavlink import read_frames
from auv_nav.logs.formats.binary import text_of
from auv_nav.logs.formats.messages import Messages, kept
from auv_nav.logs.formats.recording import fresh
from auv_nav.logs.log import Progress

_IMUS = ("RAW_IMU", "SCALED_IMU2", "SCALED_IMU3")  # ArduPilot's raw one is scaled like the others
_BAROMETERS = ("SCALED_PRESSURE", "SCALED_PRESSURE2", "SCALED_PRESSURE3")
_RECEIVERS = ("GPS_RAW_INT", "GPS2_RAW")
_ESTIMATES = ("ATTITUDE", "GLOBAL_POSITION_INT", "LOCAL_POSITION_NED")
_ON_THE_CLOCK = (*_ESTIMATES, *_BAROMETERS, "SCALED_IMU", *_IMUS[1:])
_OUTPUTS = (*_ON_THE_CLOCK, *_RECEIVERS, "RAW_IMU", "DISTANCE_SENSOR", "RANGEFINDER", "PARAM_VALUE")
_VELOCITIES = ("VISION_POSITION_DELTA", "VISION_SPEED_ESTIMATE")
_RECKONED = ("VISION_POSITION_ESTIMATE", "GLOBAL_VISION_POSITION_ESTIMATE")
_INPUTS = ("GPS_INPUT", *_VELOCITIES, *_RECKONED)
_SUBMARINE, _NO_AUTOPILOT = 12, 8
_UNKNOWN = 65535
_IGNORE_HDOP, _IGNORE_VELOCITY, _IGNORE_SPEED_SIGMA, _IGNORE_SIGMA = 2, 8, 32, 64
_WATER_LINKED_IGNORES = (253, 185)  # what its underwater GPS sends, before and since April 2023
_CLOCKS_DIFFER_S = 5.0
_Frames = dict[str, Messages]


def read_tlog(file: Path, notes: list[str], progress: Progress) -> Dive:
    frames = read_frames(file, (*_OUTPUTS, *_INPUTS, "HEARTBEAT"), notes, progress)
    frames = _of_one_vehicle(frames, file.name, notes)
    _set_times(frames, file.name, notes)
    values = frames["PARAM_VALUE"]
    names = map(text_of, values.columns["param_id"])
    dive = Dive(file.name, parameters=dict(zip(names, values["param_value"].tolist(), strict=True)))
    _add_sensors(dive, frames)
    _add_receivers(dive, frames)
    _add_dvl(dive, frames)
    _add_estimates(dive, frames)
    return dive


def _sender(messages: Messages) -> Array:
    return messages["system"] * 256 + messages["component"]


def _of_one_vehicle(frames: _Frames, name: str, notes: list[str]) -> _Frames:
    """A submarine's before a boat's, with what others than a vehicle sent to it."""
    beats = frames["HEARTBEAT"].where(frames["HEARTBEAT"]["autopilot"] != _NO_AUTOPILOT)
    senders = np.concatenate([_sender(frames[kind]) for kind in _OUTPUTS if kind != "PARAM_VALUE"])
    counts = dict(zip(*np.unique(senders, return_counts=True), strict=True))
    autopilots, submarines = set(_sender(beats)), set(_sender(beats)[beats["type"] == _SUBMARINE])
    own = max(counts, key=lambda s: (s in submarines, s in autopilots, counts[s]), default=0)
    others = sorted({int(sender // 256) for sender in autopilots} - {own // 256})
    if others:
        notes.append(
            f"{name}: it holds several vehicles; system {own // 256:.0f} was read, "
            f"and not {listed(others, 5, 'or')}"
        )
    chosen = {kind: frames[kind].where(_sender(frames[kind]) == own) for kind in _OUTPUTS}
    return chosen | {k: frames[k].where(~np.isin(frames[k]["system"], others)) for k in _INPUTS}


def _set_times(frames: _Frames, name: str, notes: list[str]) -> None:
    clock = BootClock(frames[kind] for kind in _ON_THE_CLOCK)
    for kind, messages in frames.items():
        boot_s = messages["time_boot_ms"] / 1e3 if kind in _ON_THE_CLOCK else None
        boot_s = messages["time_usec"] / 1e6 if kind in ("RAW_IMU", *_RECEIVERS) else boot_s
        messages.time_s = clock.times_s(messages, boot_s)
    if clock.restarts:
        notes.append(
            f"{name}: the autopilot was restarted {counted(clock.restarts, 'time')}, and no sensor "
            "was logged while it was off"
        )
    if clock.disagreement_s > _CLOCKS_DIFFER_S:
        notes.append(
            f"{name}: the recorder's clock moved by {clock.disagreement_s:.0f} s against the "
            "autopilot's, which was followed. The track's times may differ from the recorder's by "
            "as much"
        )


def _busiest(messages: Messages) -> Messages:
    """Of one sender."""
    senders, counts = np.unique(_sender(messages), return_counts=True)
    return (
        messages.where(_sender(messages) == senders[counts.argmax()]) if counts.size else messages
    )


def _add_sensors(dive: Dive, frames: _Frames) -> None:
    for i, name in enumerate(_IMUS):
        imu = frames[name].where(~(frames[name]["id"] > 0))
        imu = max(imu, frames["SCALED_IMU"], key=len) if name == "RAW_IMU" else imu
        accel_m_s2 = imu.vector("xacc", "yacc", "zacc") * M_S2_PER_G / 1e3
        field_T = imu.vector("xmag", "ymag", "zmag") * T_PER_GAUSS / 1e3
        # A second compass comes with zeros for a second IMU, and the reverse.
        dive.compasses[i] = imu.having(field_T=field_T).where(field_T.any(axis=1))
        dive.imus[i] = imu.having(
            gyro_rad_s=imu.vector("xgyro", "ygyro", "zgyro") / 1e3,
            accel_m_s2=accel_m_s2,
            temperature_C=kept(imu["temperature"] / 100, imu["temperature"] != 0),
        ).where(accel_m_s2.any(axis=1))
    position = frames["GLOBAL_POSITION_INT"]
    for i, baro in enumerate(frames[name] for name in _BAROMETERS):
        height_m = baro.beside(position, position["relative_alt"] / 1e3, 1.0)
        dive.barometers[i] = baro.having(pressure_Pa=baro["press_abs"] * 100, height_m=height_m)
    attitude = frames["ATTITUDE"]
    dive.attitude = attitude.having(angles_rad=attitude.vector("roll", "pitch", "yaw"))


def _add_receivers(dive: Dive, frames: _Frames) -> None:
    """The autopilot repeats a GPS_INPUT as its own receiver's, and that must not count twice."""
    inputs = list(frames["GPS_INPUT"].split("gps_id").values())[: len(_RECEIVERS)]
    inputs = [_busiest(sent) for sent in inputs]
    for i, raw in enumerate(frames[name] for name in _RECEIVERS):
        raw = raw.where(fresh(raw["time_usec"], raw["lat"], raw["lon"]))
        dive.receivers[i] = _reported(raw)
        places = _places(raw)[raw["fix_type"] >= 2]
        shares = [np.isin(places, _places(sent)).mean() if len(places) else 0 for sent in inputs]
        if any(shares):
            sent = inputs.pop(int(np.argmax(shares)))
            dive.acoustic |= {i} if _is_water_linked(sent) else set()
            dive.receivers[i] = _sent(sent) if max(shares) > 0.5 else dive.receivers[i]
    for sent in inputs:  # that the autopilot did not take
        free = (
            i for i in range(4) if not (dive.receivers.get(i, Messages())["fix_type"] >= 2).any()
        )
        dive.receivers[i := next(free)] = _sent(sent)
        dive.acoustic |= {i} if _is_water_linked(sent) else set()


def _places(messages: Messages) -> Array:
    return messages["lat"] + 1j * messages["lon"]


def _is_water_linked(sent: Messages) -> bool:
    return bool(np.isin(sent["ignore_flags"], _WATER_LINKED_IGNORES).all())


def _reported(raw: Messages) -> Messages:
    return raw.having(
        lat_deg=raw["lat"] / 1e7,
        lon_deg=raw["lon"] / 1e7,
        fix_type=raw["fix_type"],
        hdop=raw["eph"] / 100,
        vdop=raw["epv"] / 100,
        sigma_m=raw["h_acc"] / 1e3,
        speed_m_s=kept(raw["vel"] / 100, raw["vel"] != _UNKNOWN),
        course_rad=kept(np.radians(raw["cog"] / 100), raw["cog"] != _UNKNOWN),
        speed_sigma_m_s=raw["vel_acc"] / 1e3,
    )


def _sent(sent: Messages) -> Messages:
    def unless(flag: int, values: Array) -> Array:
        return kept(values, ~sent.bits("ignore_flags", flag))

    return sent.having(
        lat_deg=sent["lat"] / 1e7,
        lon_deg=sent["lon"] / 1e7,
        fix_type=sent["fix_type"],
        hdop=unless(_IGNORE_HDOP, sent["hdop"]),
        sigma_m=unless(_IGNORE_SIGMA, sent["horiz_accuracy"]),
        speed_m_s=unless(_IGNORE_VELOCITY, np.hypot(sent["vn"], sent["ve"])),
        course_rad=np.arctan2(sent["ve"], sent["vn"]),
        speed_sigma_m_s=unless(_IGNORE_SPEED_SIGMA, sent["speed_accuracy"]),
    )


def _add_dvl(dive: Dive, frames: _Frames) -> None:
    steps, speeds = (_busiest(frames[name]) for name in _VELOCITIES)
    dive.reckoned_by_dvl = any(frames[name] for name in _RECKONED)
    dive.steps = steps.having(
        step_m=steps["position_delta"],
        step_s=steps["time_delta_usec"] / 1e6,
        confidence=steps["confidence"],
    )
    dive.speeds = speeds.having(velocity_m_s=speeds.vector("x", "y", "z"))
    sounder = frames["DISTANCE_SENSOR"]
    range_cm = sounder["current_distance"]
    good = (range_cm > sounder["min_distance"]) & (range_cm < sounder["max_distance"])
    good &= (sounder["orientation"] == DOWNWARD) & (sounder["signal_quality"] != 1)
    dive.altitudes = sounder.having(altitude_m=range_cm / 100).where(good)
    if not len(sounder):  # this one is only ever the downward one
        sounder = frames["RANGEFINDER"]
        dive.altitudes = sounder.having(altitude_m=sounder["distance"]).where(
            sounder["distance"] > 0
        )


def _add_estimates(dive: Dive, frames: _Frames) -> None:
    placed, local = frames["GLOBAL_POSITION_INT"], frames["LOCAL_POSITION_NED"]
    dive.estimate = placed.having(
        lat_deg=placed["lat"] / 1e7,
        lon_deg=placed["lon"] / 1e7,
        depth_m=-placed["relative_alt"] / 1e3,
    )
    dive.local_estimate = local.having(north_m=local["x"], east_m=local["y"], depth_m=local["z"])
