"""The sections of the vehicle file that describe the site, the vehicle and the estimators."""

from dataclasses import KW_ONLY, dataclass

from auv_nav.core.settings import choice, choices, flag, number, text

DVL_ESTIMATORS = ("fusion", "ekf", "hpe", "dr")
LIVE_ESTIMATORS = (*DVL_ESTIMATORS, "kinematic", "hdm", "gsm")
ESTIMATOR_NAMES = (*LIVE_ESTIMATORS, "strapdown-depth", "strapdown")  # best first
ATTITUDE_METHODS = ("best", "compass", "complementary", "threshold", "tilt", "gyro", "kalman")


@dataclass(frozen=True)
class Origin:
    """Where on the globe the mission is.

    State it if the log has no fix, so that true north can be found.
    """

    lat_deg: float | None = number(
        None,
        -90,
        90,
        (
            "The latitude that the track's metres count from. It also gives the declination until "
            "a fix comes. Unset: the first fix."
        ),
    )
    lon_deg: float | None = number(None, -180, 360, "The longitude of that point.")
    _: KW_ONLY
    time_zone: str | None = text(
        None, "The time zone of the clock in an Iver's or a SonTek's log, as Europe/Oslo or +02:00."
    )


@dataclass(frozen=True)
class Water:
    """The water and its current.

    The current matters only while a DVL has no bottom lock, or there is no DVL.
    """

    density_kg_m3: float = number(
        1026.0,
        950,
        1300,
        "The density at the surface, which turns pressure into depth. Set about 999 in a lake.",
    )
    current_sigma_m_s: float = number(
        0.3,
        0,
        5,
        (
            "How strong a current there may be, 1 sigma. Raise it in a river or a tidal channel, "
            "and lower it in a lake."
        ),
    )
    current_walk_m_s_rt_h: float | None = number(
        None,
        1e-4,
        10,
        (
            "How much the current changes in an hour at the least, 1 sigma, for the estimator "
            "fusion. Unset: it is learnt."
        ),
    )
    current_averaging_s: float = number(
        30.0,
        0.1,
        1e5,
        "The time over which the estimators ekf and hpe average the current that they measure.",
    )
    current_decay_s: float = number(
        1800.0,
        1,
        1e6,
        "The time in which they let it fade to about a third, once bottom lock is lost.",
    )

    @property
    def hourly_change_m_s(self) -> float:
        """A tide changes a current by about a third of its size in an hour."""
        return self.current_walk_m_s_rt_h or self.current_sigma_m_s / 3


@dataclass(frozen=True)
class Tilt:
    """How roll and pitch are found from an IMU, for every estimator but fusion.

    The gyros follow quick motion, and are slowly pulled towards a reference.
    """

    reference: str = choice(
        "accelerometers",
        ("accelerometers", "attitude"),
        (
            "What they are pulled towards: the accelerometers, or the attitude sensor's roll and "
            "pitch."
        ),
    )
    time_constant_s: float | None = number(
        None,
        0.1,
        1e4,
        (
            "How slow that pull is. A longer time trusts the gyros more. Unset: from 2 to 30, by "
            "imu.gyro_bias_deg_h."
        ),
    )
    manoeuvre_accel_m_s2: float = number(
        0.2, 1e-3, 100, "While the vehicle accelerates by more than this, the gyros work alone."
    )
    manoeuvre_turn_deg_s: float = number(
        3.0, 1e-2, 1e3, "While it turns faster than this, the gyros work alone."
    )
    max_coast_s: float = number(60.0, 0, 1e4, "The longest time for which they may work alone.")


@dataclass(frozen=True)
class Compass:
    """What holds for all compasses, and the first heading of a vehicle that has none."""

    declination_deg: float | None = number(
        None,
        -180,
        180,
        (
            "The angle from true north to magnetic north, positive to the east. Unset: from the "
            "World Magnetic Model, which suits nearly every site."
        ),
    )
    initial_heading_deg: float | None = number(
        None, -360, 360, "The true heading at the start, for a vehicle with no compass."
    )
    initial_heading_sigma_deg: float = number(
        2.0, 1e-3, 30, "How far out that heading may be, 1 sigma."
    )
    bias_walk_deg_rt_h: float = number(
        0.5, 0, 100, "How much the compass's error may change in an hour, 1 sigma."
    )


