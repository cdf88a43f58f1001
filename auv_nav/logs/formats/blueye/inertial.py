"""Which of a Blueye's IMUs to go by.

It logs each IMU raw, and one of them again after its own calibration, which may itself be wrong.
"""

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.core.units import M_S2_PER_G, RAD_S_PER_DEG_H
from auv_nav.earth.frames import wrap
from auv_nav.logs.formats.blueye.telemetry import IMUS, SENSORS
from auv_nav.logs.formats.messages import Messages, typical
from auv_nav.logs.formats.recording import Recording, numbered

_GRAVITY_WITHIN = 0.1
_MOST_DRIFT_RAD_S = 0.015  # in roll and pitch, about which the drone rights itself
_RAW_BIAS_RAD_S = 0.1
_MOST_DISAGREEMENT_RAD_S = 0.02
_DVLS = (1, 5, 6)  # by NavigationSensorID
_TURN_S, _ALIKE_RAD_S = 5.0, 0.003
_HEADING_SIGMA_DEG = 10.0  # of a compass that sits close to the thrusters
Telemetry = dict[str, Messages]


def rank_imus(files: list[Telemetry], recording: Recording) -> dict[str, str]:
    """Their sections. `imu` is the first that is sound, in the order of their quality."""
    rows = {
        name: np.vstack([file[name].vector("gx", "gy", "ax", "ay", "az") for file in files])
        for name in IMUS
    }
    rows = {name: each[np.isfinite(each).all(axis=1)] for name, each in rows.items() if len(each)}
    gravities_g = {n: typical(np.linalg.norm(each[:, 2:], axis=1)) for n, each in rows.items()}
    usable = [name for name, g in gravities_g.items() if abs(g - 1) < _GRAVITY_WITHIN]
    steady = [n for n in usable if np.abs(rows[n][:, :2].mean(axis=0)).max() < _MOST_DRIFT_RAD_S]
    apart_rad_s = {name: _apart_from_dvl_rad_s(files, name) for name in steady or usable}
    least_rad_s = min(apart_rad_s.values(), default=0.0)
    chosen = next((n for n, own in apart_rad_s.items() if own < least_rad_s + _ALIKE_RAD_S), None)
    if chosen and (not steady or least_rad_s > _MOST_DRIFT_RAD_S):
        recording.imply("imu", gyro_bias_deg_h=round(_RAW_BIAS_RAD_S / RAD_S_PER_DEG_H, -3))
        recording.notes.append(
            f"imu: the gyros of {chosen} look uncalibrated, so they are given little trust, and "
            "the heading is less sure. Calibrate the drone's gyros before the next dive"
        )
    others = [name for name in rows if name != chosen]
    sections = {
        name: numbered("imu", place) for place, name in enumerate([chosen, *others]) if name
    }
    for name in others:
        why = f"reads gravity as {gravities_g[name]:.2f} g"
        why = f"is no better than {chosen}" if name in usable else why
        recording.set_aside(sections[name], f"{name} {why}")
    return sections


def _apart_from_dvl_rad_s(files: list[Telemetry], name: str) -> float:
    """A DVL keeps a heading by a gyro of its own, which shows a bias in yaw. Zero with no DVL."""
    apart_rad_s = [np.empty(0)]
    for file in files:
        imu, dvl = file[name], file[SENSORS].where(np.isin(file[SENSORS]["sensor"], _DVLS))
        dvl = dvl.where((dvl["valid"] != 0) & (np.nan_to_num(dvl["heading"]) != 0))
        dvl = dvl.where(np.unique(dvl.time_s // _TURN_S, return_index=True)[1])
        turned_rad = np.nancumsum(imu["gz"] * np.diff(imu.time_s, prepend=imu.time_s[:1]))
        apart_rad = np.diff(dvl.beside(imu, turned_rad, 0.5) - dvl["heading"])
        apart_rad_s.append(wrap(apart_rad) / np.diff(dvl.time_s))
    return float(np.nan_to_num(abs(typical(np.concatenate(apart_rad_s)))))


def add_imu(imu: Messages, section: str, source: str, recording: Recording) -> None:
    """All are forward, right and down, but some give gravity: the specific force's opposite."""
    sign = -1 if typical(imu["az"]) > 0 else 1
    accel_m_s2 = imu.vector("ax", "ay", "az") * sign * M_S2_PER_G
    gyro_rad_s = imu.vector("gx", "gy", "gz")
    recording.add(section, source, imu.time_s, gyro_frd_rad_s=gyro_rad_s, accel_frd_m_s2=accel_m_s2)


def add_attitude(file: Telemetry, imu: Messages, source: str, recording: Recording) -> None:
    """Its yaw is a heading only if the drone steers by its compass, which it need not."""
    attitude, calibrated = file["AttitudeTel"], file["CalibratedImuTel"]
    if not attitude:
        return
    roll_rad, pitch_rad, heading_rad = np.radians(attitude.vector("roll", "pitch", "yaw")).T
    by_gyro = bool(calibrated) and not calibrated.vector("mx", "my", "mz").any()
    if imu and (by_gyro or _drift_rad_s(attitude, heading_rad, imu) > _MOST_DISAGREEMENT_RAD_S):
        why = "no compass steadies it" if by_gyro else "it turns at another rate than the IMU"
        recording.remark(
            f"{source}: the drone's own attitude is not read, as {why}; the IMU gives the attitude "
            "instead"
        )
        return
    angles = {"roll_rad": roll_rad, "pitch_rad": pitch_rad, "heading_rad": heading_rad}
    recording.add("attitude", source, attitude.time_s, **angles)
    recording.imply("attitude", heading_sigma_deg=60.0 if by_gyro else _HEADING_SIGMA_DEG)


def _drift_rad_s(attitude: Messages, heading_rad: Array, imu: Messages) -> float:
    """Beyond what the IMU's own drift in roll and pitch makes likely."""
    rates_rad_s = wrap(np.diff(heading_rad)) / np.diff(attitude.time_s)
    apart_rad_s = rates_rad_s - attitude.beside(imu, imu["gz"], 0.5)[1:]
    own_rad_s = max(abs(typical(imu["gx"])), abs(typical(imu["gy"])))
    return abs(typical(apart_rad_s)) - 5 * own_rad_s
