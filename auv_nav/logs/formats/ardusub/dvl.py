"""A DVL's velocity, from the messages for visual odometry in which ArduSub is given it."""

import re

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as dialect

from auv_nav.core.samples import Array
from auv_nav.earth.frames import body_from_level, turned
from auv_nav.logs.formats.ardusub import TLOG
from auv_nav.logs.formats.ardusub.dive import Dive
from auv_nav.logs.formats.messages import Messages, kept
from auv_nav.logs.formats.recording import Recording

_WORST_MERIT_M_S = 0.4  # that Water Linked's driver for BlueOS gives a confidence of 0
_LEAST_NOISE_M_S = 0.02  # that merit is of a ping alone, and its stamp is only that of its arrival
_LONGEST_STEP_S = 5.0
_UNDER_WAY_M_S, _CLEARLY = 0.1, 0.1


def add_dvl(dive: Dive, recording: Recording) -> None:
    pings = _from_steps(dive, recording) if len(dive.steps) else _from_speeds(dive, recording)
    recording.add(
        "dvl",
        dive.name,
        pings.time_s,
        ground_frd_m_s=pings["velocity_m_s"].reshape(-1, 3),
        sigma_m_s=pings["sigma_m_s"],
        altitude_m=pings.beside(dive.altitudes, dive.altitudes["altitude_m"], 0.5),
    )
    recording.imply("dvl", min_noise_m_s=_LEAST_NOISE_M_S)
    if not pings and dive.reckoned_by_dvl:
        recording.notes.append(
            f"{dive.name}: the DVL sends only the position that it reckons, and not its velocity, "
            "so it cannot be used. Before the next dive, set its driver to POSITION_DELTA"
        )
    elif not pings and dive.parameter("VISO_TYPE") == 0:
        recording.notes.append(
            f"{dive.name} has no DVL, as the autopilot is not set up for one (VISO_TYPE is 0)"
        )
    elif not pings:
        remedy = "check before the next dive that it and its driver are on"
        if TLOG.fullmatch(dive.name):
            remedy = "use the autopilot's own .BIN, which holds all that it was sent"
        recording.notes.append(
            f"{dive.name} has no messages of a DVL. If the vehicle has one, {remedy}"
        )


def _from_steps(dive: Dive, recording: Recording) -> Messages:
    step_s, confidence = dive.steps["step_s"], dive.steps["confidence"]
    if not confidence.any():  # its driver gives none
        confidence = np.full_like(confidence, 100.0)
    good = (step_s > 0) & (step_s < _LONGEST_STEP_S) & (confidence > 0)
    orientation = dive.parameter("VISO_ORIENT", default=0)
    if orientation and not dive.steps_in_body:
        _imply_mounting(orientation, dive.name, recording)
    return dive.steps.having(
        velocity_m_s=kept(dive.steps["step_m"] / step_s[:, None], good),
        sigma_m_s=kept(_WORST_MERIT_M_S * (1 - confidence / 100), good & (confidence < 100)),
    )


def _imply_mounting(orientation: float, name: str, recording: Recording) -> None:
    entry = dialect.enums["MAV_SENSOR_ORIENTATION"].get(orientation)
    if angles := dict(re.findall(r"(ROLL|PITCH|YAW)_(\d+)", entry.name if entry else "")):
        mounting_deg = [float(angles.get(axis, 0)) for axis in ("ROLL", "PITCH", "YAW")]
        recording.imply("dvl", mounting_deg=mounting_deg)
    else:
        recording.notes.append(
            f"{name}: VISO_ORIENT is {orientation:g}, which is not known, so the DVL is taken to "
            "be in line with the vehicle. If it is not, set dvl.mounting_deg"
        )


def _from_speeds(dive: Dive, recording: Recording) -> Messages:
    """MAVLink means north, east and down, but Water Linked's driver sends the body's axes.

    A vehicle mostly goes forwards, which tells them apart.
    """
    if not len(dive.speeds):
        return dive.speeds
    sent_m_s = dive.speeds["velocity_m_s"]
    angles_rad = dive.attitude["angles_rad"].reshape(-1, 3)
    roll_rad, pitch_rad, heading_rad = dive.speeds.beside(dive.attitude, angles_rad, 0.5).T
    level_m_s = (*turned(-heading_rad, sent_m_s[:, 0], sent_m_s[:, 1]), sent_m_s[:, 2])
    body_m_s = np.column_stack(body_from_level(roll_rad, pitch_rad, level_m_s))
    lead = _forwardness(sent_m_s) - _forwardness(body_m_s)
    frame = "the body's axes" if lead > _CLEARLY else "north, east and down"
    read = f"{dive.name}: the DVL's velocities were read in {frame}"
    if abs(lead) > _CLEARLY:
        recording.remark(f"{read}, as the motion shows")
    else:
        recording.notes.append(
            f"{read}, though the motion does not show it. If that is wrong, so is the track's "
            "shape; a driver that is set to POSITION_DELTA leaves no doubt"
        )
    return dive.speeds.having(velocity_m_s=sent_m_s if lead > _CLEARLY else body_m_s)


def _forwardness(velocity_m_s: Array) -> float:
    """1 if it always goes straight ahead, and -1 if astern."""
    speed_m_s = np.hypot(velocity_m_s[:, 0], velocity_m_s[:, 1])
    cosines = (velocity_m_s[:, 0] / speed_m_s)[speed_m_s > _UNDER_WAY_M_S]
    return float(cosines.mean()) if len(cosines) else np.nan
