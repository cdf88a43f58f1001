"""The sections of the vehicle file that describe a sensor."""

from dataclasses import dataclass

from auv_nav.core.settings import choice, flag, number, numbers, ros_name, vector

Floats = tuple[float, ...]
FIX_KINDS = ("gps", "dgps", "rtk", "usbl", "lbl")


@dataclass(frozen=True)
class Source:
    """Every sensor's section has these keys."""

    enabled: bool = flag(True, "False leaves the sensor out.")
    topic: str | None = ros_name(
        "The ROS topic that it is read from, on the vehicle and in bags. Unset: sensors/<section "
        "name>."
    )
    frame: str | None = ros_name("The frame_id of its ROS messages. Unset: the section's name.")
    time_offset_s: float = number(
        0.0,
        -5e9,
        5e9,
        (
            "Seconds that are added to its times. Set it if its clock is ahead of the others' or "
            "behind."
        ),
    )


@dataclass(frozen=True)
class Placed(Source):
    position_m: Floats = vector(
        0.0, -200, 200, "Where it sits: metres forward, right and down from the vehicle's origin."
    )


@dataclass(frozen=True)
class Turned(Source):
    mounting_deg: Floats = vector(
        0.0,
        -360,
        360,
        "How it is turned: roll, pitch and yaw. [0, 0, 90] points to starboard.",
    )


@dataclass(frozen=True)
class Reporting(Source):
    use_reported_noise: bool = flag(
        True,
        (
            "False ignores the error that the sensor itself reports. Use that if it reports too "
            "little."
        ),
    )


@dataclass(frozen=True)
class Imu(Placed, Turned):
    """An inertial measurement unit: gyros, which measure turning, and accelerometers."""

    gyro_bias_deg_h: float = number(
        360.0,
        0,
        1e5,
        (
            "How large a false turn rate the gyros may show, 1 sigma. About 1 for optical gyros, "
            "and hundreds or thousands for cheap ones."
        ),
    )
    gyro_walk_deg_rt_h: float = number(
        0.5,
        0,
        100,
        (
            "The gyros' noise, which a datasheet calls angle random walk. Raise it if the hull "
            "vibrates."
        ),
    )
    gyro_scale_sigma: float | None = number(
        None,
        0,
        0.2,
        (
            "How far out the size of a measured turn may be, as a fraction, 1 sigma. Unset: 0.003, "
            "or 0.0003 if gyro_bias_deg_h is under 5."
        ),
    )
    accel_bias_m_s2: float = number(
        0.05, 0, 2, "How large a false acceleration the accelerometers may show, 1 sigma."
    )
    accel_noise_m_s2: float = number(
        0.02, 0, 10, "How much one reading of acceleration scatters. Raise it if the hull vibrates."
    )
    gyro_scale: Floats = vector(
        1.0,
        0.01,
        100,
        (
            "A correction for each gyro: true = gyro_scale x measured + gyro_offset_rad_s. "
            "`auv-nav calibrate gyro` finds both."
        ),
    )
    gyro_offset_rad_s: Floats = vector(
        0.0, -1, 1, "A correction that is added to each gyro; see gyro_scale."
    )
    drift_temperature_C: Floats | None = numbers(
        None,
        -60,
        150,
        (1, 500),
        (
            "The temperatures, in rising order, of a table of the gyros' drift. `auv-nav calibrate "
            "gyro-temperature` writes the table."
        ),
    )
    drift_x_deg_h: Floats | None = numbers(
        None,
        -1e5,
        1e5,
        (1, 500),
        (
            "The x gyro's false turn rate at each of those temperatures. It is subtracted from the "
            "readings."
        ),
    )
    drift_y_deg_h: Floats | None = numbers(None, -1e5, 1e5, (1, 500), "The same for the y gyro.")
    drift_z_deg_h: Floats | None = numbers(None, -1e5, 1e5, (1, 500), "The same for the z gyro.")
    temperature_topic: str | None = ros_name(
        "The ROS topic of its temperature. Unset: <topic>/temperature."
    )

    @property
    def scale_sigma(self) -> float:
        """Only optical gyros have so small a bias, and their scale is as good."""
        by_grade = 3e-4 if self.gyro_bias_deg_h < 5 else 3e-3
        return by_grade if self.gyro_scale_sigma is None else self.gyro_scale_sigma