@dataclass(frozen=True)
class Motion:
    """How lively the vehicle is, and how its fixes behave in time."""

    speed_walk_m_s_rt_s: float = number(
        0.1,
        1e-4,
        10,
        (
            "How much the speed may change in one second, 1 sigma. Raise it if good DVL pings are "
            "refused in manoeuvres."
        ),
    )
    turn_walk_deg_s_rt_s: float = number(
        2.0,
        1e-2,
        360,
        (
            "How much the turn rate may change in one second, 1 sigma. Raise it if good headings "
            "are refused in turns."
        ),
    )
    fix_correlation_s: float = number(
        60.0,
        0.1,
        1e5,
        "For how long fixes share the same error, so that averaging them does not help.",
    )
    max_fix_age_s: float = number(
        60.0,
        0,
        3600,
        (
            "A fix that arrives later than this after it was measured is refused. Raise it for a "
            "slow acoustic link."
        ),
    )


@dataclass(frozen=True)
class Fusion:
    """The default estimator, a Kalman filter that uses every sensor and learns their errors."""

    gate_sigma: float = number(
        4.5,
        1,
        1e6,
        (
            "A measurement is refused if it is more sigmas than this from what was expected. If "
            "good ones are refused, raise their sensor's noise instead."
        ),
    )
    use_imu: bool = flag(
        True,
        (
            "False goes by the attitude sensor even where there is an IMU. Use that if the IMU is "
            "logged too seldom."
        ),
    )
    checkpoint: str | None = text(
        None,
        (
            "The file in which the node keeps what it has learnt, or the word none. Unset: a file "
            "under ROS_HOME, and none in simulated time."
        ),
    )
    checkpoint_period_s: float = number(
        10.0, 0.1, 1e5, "How often each estimator's node writes its checkpoint."
    )
    resume_within_s: float = number(
        300.0,
        0,
        1e6,
        (
            "A node that starts with a younger checkpoint goes on from its position. From an older "
            "one it takes only the calibration."
        ),
    )


@dataclass(frozen=True)
class Ekf:
    """The estimator ekf, which is the extended Kalman filter of Grenon et al. (2001)."""

    use_compass: str = choice(
        "always",
        ("always", "start", "never"),
        (
            "When the compass is used. With start it gives only the first heading, and the gyros "
            "carry that on, which needs very good gyros."
        ),
    )
    yaw_rate_bias: str = choice(
        "none",
        ("none", "state", "filter"),
        (
            "How the gyros' false turn rate is learnt: not at all, inside the filter (state), or "
            "by a small filter of its own (filter)."
        ),
    )
    gate_sigma: float = number(
        4.5,
        1,
        1e6,
        "A measurement is refused if it is more sigmas than this from what was expected.",
    )


@dataclass(frozen=True)
class Hpe:
    """The estimator hpe, which is the heuristic position estimator of An et al. (1997)."""

    literal_gain: bool = flag(
        False,
        (
            "True weighs fixes as the paper's equations are printed, by the square of the "
            "variance. It is only for comparing with the paper."
        ),
    )


@dataclass(frozen=True)
class Kinematic:
    """The estimator kinematic, which is the filter of Kapaldo (2005) for a vehicle with no DVL."""

    speed_m_s: float | None = number(
        None,
        0,
        30,
        (
            "The vehicle's steady speed through the water. State it if nothing measures the speed "
            "or the rpm."
        ),
    )
    scale_sigma: float = number(0.1, 0, 1, "How far out that speed may be, as a fraction, 1 sigma.")


