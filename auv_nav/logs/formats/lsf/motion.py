"""A leg's attitude, rates, velocities and depths. IMC's axes are forward, right and down."""

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.core.units import M_S2_PER_G, T_PER_GAUSS
from auv_nav.logs.formats.lsf.leg import Leg, messages_in, number_in
from auv_nav.logs.formats.lsf.sections import Sections
from auv_nav.logs.formats.messages import Messages, kept, typical
from auv_nav.logs.formats.recording import Recording

_XYZ = ("x", "y", "z")
_ALL_AXES = 0b111
_NO_VELOCITY_M_S = 32.0  # DVLs mark a ping with no echo as -32.768
_SAME_PING_S = 0.1
_SOUND_SPEED_SIGMA = 0.02  # where the log does not say which one the DVL was given
_LAUV_M_S_PER_RPM, _RPM_FACTOR_SIGMA = 1.2e-3, 0.25  # DUNE's default, and its range


def _first(found: dict[str, Messages], *preferred: str) -> list[str]:
    """The labels, with the preferred ones ahead."""
    return list(dict.fromkeys([*(label for label in preferred if label in found), *found]))


def add_attitude(leg: Leg, recording: Recording, sections: Sections) -> None:
    """Modems, cameras and receivers send angles too, so only the compass is read."""
    angles = leg.measured("EulerAngles") or leg.by_entity("EulerAngles")
    compass, *others = _first(angles, leg.setting("Entity Label - Compass"), "AHRS") or [""]
    if others:
        recording.remark(f"the attitude is that of the device '{compass}', not of '{others[0]}'")
    if ahrs := angles.get(compass):
        recording.add(
            "attitude",
            leg.name,
            ahrs.time_s,
            roll_rad=ahrs["phi"],
            pitch_rad=ahrs["theta"],
            heading_rad=ahrs["psi"],
        )
        # A compass's driver puts its magnetic heading in both, and navigation adds the declination.
        corrected = typical(np.abs(np.sin((ahrs["psi"] - ahrs["psi_magnetic"]) / 2))) > 1e-6
        if corrected or leg.own("SimulatedState"):
            recording.imply("attitude", north="geographic")
    fields_G = leg.measured("MagneticField")
    if field := fields_G.get(compass):
        field_T = field.vector(*_XYZ) * T_PER_GAUSS
        recording.add("mag", leg.name, field.time_s, field_frd_T=field_T)
    imus = _add_imus(leg, compass, recording, sections)
    if ahrs:
        recording.follow_attitude("mag")
    # A better one than the compass's, which the attitude knows nothing of.
    if set(imus) - {compass}:
        recording.imply("fusion", use_imu=True)
        recording.imply("tilt", reference="accelerometers")
        if compass in imus:
            recording.set_aside(
                imus[compass], "it is part of the compass, and there is a better one"
            )


def _add_imus(leg: Leg, compass: str, recording: Recording, sections: Sections) -> dict[str, str]:
    """Gives their sections, by label."""
    imus = {}
    rates, forces = leg.measured("AngularVelocity"), leg.measured("Acceleration")
    known = dict.fromkeys((leg.setting("Entity Label - IMU"), "IMU", compass))
    for label in (label for label in known if label in rates):
        gyro, accel = rates[label], forces.get(label, Messages())
        accel_m_s2 = gyro.beside(accel, accel.vector(*_XYZ), typical(np.diff(gyro.time_s)) / 2)
        if not abs(typical(accel_m_s2[:, 2]) / -M_S2_PER_G - 1) < 0.3:
            recording.notes.append(
                f"the device '{label}' is not read as an IMU, as its accelerations do not show "
                "gravity"
            )
        elif section := sections.of("imu", label):
            imus[label] = section
            recording.add(
                section,
                leg.name,
                gyro.time_s,
                gyro_frd_rad_s=gyro.vector(*_XYZ),
                accel_frd_m_s2=accel_m_s2,
            )
    return imus


def _velocity_m_s(pings: Messages) -> Array:
    velocity_m_s = pings.vector(*_XYZ)
    echoed = (np.abs(velocity_m_s) < _NO_VELOCITY_M_S).all(axis=1)
    return kept(velocity_m_s, pings.bits("validity", _ALL_AXES) & echoed)