@dataclass(frozen=True)
class HeadingSource(Turned):
    heading_sigma_deg: float = number(
        5.0,
        1e-3,
        60,
        (
            "How far out the compass may be on all headings alike, 1 sigma. It decides much of the "
            "track's uncertainty."
        ),
    )
    deviation_sigma_deg: float | None = number(
        None,
        0,
        60,
        (
            "How large the error that changes with the heading may be, as the root mean square "
            "over all headings. Unset: half of heading_sigma_deg."
        ),
    )
    heading_noise_deg: float | None = number(
        None,
        1e-3,
        30,
        (
            "How much one reading of heading scatters. Unset: 0.5, or heading_sigma_deg if that is "
            "less."
        ),
    )
    deviation_deg: Floats | None = numbers(
        None,
        -180,
        180,
        (4, 360),
        (
            "Corrections that are added to the heading, for evenly spaced headings from north; 360 "
            "values give one for each degree. `auv-nav calibrate compass` finds them."
        ),
    )

    @property
    def deviation_rms_deg(self) -> float:
        given = self.deviation_sigma_deg
        return self.heading_sigma_deg / 2 if given is None else given

    @property
    def noise_deg(self) -> float:
        return self.heading_noise_deg or min(0.5, self.heading_sigma_deg)


@dataclass(frozen=True)
class Mag(HeadingSource):
    """A magnetometer that gives the magnetic field itself.

    A compass that gives a heading is an `attitude`.
    """

    noise_uT: float = number(0.2, 0, 100, "How much one reading of the field scatters.")
    hard_iron_uT: Floats | None = numbers(
        None,
        -1e3,
        1e3,
        (3, 3),
        (
            "The vehicle's own magnetic field, in the sensor's axes: true = soft_iron x (measured "
            "- hard_iron_uT). `auv-nav calibrate compass` finds both."
        ),
    )
    soft_iron: Floats | None = numbers(
        None,
        -10,
        10,
        (9, 9),
        "A 3 by 3 matrix, row by row, that undoes how the vehicle's iron distorts the field.",
    )


@dataclass(frozen=True)
class Ahrs(Reporting, HeadingSource):
    """A compass that gives roll, pitch and heading, also called an AHRS."""

    north: str = choice(
        "magnetic",
        ("magnetic", "geographic"),
        (
            "Which north its heading counts from. State geographic if it gives true north, or the "
            "declination is added twice."
        ),
    )
    tilt_sigma_deg: float = number(0.5, 1e-3, 30, "How far out its roll and pitch may be, 1 sigma.")


@dataclass(frozen=True)
class Dvl(Reporting, Placed, Turned):
    """A Doppler velocity log, which measures the speed over the bottom by sound."""

    noise_m_s: float = number(
        0.02,
        1e-4,
        5,
        "How much one ping's velocity scatters, where the DVL does not report that itself.",
    )
    min_noise_m_s: float = number(
        0.003,
        1e-4,
        5,
        "A reported noise is taken to be at least this. Raise it if good pings are refused.",
    )
    water_noise_m_s: float = number(
        0.05, 1e-4, 5, "How much one ping's velocity through the water scatters."
    )
    scale: float = number(
        1.0,
        0.5,
        2,
        (
            "Its velocities are multiplied by this, after the correction for the speed of sound. "
            "`auv-nav calibrate dvl` finds it."
        ),
    )
    scale_sigma: float = number(
        0.003,
        0,
        0.5,
        (
            "How far out its speed may be, as a fraction, 1 sigma. The error of the speed of sound "
            "comes on top."
        ),
    )
    alignment_sigma_deg: float = number(
        0.5,
        0,
        30,
        "How far out mounting_deg may be, 1 sigma. Raise it if you aligned the DVL by eye.",
    )
    position_sigma_m: float | None = number(
        None,
        0,
        20,
        "How far out position_m may be, 1 sigma. Unset: 0.03, or 1 if position_m is not stated.",
    )
    assumed_sound_speed_m_s: float = number(
        1500.0,
        1300,
        1700,
        (
            "The speed of sound that the DVL is set to, where it does not report that. A CTD's "
            "readings then correct for it."
        ),
    )
    rescale: bool = flag(
        True,
        (
            "Whether a CTD corrects the DVL for the speed of sound. Set false if the DVL measures "
            "that itself."
        ),
    )


