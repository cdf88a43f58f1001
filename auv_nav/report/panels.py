"""Which readings of each kind of sensor are plotted, and which part of the estimate over them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from auv_nav.analysis.outcome import Outcome
from auv_nav.analysis.residuals import fix_residuals_ne_m
from auv_nav.conditioning.mounting import CompassMounting, body_from_sensor, in_body
from auv_nav.core.samples import MAY_BE_LATE, Array, Block
from auv_nav.core.verdicts import Quantity
from auv_nav.earth.geodesy import step_to

Reader = Callable[[Block], dict[str, Array]]  # from some rows, the values of each line
_BODY = ("forward", "starboard", "down")


class Panel(NamedTuple):
    stream: str
    title: str  # with the unit
    read: Reader
    quantity: Quantity | None = None  # whose refusals it shows, besides those of whole samples
    estimate: Reader | None = None  # from rows of the track
    optional: bool = False  # whether a sample may well lack it, so that its gaps are no outages

    @property
    def dots(self) -> bool:
        """A line would join fixes across a dive, or cross the plot where a heading passes north."""
        return self.stream in (*MAY_BE_LATE, "still") or self.estimate is _heading

    @property
    def down(self) -> bool:
        return self.quantity == Quantity.DEPTH


def _field(name: str, factor: float = 1.0) -> Reader:
    return lambda rows: {name.removeprefix("sea_").partition("_")[0]: factor * rows[name]}


def _axes(name: str, factor: float = 1.0, labels: tuple[str, ...] = ("x", "y", "z")) -> Reader:
    return lambda rows: dict(zip(labels, factor * rows[name].T, strict=False))


def _heading(rows: Block) -> dict[str, Array]:
    return {"heading": np.degrees(rows["heading_rad"]) % 360}


def _tilt(rows: Block) -> dict[str, Array]:
    return {angle: np.degrees(rows[f"{angle}_rad"]) for angle in ("roll", "pitch")}


def _direction(rows: Block) -> dict[str, Array]:
    return {angle: np.degrees(rows[f"{angle}_rad"]) for angle in ("bearing", "elevation")}


def _place(rows: Block) -> dict[str, Array]:
    return {"north": rows["north_m"], "east": rows["east_m"]}


def _fix_quality(rows: Block) -> dict[str, Array]:
    return {"HDOP": rows["hdop"], "stated error (m)": rows["sigma_m"]}


def panels(outcome: Outcome) -> list[Panel]:
    """In the order of the page. A compass and a DVL are turned into the vehicle's axes."""
    run = outcome.run
    to_deg, mounting = np.degrees(1.0), CompassMounting(run.log.vehicle)
    dvl_turns = body_from_sensor(run.log.vehicle, "dvl")

    def mounted(read: Reader) -> Reader:
        return lambda rows: read(mounting.process({"screened/attitude": rows})["conditioned/ahrs"])

    def velocity(name: str) -> Reader:
        return lambda rows: dict(
            zip(_BODY, in_body(dvl_turns[rows["sensor"]], rows[name]).T, strict=True)
        )

    def off_the_track(rows: Block) -> dict[str, Array]:
        residuals_m = fix_residuals_ne_m(rows, run.track)
        if np.isnan(run.track[-1]["lat_rad"]):  # no fix was used, so they count from the first
            first = run.log.streams["fix"][0]
            places_rad = first["lat_rad"], first["lon_rad"], rows["lat_rad"], rows["lon_rad"]
            residuals_m = np.transpose(step_to(*places_rad))
        return dict(zip(("north", "east"), residuals_m.T, strict=True))

    speeds = _axes("velocity_level_m_s", labels=_BODY[:2])
    ground, water = velocity("ground_frd_m_s"), velocity("water_frd_m_s")
    depth, temperature, speed = _field("depth_m"), _field("temperature_C"), _field("speed_m_s")
    return [
        Panel("fix", "Fixes less the track (m)", off_the_track, Quantity.POSITION),
        Panel("fix", "Quality of the fixes", _fix_quality, optional=True),
        Panel("depth", "Depth (m)", depth, Quantity.DEPTH, depth),
        Panel("pressure", "Pressure (kPa)", _field("pressure_Pa", 1e-3), Quantity.DEPTH),
        Panel("attitude", "Heading (°)", mounted(_heading), Quantity.HEADING, _heading),
        Panel("dvl", "Velocity over the ground (m/s)", ground, Quantity.GROUND_VELOCITY, speeds),
        Panel("dvl", "Water track (m/s)", water, Quantity.WATER_VELOCITY, optional=True),
        Panel("dvl", "Height above the bottom (m)", _field("altitude_m"), optional=True),
        Panel("speed", "Speed through the water (m/s)", speed, Quantity.WATER_VELOCITY),
        Panel("speed", "Propeller (rpm)", _field("rpm"), Quantity.WATER_VELOCITY),
        Panel("attitude", "Roll and pitch (°)", mounted(_tilt), Quantity.TILT, _tilt),
        Panel("imu", "Gyros (°/s)", _axes("gyro_frd_rad_s", to_deg), Quantity.RATE),
        Panel("imu", "Accelerometers (m/s²)", _axes("accel_frd_m_s2"), Quantity.TILT),
        Panel("imu_temperature", "Temperature (°C)", temperature, optional=True),
        Panel("mag", "Magnetic field (µT)", _axes("field_frd_T", 1e6), Quantity.HEADING),
        Panel("ctd", "Temperature (°C)", temperature),
        Panel("ctd", "Salinity (psu)", _field("salinity_psu")),
        Panel("ctd", "Pressure (dbar)", _field("sea_pressure_Pa", 1e-4), Quantity.DEPTH),
        Panel("course", "Speed over the ground (m/s)", speed, Quantity.GNSS_VELOCITY),
        Panel("course", "Course over the ground (°)", _field("course_rad", to_deg), optional=True),
        Panel("range", "Range to a beacon (m)", _field("range_m"), Quantity.RANGE),
        Panel("beacon", "Range to a beacon (m)", _field("range_m"), Quantity.SIGHTING),
        Panel("beacon", "Direction of the beacon (°)", _direction, Quantity.SIGHTING),
        Panel("odometry", "Its own position (m)", _axes("position_ned_m"), Quantity.ODOMETRY),
        Panel("odometry", "Its own heading (°)", _heading, Quantity.TURN),
        Panel("local", "Local position (m)", _place, Quantity.LOCAL_POSITION),
        Panel("still", "Standing still (1 or 0)", _field("still"), Quantity.STILLNESS),
        Panel("pump", "Pumped volume (cm³)", _field("volume_cc")),
    ]