def add_dvls(leg: Leg, recording: Recording, sections: Sections) -> None:
    grounds, waters = leg.measured("GroundVelocity"), leg.measured("WaterVelocity")
    speeds = leg.measured("SoundSpeed")
    for label in _first(grounds | waters, leg.setting("Entity Label - DVL"), "DVL"):
        ground, water = grounds.get(label, Messages()), waters.get(label, Messages())
        if not (section := sections.of("dvl", label)):
            continue
        water_m_s, sound = _velocity_m_s(water), speeds.get(label, Messages())
        pings = _with_lone_pings(ground, water.where(np.isfinite(water_m_s[:, 0])))
        altitudes = _altitudes(leg, label)
        recording.add(
            section,
            leg.name,
            pings.time_s,
            ground_frd_m_s=pings.beside(ground, _velocity_m_s(ground), 0.0),
            water_frd_m_s=pings.beside(water, water_m_s, _SAME_PING_S),
            altitude_m=pings.beside(altitudes, altitudes["value"], _SAME_PING_S),
            sound_speed_m_s=pings.beside(sound, sound["value"], 5.0),
        )
        if not len(sound):
            recording.imply(section, scale_sigma=_SOUND_SPEED_SIGMA)
        if np.isfinite(position_m := _position_m(leg, label)).all():
            recording.imply(section, position_m=position_m.round(3) + 0.0)
        likely = (np.abs(water["x"]) < _NO_VELOCITY_M_S) & (water["x"] != 0)
        if likely.any() and np.isnan(water_m_s).all():
            recording.notes.append(
                f"{section}: no water velocity is marked valid, so none is used. That only matters "
                "where it has no bottom lock"
            )


def _with_lone_pings(ground: Messages, water: Messages) -> Messages:
    """The times of the bottom track, and of the water track where it comes alone."""
    lone = water.where(np.isnan(water.beside(ground, ground.time_s, _SAME_PING_S)))
    both = Messages(np.r_[ground.place, lone.place], np.r_[ground.time_s, lone.time_s])
    return both.where(np.argsort(both.place))


def _altitudes(leg: Leg, dvl: str) -> Messages:
    distances = leg.by_entity("Distance")
    labels = leg.setting("Entity Label - Altitude - Hardware"), f"{dvl} Filtered", dvl
    found = next((distances[label] for label in labels if label in distances), Messages())
    decoded = leg.packets.decoded(found)
    value_m = np.array([number_in(each, "value") for each in decoded])
    valid = np.array([number_in(each, "validity") == 1 for each in decoded], bool)
    return found.having(value=value_m).where(valid & (value_m > 0))


def _position_m(leg: Leg, dvl: str) -> Array:
    """The middle of its beams, or else the distance ahead that navigation is told."""
    beams = [
        [number_in(place, axis) for axis in _XYZ]
        for label, distances in leg.by_entity("Distance").items()
        if label.startswith(dvl) and "beam" in label.lower()
        for each in leg.packets.decoded(distances.where(slice(1)))
        for place in messages_in(each, "location")
    ]
    if np.any(beams):
        return np.mean(beams, axis=0)
    return np.array([leg.number("Distance Between DVL and CG"), 0.0, 0.0])


def add_propeller(leg: Leg, recording: Recording) -> None:
    motors = leg.measured("Rpm")
    if len(motors) > 1 and "Motor" not in motors:
        recording.remark("there are several motors, so their rpm is not read as a speed")
    elif motors:
        motor = motors[_first(motors, "Motor")[0]]
        recording.add("speed", leg.name, motor.time_s, rpm=motor["value"])
        if leg.own("Depth"):  # or else it is a boat
            factor = np.nan_to_num(leg.number("Revolutions to speed factor")) or _LAUV_M_S_PER_RPM
            recording.imply("speed", m_s_per_rpm=factor, scale_sigma=_RPM_FACTOR_SIGMA)


def add_depths(leg: Leg, recording: Recording, sections: Sections) -> None:
    """Pressure is not read: its unit differs from driver to driver, and each sends a depth too."""
    gauges, offsets = leg.measured("Depth"), leg.by_entity("DepthOffset")
    for label in _first(gauges, leg.setting("Entity Label - Depth"), "Depth Sensor"):
        gauge, offset = gauges[label], offsets.get(label, Messages())
        offset_m = np.r_[0.0, offset["value"]][np.searchsorted(offset.place, gauge.place)]
        if section := sections.of("depth", label):
            recording.add(section, leg.name, gauge.time_s, depth_m=gauge["value"] + offset_m)


def add_ctds(leg: Leg, recording: Recording, sections: Sections) -> None:
    temperatures = leg.measured("Temperature")
    for label, salinity in leg.measured("Salinity").items():
        if label in temperatures and (section := sections.of("ctd", label)):
            wet, temperature = salinity.where(salinity["value"] >= 0), temperatures[label]
            temperature_C = wet.beside(temperature, temperature["value"], 2.0)
            recording.add(
                section,
                leg.name,
                wet.time_s,
                temperature_C=temperature_C,
                salinity_psu=wet["value"],
            )