@dataclass(frozen=True)
class Speed(Source):
    """A speed through the water, from a paddle wheel or the like, or the propeller's rpm."""

    noise_m_s: float = number(0.1, 1e-4, 5, "How much one reading scatters.")
    scale_sigma: float = number(0.1, 0, 1, "How far out its speed may be, as a fraction, 1 sigma.")
    m_s_per_rpm: float | None = number(
        None,
        -1,
        1,
        (
            "The speed that each rpm of the propeller gives. Unset: only the estimator fusion uses "
            "rpm, and it learns this."
        ),
    )


@dataclass(frozen=True)
class Gauge(Placed):
    noise_m: float = number(
        0.05,
        1e-4,
        50,
        "How much one reading of depth scatters. A reported noise is taken to be at least this.",
    )


@dataclass(frozen=True)
class Depth(Reporting, Gauge):
    """A gauge that gives the depth in metres."""


@dataclass(frozen=True)
class Pressure(Gauge):
    """A gauge that gives the pressure, which is turned into a depth."""

    surface_Pa: float = number(
        101325.0,
        -2e4,
        1.2e5,
        (
            "What it reads in air. Set 0 if it leaves out the air's pressure, or every depth is 10 "
            "m too small."
        ),
    )


@dataclass(frozen=True)
class Ctd(Gauge):
    """A probe for conductivity, temperature and depth, which gives the speed of sound."""


@dataclass(frozen=True)
class Fix(Reporting, Placed):
    """Measured positions, from satellites (GPS) or from an acoustic system (USBL or LBL)."""

    kind: str | None = choice(
        None,
        FIX_KINDS,
        (
            "The kind of its fixes, in place of what they state. Set usbl or lbl for acoustic "
            "fixes that pass for GPS, or those from under water are ignored."
        ),
    )
    sigma_m: float | None = number(
        None,
        1e-3,
        1e4,
        (
            "How far out a fix may be, 1 sigma, where none is reported. It is multiplied by the "
            "receiver's HDOP. Unset: gps 5, dgps 2, rtk 0.1, usbl 3, lbl 2."
        ),
    )
    min_sigma_m: float = number(
        0.02,
        1e-3,
        1e4,
        "A reported error is taken to be at least this. Raise it if the receiver claims too much.",
    )
    max_depth_m: float = number(
        0.5,
        -10,
        1e4,
        (
            "Satellite fixes are ignored while the antenna is deeper than this. Raise it if fixes "
            "at the surface are refused."
        ),
    )
    settle_s: float = number(
        5.0,
        0,
        600,
        "Satellite fixes are ignored for this long after surfacing, as the first ones are poor.",
    )
    use_velocity: bool = flag(True, "False ignores the receiver's own speed and course.")
    velocity_noise_m_s: float = number(
        0.1,
        1e-3,
        5,
        "How much the receiver's velocity scatters. A reported noise is taken to be at least this.",
    )
    velocity_topic: str | None = ros_name(
        "The ROS topic of the receiver's velocity. Unset: <topic>/twist."
    )


