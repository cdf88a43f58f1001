"""Missions to simulate, and the sensors that fly them. Every error is one sigma."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

Span = tuple[float, float]  # seconds from the start
Arm = tuple[float, float, float]


SALINITY_PSU = 36.0
DVL_SOUND_SPEED_M_S = 1500.0
GLIDER = {"mass_kg": 52.0, "volume_cc": 50_735.0}  # about neutral with the pump at zero


def water_temperature_C(depth_m: Any) -> Any:
    """A warm layer, and below it a weaker gradient."""
    return 25.0 - 0.15 * depth_m + 0.13 * (depth_m - 40.0) * (depth_m > 40.0)


class Leg(NamedTuple):
    duration_s: float
    heading_deg: float
    depth_m: float


@dataclass(frozen=True)
class Quirks:
    """The vehicle file of a vehicle that has them says nothing of how good its sensors are."""

    compass_lag_s: float = 0.0  # of a first-order filter
    compass_iron_uT: float = 0.0  # hard iron about a compass that finds its tilt by a pendulum
    dvl_averaging_s: float = 0.0  # a ping is the mean over this time before its stamp
    dvl_lost_share: float = 0.0  # in bursts
    fix_smoothing_s: float = 0.0  # of the receiver's own filter
    fix_rounding_m: float = 0.0


@dataclass(frozen=True)
class Sensors:
    """A rate of zero leaves a sensor out."""

    imu_hz: float = 100.0
    gyro_bias_deg_h: float = 1.0
    gyro_walk_deg_rt_h: float = 0.125
    gyro_scale: float = 150e-6
    gyro_drift_deg_h_C: float = 0.0  # as the IMU warms up; the vehicle file has its table
    accel_bias_m_s2: float = 0.01
    accel_noise_m_s2: float = 0.01
    imu_arm_m: Arm = (0.0, 0.0, 0.0)
    mag_hz: float = 16.0
    mag_noise_uT: float = 0.1
    hard_iron_uT: float = 0.7
    soft_iron: float = 0.01
    ahrs_hz: float = 0.0
    ahrs_noise_deg: float = 0.1
    ahrs_offset_deg: float = 1.0
    ahrs_deviation_deg: float = 1.0
    dvl_hz: float = 2.0
    dvl_noise_m_s: float = 0.005
    dvl_water_noise_m_s: float = 0.03
    dvl_scale: float = 0.002
    dvl_alignment_deg: float = 0.4
    dvl_arm_m: Arm = (0.5, 0.0, 0.15)
    water_track: bool = True
    depth_hz: float = 4.0
    depth_noise_m: float = 0.02
    depth_arm_m: Arm = (-0.4, 0.0, 0.0)
    ctd_hz: float = 1.0
    pump_hz: float = 0.0
    odometry_hz: float = 0.0
    local_hz: float = 0.0
    beacon_hz: float = 0.0
    fix_hz: float = 1.0
    fix_kind: str = "dgps"
    fix_sigma_m: float = 2.0
    fix_arm_m: Arm = (-0.6, 0.0, -0.3)
    quirks: Quirks | None = None

    def vehicle_settings(self) -> dict[str, Any]:
        """What the datasheets and a tape measure would tell the owner; never the errors drawn."""
        places = {
            "depth": {"position_m": list(self.depth_arm_m)},
            "fix": {"position_m": list(self.fix_arm_m)},
        }
        aids = {"odometry": self.odometry_hz, "local": self.local_hz, "beacon": self.beacon_hz}
        places |= {
            name: {"position_m": [0.0, 0.0, 0.0]} for name, rate_hz in aids.items() if rate_hz
        }
        sound = {"assumed_sound_speed_m_s": DVL_SOUND_SPEED_M_S}
        if self.quirks:
            return {"format_version": 1, **({"dvl": sound} if self.ctd_hz else {}), **places}
        imu: dict[str, Any] = {
            "position_m": list(self.imu_arm_m),
            "gyro_bias_deg_h": self.gyro_bias_deg_h,
            "gyro_walk_deg_rt_h": self.gyro_walk_deg_rt_h,
            "gyro_scale_sigma": self.gyro_scale,
            "accel_bias_m_s2": self.accel_bias_m_s2,
        }
        if self.gyro_drift_deg_h_C:
            imu["drift_temperature_C"] = [20.0, 50.0]
            imu |= {f"drift_{a}_deg_h": [0.0, 30 * self.gyro_drift_deg_h_C] for a in "xyz"}
        dvl = {"position_m": list(self.dvl_arm_m), "noise_m_s": max(self.dvl_noise_m_s, 1e-3)}
        ahrs = {
            "heading_sigma_deg": self.ahrs_offset_deg,
            "deviation_sigma_deg": self.ahrs_deviation_deg,
        }
        return {
            "format_version": 1,
            **({"imu": imu} if self.imu_hz else {}),
            **({"attitude": ahrs} if self.ahrs_hz and self.ahrs_offset_deg else {}),
            **({"dvl": dvl | sound} if self.dvl_hz else {}),
            **({"glider": GLIDER} if self.pump_hz else {}),
            **places,
        }


@dataclass(frozen=True)
class Scenario:
    about: str
    legs: tuple[Leg, ...]
    speed_m_s: float  # through the water
    sensors: Sensors = field(default_factory=Sensors)
    current_ne_m_s: tuple[float, float] = (0.0, 0.0)
    no_bottom_lock: tuple[Span, ...] = ()
    waves_deg: float = 3.0  # of roll at the surface
    sway_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)  # steered roll, pitch and weave
    turn_s: float = 5.0  # the Gaussian width of a change of heading
    eddies_m_s: float = 0.0  # the current's changes with time
    swell_m: float = 0.0  # the amplitude of waves that lift the vehicle, unfelt by its gauge
    shear_m_s: float = 0.0  # how much the current turns and changes with depth
    glides: bool = False  # then each leg is a dive to its depth, and the speed is the glider's own
    lat_deg: float = 26.05  # off Dania Beach, Florida, where both papers' trials ran
    lon_deg: float = -80.05
    start_s: float = 1_790_000_000.0


_RING_LASER = Sensors(gyro_drift_deg_h_C=0.1)  # the HG1700 of Grenon et al., with a TCM2
_AHRS = Sensors(imu_hz=0.0, mag_hz=0.0, ahrs_hz=8.0)  # the Watson of An et al.
_MEMS = Sensors(
    imu_hz=50.0, gyro_bias_deg_h=30.0, gyro_walk_deg_rt_h=0.3, gyro_scale=2e-3, mag_hz=10.0
)
_KNOTS_3 = 1.54
_SHORT_BOX = (Leg(60, 30, 0), Leg(180, 30, 8), Leg(150, 120, 8), Leg(150, 210, 12))
CIRCLES = tuple(Leg(5, 15 * (48 - abs(48 - step)), 0) for step in range(96))  # at 3 deg/s


def _lawnmower(lanes: int) -> tuple[Leg, ...]:
    """Lanes of 550 m, with a surfacing after every six."""
    legs = [Leg(90, 90, 0)]
    for lane in range(lanes):
        legs += [Leg(357, 90 + 180 * (lane % 2), 8), Leg(30, 0, 8)]
        legs += [Leg(120, 0, 0)] if lane % 6 == 5 else []
    return tuple(legs)


SCENARIOS = {
    "demo": Scenario(
        "A 17 minute box in a current, with a MEMS IMU and two minutes out of bottom range",
        tuple(
            Leg(*leg)
            for leg in (
                (240, 0, 0),
                (160, 0, 12),
                (160, 90, 12),
                (240, 180, 12),
                (130, 270, 12),
                (90, 270, 0),
            )
        ),
        speed_m_s=1.5,
        sensors=_MEMS,
        current_ne_m_s=(0.1, 0.2),
        no_bottom_lock=((600, 720),),
    ),
    "grenon": Scenario(
        "Grenon et al. (2001): 7 minutes of DGPS, then 7.5 km north, east and south with no fix",
        (Leg(420, 0, 0), Leg(1200, 0, 6), Leg(960, 90, 6), Leg(1440, 180, 6), Leg(90, 180, 0)),
        speed_m_s=2.08,
        sensors=replace(_RING_LASER, dvl_hz=0.5, water_track=False),
        no_bottom_lock=((2570, 2590),),
    ),
    "an-transect": Scenario(
        "An et al. (1997), Fig. 6: 3300 m between DGPS fixes, with an AHRS",
        (Leg(90, 0, 0), Leg(700, 0, 8), Leg(1440, 90, 8), Leg(90, 90, 0)),
        speed_m_s=_KNOTS_3,
        sensors=_AHRS,
    ),
    "an-survey": Scenario(
        "An et al. (1997), Fig. 7: a 15 km lawnmower in a current, with GPS every six lanes",
        _lawnmower(24),
        speed_m_s=_KNOTS_3,
        sensors=replace(_AHRS, fix_kind="gps", fix_sigma_m=5.0),
        current_ne_m_s=(0.2, 0.0),
    ),
    "swing": Scenario(
        "For calibrating compass and DVL: two circles each way, then there and back, with DGPS",
        (*CIRCLES, Leg(300, 0, 0), Leg(300, 180, 0)),
        speed_m_s=1.5,
        sensors=replace(_MEMS, hard_iron_uT=1.5, soft_iron=0.02),
    ),
    "weave": Scenario(
        "For calibrating the gyros: 15 minutes of rolling, porpoising and weaving in circles",
        (Leg(30, 0, 0), *(Leg(9, heading_deg, 10) for _, heading_deg, _ in CIRCLES)),
        speed_m_s=1.5,
        sensors=replace(_MEMS, mag_hz=0, ahrs_hz=10, gyro_scale=0.02, gyro_bias_deg_h=1800),
        sway_deg=(15, 15, 40),
    ),
    "snyder": Scenario(
        "Snyder et al. (2022): two Seaglider dives to 90 m in a sheltered bay, with a MEMS IMU",
        (Leg(120, 40, 0), Leg(2400, 40, 90), Leg(2400, 200, 90)),
        speed_m_s=0.0,
        sensors=replace(
            _MEMS,
            imu_hz=10.0,
            gyro_bias_deg_h=50.0,
            hard_iron_uT=0.3,
            ahrs_hz=0.2,
            ahrs_noise_deg=0.3,
            dvl_hz=0.0,
            depth_hz=0.2,
            depth_noise_m=0.03,
            ctd_hz=0.2,
            pump_hz=0.2,
            fix_hz=0.05,
            fix_kind="gps",
            fix_sigma_m=5.0,
            fix_arm_m=(-0.9, 0.0, -1.0),
        ),
        current_ne_m_s=(0.03, -0.02),
        shear_m_s=0.02,
        waves_deg=1.0,
        glides=True,
    ),
    "skiff": Scenario(
        "Hard turns, with a lagging compass that is far out and a DVL that averages",
        tuple(Leg(25, 150 * (leg % 2) + 35 * (leg // 2), 3 * (leg > 9)) for leg in range(22)),
        speed_m_s=1.2,
        sensors=replace(
            _AHRS,
            ahrs_hz=2.0,
            ahrs_noise_deg=0.5,
            dvl_noise_m_s=0.04,
            water_track=False,
            fix_sigma_m=0.8,
            quirks=Quirks(0.8, 3.0, dvl_averaging_s=0.5, dvl_lost_share=0.05, fix_smoothing_s=0.4),
        ),
        turn_s=2.0,
        lat_deg=34.1,
        lon_deg=-117.7,
    ),
    "eddies": Scenario(
        "Only a water track and a compass, in a current that never holds still",
        tuple(Leg(150, 170 * (leg % 2) + 40 * (leg // 4), 3 * (leg > 7)) for leg in range(16)),
        speed_m_s=0.7,
        sensors=replace(
            _AHRS,
            ahrs_hz=1.0,
            ahrs_noise_deg=1.0,
            dvl_hz=1.0,
            dvl_water_noise_m_s=0.08,
            fix_sigma_m=0.8,
            quirks=Quirks(0.3, 1.0, dvl_averaging_s=1.0, fix_rounding_m=0.3),
        ),
        current_ne_m_s=(0.04, -0.03),
        eddies_m_s=0.02,
        no_bottom_lock=((0, 2400),),
        lat_deg=52.3,
        lon_deg=13.0,
    ),
    "rov": Scenario(
        "A slow vehicle with no compass in a swell, whose receiver smooths its fixes",
        tuple(Leg(35, 90 * leg, 4 * (leg > 3)) for leg in range(10)),
        speed_m_s=0.5,
        sensors=replace(
            _MEMS,
            gyro_bias_deg_h=100.0,
            accel_noise_m_s2=0.05,
            mag_hz=0.0,
            dvl_hz=5.0,
            dvl_noise_m_s=0.02,
            water_track=False,
            ctd_hz=0.0,
            fix_kind="gps",
            fix_sigma_m=0.7,
            quirks=Quirks(dvl_averaging_s=0.3, dvl_lost_share=0.05, fix_smoothing_s=1.0),
        ),
        turn_s=1.5,
        swell_m=0.25,
        lat_deg=63.4,
        lon_deg=10.4,
    ),
    "camera": Scenario(
        "A DVL loses bottom lock, and a camera's odometry that drifts and restarts takes over",
        _SHORT_BOX,
        speed_m_s=1.5,
        sensors=replace(_MEMS, imu_hz=20.0, water_track=False, odometry_hz=10.0),
        no_bottom_lock=((250, 540),),
    ),
    "escort": Scenario(
        "With no bottom lock, the range and the bearing to a beacon on a ship under way",
        _SHORT_BOX,
        speed_m_s=1.5,
        sensors=replace(_AHRS, beacon_hz=0.5),
        current_ne_m_s=(0.1, 0.2),
        no_bottom_lock=((0, 540),),
    ),
    "tank": Scenario(
        "A slow square with no DVL and no GPS, by positions in the metres of a tank",
        tuple(Leg(30, 90 * leg, 2) for leg in range(8)),
        speed_m_s=0.3,
        sensors=replace(_AHRS, dvl_hz=0.0, ctd_hz=0.0, fix_hz=0.0, local_hz=2.0),
        waves_deg=0.5,
    ),
}