@dataclass(frozen=True)
class Glider:
    """A glider's flight.

    The glide-slope model, gsm, finds the speed from the pitch and the rate of sinking. The
    hydrodynamic model, hdm, finds it from the pitch and the buoyancy. The defaults are a
    Seaglider's. A Seaglider's or a Slocum's log brings its own, and `auv-nav calibrate glider` fits
    the main ones.
    """

    lift_per_deg: float = number(
        3.548e-3,
        1e-5,
        1,
        "The lift for each degree of the angle of attack. It is a in Eriksen et al. (2001).",
    )
    drag: float = number(
        1.122e-2,
        1e-5,
        1,
        "The drag with no lift, in Pa to the power of minus drag_exponent. It is their b.",
    )
    induced_drag_per_deg2: float = number(
        5.7e-6, 0, 1e-2, "The further drag that lift brings. It is their c."
    )
    drag_exponent: float = number(
        -0.25,
        -0.5,
        0.5,
        "The power of the dynamic pressure with which the drag coefficient changes. It is their s.",
    )
    length_m: float = number(1.8, 0.1, 20, "The length that these coefficients refer to.")
    reference_density_kg_m3: float = number(
        1027.5, 950, 1300, "The water's density that they refer to."
    )
    pitch_bias_deg: float = number(
        0.0, -30, 30, "The pitch that it reads when level. It is subtracted from each reading."
    )
    mass_kg: float | None = number(
        None, 0.1, 1e5, "The glider's mass, which the hydrodynamic model needs."
    )
    volume_cc: float | None = number(
        None,
        100,
        1e8,
        "Its volume in air with the pump at zero, which the hydrodynamic model needs.",
    )
    volume_bias_cc: float = number(
        0.0, -1e4, 1e4, "A correction that is subtracted from the volume."
    )
    compressibility_per_dbar: float = number(
        4.1e-6, 0, 1e-3, "The fraction by which the hull shrinks with each dbar of pressure."
    )
    expansion_per_C: float = number(
        7.05e-5, 0, 1e-2, "The fraction by which the hull grows with each degree of warmth."
    )
    reference_C: float = number(15.0, -5, 50, "The temperature at which it has volume_cc.")
    flooded_litres: float = number(
        0.0, 0, 1e4, "The water inside the fairing, whose density follows the sea's with a delay."
    )
    attitude: str = choice(
        "best",
        ATTITUDE_METHODS,
        (
            "Where roll, pitch and heading come from. Keep best, unless you are comparing methods "
            "as in docs/glider-trials.md."
        ),
    )
    step_s: float = number(
        4.0,
        0.5,
        120,
        (
            "The shortest time between the two depths that give a rate of sinking. Raise it for a "
            "noisy gauge."
        ),
    )
    longest_step_s: float = number(
        300.0,
        1,
        3600,
        (
            "Over a longer gap in the depth or the attitude, the flight is unknown. Raise it for a "
            "sparse log."
        ),
    )
    least_pitch_deg: float = number(
        0.0,
        0,
        45,
        (
            "A flatter pitch than this is taken for a turn between dive and climb, where the "
            "glide-slope model keeps the last steeper pitch."
        ),
    )
    surface_m: float = number(
        1.0, 0, 20, "The glider counts as afloat while its gauge reads less than this."
    )
    thruster: bool = flag(
        False, "True if the speed sensor gives the speed from a thruster, and 0 while that is off."
    )
    speed_sigma: float = number(
        0.1, 0, 1, "How far out the modelled speed may be, as a fraction, 1 sigma."
    )
    shear_m_s: float = number(
        0.03,
        0,
        2,
        "How much the current at one depth differs from its average over the dive, at the least.",
    )
    current_change_m_s: float = number(
        0.03, 0, 2, "How much that average changes from one dive to the next, at the least."
    )


@dataclass(frozen=True)
class Identifier:
    """The gyro identifier of Kapaldo (2005), which learns the gyros' scale and offset under way.

    The estimator fusion does not need it.
    """

    enabled: bool = flag(False, "Whether it runs as a node.")
    attitude_gain_per_s: float = number(
        0.75,
        0.01,
        5,
        (
            "How fast its attitude follows the compass and the tilt. It is his K, with the sign "
            "changed."
        ),
    )
    scale_gain: float = number(
        2.0, 0, 100, "How fast it learns a scale. More is quicker and noisier. It is his lambda."
    )
    offset_gain: float = number(0.2, 0, 10, "The same for an offset.")
    min_depth_m: float = number(
        0.5, -10, 1e4, "It learns only below this depth, clear of the waves."
    )


@dataclass(frozen=True)
class Output:
    """Which estimator gives the track, and how."""

    estimator: str = choice(
        "fusion",
        LIVE_ESTIMATORS,
        (
            "The estimator in charge. A glider needs hdm (the hydrodynamic model) or gsm (the "
            "glide-slope model). The others are for comparison; hpe is the heuristic position "
            "estimator, and dr is dead reckoning."
        ),
    )
    also_run: tuple[str, ...] | None = choices(
        None,
        LIVE_ESTIMATORS,
        (
            "The estimators that run beside it on the vehicle, for comparison. [] saves CPU. "
            "Unset: fusion, ekf, hpe and dr, if one of those is in charge."
        ),
    )
    rate_hz: float = number(
        10.0,
        0.01,
        1000,
        "The most rows a second in the track, and messages a second on the vehicle.",
    )
    error_limit_m: float = number(
        100.0,
        0.01,
        1e6,
        (
            "The largest position error that you accept. You are warned when the track's 95 % "
            "uncertainty passes it. A glider has no limit while this is at its default."
        ),
    )
    wait_for_fix_s: float = number(
        5.0,
        0,
        1e6,
        "How long to wait for a first fix, before giving a track in metres from the start.",
    )