@dataclass(frozen=True)
class Range(Reporting, Placed):
    """Acoustic distances to a beacon whose position is known."""

    beacon_lat_deg: float | None = number(
        None, -90, 90, "The beacon's latitude, where a reading does not state it."
    )
    beacon_lon_deg: float | None = number(None, -180, 360, "The beacon's longitude, likewise.")
    beacon_depth_m: float | None = number(None, -100, 12e3, "The beacon's depth, likewise.")
    noise_m: float = number(
        1.0,
        1e-3,
        1e3,
        "How much one range scatters. A reported noise is taken to be at least this.",
    )
    scale_sigma: float = number(
        0.005,
        0,
        0.2,
        "How far out the speed of sound may be that the ranges assume, as a fraction, 1 sigma.",
    )


@dataclass(frozen=True)
class Odometry(Placed, Turned):
    """Poses from a camera, a sonar or another source that drifts. Only their changes are used."""

    use_velocity: bool = flag(True, "False ignores its changes of position.")
    use_vertical: bool = flag(True, "False for a source that works in the level plane alone.")
    use_turn: bool = flag(True, "False ignores its changes of heading.")
    noise_m: float = number(0.01, 1e-4, 10, "How much one position scatters.")
    drift: float = number(
        0.02, 0, 1, "How fast its error grows, as a fraction of the distance run, 1 sigma."
    )
    scale_sigma: float = number(
        0.03,
        0,
        0.5,
        (
            "How far out all its distances may be alike, as a fraction, 1 sigma. Raise it for a "
            "single camera."
        ),
    )
    alignment_sigma_deg: float = number(1.0, 0, 30, "How far out mounting_deg may be, 1 sigma.")
    turn_noise_deg: float = number(0.2, 1e-3, 30, "How much one heading scatters.")
    turn_drift_deg_h: float = number(200.0, 0, 1e5, "How fast its heading drifts, 1 sigma.")
    max_gap_s: float = number(
        2.5,
        0.01,
        10,
        "Poses that are further apart in time are not compared. Raise it for a slow source.",
    )


@dataclass(frozen=True)
class Local(Reporting, Placed):
    """Positions in metres that do not drift, as from a USBL in a pool or from a map."""

    lat_deg: float | None = number(
        None,
        -90,
        90,
        (
            "The latitude of the point that its metres count from. Unset: origin.lat_deg, or else "
            "they have no place on the globe."
        ),
    )
    lon_deg: float | None = number(None, -180, 360, "The longitude of that point.")
    north_deg: float = number(
        0.0, -360, 360, "The true heading of the axis that it calls north, which is y in ROS."
    )
    sigma_m: float = number(
        1.0, 1e-3, 1e4, "How far out a position may be, 1 sigma, where none is reported."
    )
    min_sigma_m: float = number(0.02, 1e-3, 1e4, "A reported error is taken to be at least this.")


@dataclass(frozen=True)
class Beacon(Range, Turned):
    """Distances and directions to a beacon, as a USBL on the vehicle measures them."""

    bearing_noise_deg: float = number(
        2.0,
        1e-2,
        30,
        (
            "How much one bearing or elevation scatters. A reported noise is taken to be at least "
            "this."
        ),
    )
    alignment_sigma_deg: float = number(1.0, 0, 30, "How far out mounting_deg may be, 1 sigma.")
    beacon_sigma_m: float = number(
        1.0, 0, 1e3, "How far out the beacon's position may be, 1 sigma."
    )


@dataclass(frozen=True)
class Still(Source):
    """A signal from your own software that the vehicle stands still, as on the bottom."""

    hold_s: float = number(
        5.0,
        0.1,
        1e6,
        "How long one signal of standing still counts for, unless it is taken back sooner.",
    )
    noise_m_s: float = number(0.01, 1e-4, 1, "How fast the vehicle may still sway, 1 sigma.")
    use_turn: bool = flag(True, "False if it may swing round meanwhile, as on a mooring.")
    turn_noise_deg: float = number(0.05, 1e-3, 30, "How far its heading may rock, 1 sigma.")
