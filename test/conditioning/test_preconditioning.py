"""The first step, fed with readings whose right answer is known."""

import gsw
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support.stories import samples

from auv_nav.configuration import build_vehicle
from auv_nav.core.samples import FixKind
from auv_nav.core.verdicts import Reason
from auv_nav.pipeline import build_step

AT_REST_M_S2 = (0.0, 0.0, -9.8)
EARTH_RAD_S = 2 * np.pi / 86164.09
MOUNTING_DEG = [170, 20, -45]
BODY_FROM_SENSOR = Rotation.from_euler("xyz", MOUNTING_DEG, degrees=True)


def condition(settings, **readings):
    """Each reading is its stream's fields, and `since_s` unless there is one sample at 1 s."""
    vehicle = build_vehicle(settings)
    batch = {
        stream: samples(
            vehicle, stream.removesuffix("_temperature"), stream=stream, **{"since_s": 1, **fields}
        )
        for stream, fields in readings.items()
    }
    return build_step("preconditioning", vehicle).process(batch)


def imu(gyro, accel=AT_REST_M_S2, **more):
    return {"gyro_frd_rad_s": gyro, "accel_frd_m_s2": accel, **more}


def fix(**fields):
    return {"lat_rad": 0.5, "lon_rad": 0.1, "age_s": 0.0, **fields}


def test_mountings_turn_every_vector_into_the_body():
    vector = np.array([0.3, -0.2, 0.1])
    seen = BODY_FROM_SENSOR.apply(vector, inverse=True)
    out = condition(
        {kind: {"mounting_deg": MOUNTING_DEG} for kind in ("imu", "mag", "dvl")},
        imu=imu(seen, 10 * seen, since_s=0),
        mag={"field_frd_T": 1e-4 * seen},
        dvl={"ground_frd_m_s": seen, "water_frd_m_s": 2 * seen},
    )
    assert_allclose(out["conditioned/imu"]["gyro_frd_rad_s"], [vector])
    assert_allclose(out["conditioned/imu"]["accel_frd_m_s2"], [10 * vector])
    assert_allclose(out["conditioned/mag"]["field_frd_T"], [1e-4 * vector])
    assert_allclose(out["conditioned/velocity"]["ground_frd_m_s"], [vector])
    assert_allclose(out["conditioned/velocity"]["water_frd_m_s"], [2 * vector])


@pytest.mark.parametrize("heading_deg", [0, 90, 179, -90])
def test_a_mounted_ahrs_gives_the_bodys_angles(heading_deg):
    body_rad, names = np.radians([15, -25, heading_deg]), ("roll_rad", "pitch_rad", "heading_rad")
    own_rad = (Rotation.from_euler("xyz", body_rad) * BODY_FROM_SENSOR).as_euler("xyz")
    out = condition(
        {"attitude.mounting_deg": MOUNTING_DEG}, attitude=dict(zip(names, own_rad, strict=True))
    )
    assert_allclose([out["conditioned/ahrs"][name][0] for name in names], body_rad, atol=1e-12)


def test_gyro_scale_and_offset_apply_on_the_sensors_own_axes():
    calibration = {"gyro_scale": [2, 1, 1], "gyro_offset_rad_s": [0, 0, 0.01]}
    out = condition({"imu": {**calibration, "mounting_deg": [0, 0, 90]}}, imu=imu((0.1, 0, 0)))
    assert_allclose(out["conditioned/imu"]["gyro_frd_rad_s"], [(0, 0.2, 0.01)], atol=1e-12)


def test_gyro_drift_follows_the_temperature():
    out = condition(
        {"imu": {"drift_temperature_C": [20, 40], "drift_z_deg_h": [0, 7200]}},
        imu=imu((0, 0, 0), since_s=[1, 2, 3]),
        imu_temperature={"since_s": [1, 2, 3], "temperature_C": [25, 30, 60]},
    )
    assert_allclose(np.degrees(out["conditioned/imu"]["gyro_frd_rad_s"][:, 2]), [-0.5, -1, -2])


def test_a_drift_table_with_no_temperature_is_reported():
    vehicle = build_vehicle({"imu": {"drift_temperature_C": [20], "drift_z_deg_h": [9]}})
    step = build_step("preconditioning", vehicle)
    step.process({"imu": samples(vehicle, "imu", 1, **imu((0, 0, 0)))})
    (warning,) = step.warnings()
    assert warning.startswith("imu gives no temperature, so its drift table is not applied")


@pytest.mark.parametrize("lat_deg", [60, -35])
@pytest.mark.parametrize("heading_deg", [0, 90, 180, 270])
def test_a_gyro_at_rest_reads_nothing_once_the_earths_rate_is_out(lat_deg, heading_deg):
    ned_from_body = Rotation.from_euler("xyz", [10, -20, heading_deg], degrees=True)
    lat_rad, east_rad = np.radians([lat_deg, 20])
    gyro, accel, field = ned_from_body.apply(
        [
            EARTH_RAD_S * np.array([np.cos(lat_rad), 0, -np.sin(lat_rad)]),
            AT_REST_M_S2,
            (20e-6 * np.cos(east_rad), 20e-6 * np.sin(east_rad), 40e-6),
        ],
        inverse=True,
    )
    out = condition(
        {"origin": {"lat_deg": lat_deg, "lon_deg": 5}, "compass.declination_deg": 20},
        imu=imu(gyro, accel),
        mag={"field_frd_T": field},
    )
    assert_allclose(out["conditioned/imu"]["gyro_frd_rad_s"], 0, atol=1e-4 * EARTH_RAD_S)


def test_in_a_steady_turn_the_accelerometers_are_left_with_gravity():
    turn_rad_s, speed_m_s, arm_m = 0.1, 2.0, 1.5
    felt_m_s2 = (-(turn_rad_s**2) * arm_m, turn_rad_s * speed_m_s, -9.8)
    out = condition(
        {"imu.position_m": [arm_m, 0, 0]},
        imu=imu((0, 0, turn_rad_s), felt_m_s2),
        dvl={"ground_frd_m_s": (speed_m_s, 0, 0)},
    )
    assert_allclose(out["conditioned/imu"]["accel_frd_m_s2"], [AT_REST_M_S2], atol=0.005)


@pytest.mark.parametrize(
    ("settings", "stated_m_s", "assumed_m_s"),
    [
        ({}, np.nan, 1500),
        ({}, 0.0, 1500),
        ({}, 1450.0, 1450),
        ({"dvl.assumed_sound_speed_m_s": 1480}, np.nan, 1480),
    ],
)
def test_the_dvl_is_rescaled_to_the_ctds_sound_speed(settings, stated_m_s, assumed_m_s):
    """Case 5: a sound speed of zero is none."""
    out = condition(
        settings,
        ctd={"temperature_C": 28, "salinity_psu": 36},
        dvl={"ground_frd_m_s": (2, 0, 0), "sound_speed_m_s": stated_m_s},
    )
    true_m_s = gsw.sound_speed_t_exact(gsw.SR_from_SP(36), 28, 0)
    forward_m_s = out["conditioned/velocity"]["ground_frd_m_s"][0, 0]
    assert forward_m_s == pytest.approx(2 * true_m_s / assumed_m_s, rel=3e-4)


def test_without_a_ctd_the_scale_is_left_alone_and_doubted():
    ping = {"ground_frd_m_s": (2, 0, 0)}
    doubted = condition({}, dvl=ping)["conditioned/velocity"][0]
    trusted = condition({"dvl.rescale": False}, dvl=ping)["conditioned/velocity"][0]
    assert doubted["ground_frd_m_s"][0] == trusted["ground_frd_m_s"][0] == 2
    assert doubted["scale_sigma"] > 0.01 > trusted["scale_sigma"]


def test_rpm_becomes_speed_through_the_water():
    out = condition({"speed.m_s_per_rpm": 0.002}, speed={"rpm": 900})
    assert_allclose(out["conditioned/velocity"]["water_frd_m_s"], [(1.8, 0, 0)])


def test_depth_from_a_pressure_sensor_and_from_a_ctd():
    out = condition(
        {"origin": {"lat_deg": 10, "lon_deg": 5}, "water.density_kg_m3": 1028.1},
        pressure={"pressure_Pa": 101325 + 300e4},
        ctd={"sea_pressure_Pa": 300e4},
    )
    assert_allclose(out["conditioned/depth"]["depth_m"], [-gsw.z_from_p(300, 10)] * 2, atol=0.03)


@pytest.mark.parametrize(
    ("settings", "fields", "sigma_m"),
    [
        ({}, {"kind": FixKind.GPS, "hdop": 2.0}, 10.0),
        ({}, {"kind": FixKind.DGPS}, 2.0),
        ({"fix.sigma_m": 3}, {"hdop": 1.5}, 4.5),
        ({"fix.kind": "rtk"}, {"kind": FixKind.GPS}, 0.1),
        ({}, {"hdop": 2.0, "sigma_m": 0.7}, 0.7),
    ],
)
def test_a_fix_weighs_by_its_reported_error_or_by_sigma_times_hdop(settings, fields, sigma_m):
    out = condition(settings, fix=fix(**fields))
    assert out["conditioned/fix"]["sigma_m"] == pytest.approx([sigma_m])


@pytest.mark.parametrize(
    ("settings", "reported_m_s", "used_m_s"),
    [
        ({}, 0.0, 0.04),
        ({}, 1e-9, 0.01),
        ({}, 0.2, 0.2),
        ({"dvl.use_reported_noise": False}, 0.2, 0.04),
        ({"dvl.use_reported_noise": False}, np.inf, 0.04),
    ],
)
def test_a_zero_variance_is_unknown_and_a_tiny_one_has_a_floor(settings, reported_m_s, used_m_s):
    """Case 18."""
    out = condition(
        {"dvl": {"noise_m_s": 0.04, "min_noise_m_s": 0.01}, **settings},
        dvl={"ground_frd_m_s": (1, 0, 0), "sigma_m_s": reported_m_s},
    )
    assert out["conditioned/velocity"]["ground_sigma_m_s"] == pytest.approx([used_m_s])


@pytest.mark.parametrize(
    ("stream", "fields", "reason"),
    [
        ("imu", imu((np.nan, 0, 0)), Reason.MISSING),
        ("imu", imu((1.8e308, 0, 0)), Reason.ABSURD),
        ("mag", {"field_frd_T": (0, 0, 0)}, Reason.ABSURD),
        ("dvl", {"ground_frd_m_s": (-32.768, 0, 0)}, Reason.ABSURD),
        ("dvl", {"ground_frd_m_s": (1, 0, 0), "sigma_m_s": np.inf}, Reason.ABSURD),
        ("dvl", {}, Reason.NO_LOCK),
        ("depth", {"depth_m": np.inf}, Reason.ABSURD),
        ("fix", fix(lat_rad=0.0, lon_rad=0.0), Reason.ABSURD),
        ("fix", fix(lat_rad=2.0), Reason.ABSURD),
        ("fix", fix(lon_rad=np.nan), Reason.MISSING),
    ],
)
def test_what_is_impossible_goes_no_further_and_its_sensor_is_named(stream, fields, reason):
    """Case 19."""
    out = condition({}, **{stream: fields})
    verdicts = out.pop("verdicts")[["sensor", "reason"]].tolist()
    assert verdicts == [(build_vehicle().sensor(stream).index, reason)]
    assert not any(map(len, out.values()))


@pytest.mark.parametrize(
    ("settings", "surface_reading", "warning"),
    [
        ({}, 99_000, None),
        ({"pressure.surface_Pa": 0}, -900, None),
        ({}, 1013.25, "depth is wrong: its pressure looks to be in mbar, not Pa"),
        ({}, 10_132.5, "looks to be in tens of Pa"),
        ({}, 1_013_250, "so satellite fixes are refused: its pressure looks to be in tenths of Pa"),
        ({}, 101.3, "is in kPa or bar"),
        ({}, 0, "pressure.surface_Pa should be 0"),
        ({"pressure.surface_Pa": 0}, 101_325, "looks absolute; set pressure.surface_Pa"),
    ],
)
def test_a_surface_pressure_in_the_wrong_unit_or_with_the_wrong_zero_is_flagged(
    settings, surface_reading, warning
):
    """Case 8."""
    vehicle = build_vehicle(settings)
    step, seconds = build_step("preconditioning", vehicle), np.arange(10.0)
    gauge = samples(vehicle, "pressure", seconds, pressure_Pa=surface_reading)
    step.process({"pressure": gauge, "fix": samples(vehicle, "fix", seconds, **fix())})
    assert [warning in found for found in step.warnings()] == [True] * bool(warning)


def test_a_log_that_starts_deep_raises_no_doubt_of_its_gauge():
    """Case 8."""
    vehicle = build_vehicle()
    step = build_step("preconditioning", vehicle)
    acoustic = samples(vehicle, "fix", 1, **fix(kind=FixKind.USBL))
    step.process({"depth": samples(vehicle, "depth", range(9), depth_m=10.1), "fix": acoustic})
    assert step.warnings() == []
    step.process({"fix": samples(vehicle, "fix", 10, **fix())})
    assert "its pressure looks absolute" in step.warnings()[0]


def test_a_repeated_stamp_is_refused():
    out = condition({}, depth={"since_s": [1, 1, 2], "depth_m": [5, 6, 7]})
    assert out["conditioned/depth"]["depth_m"].tolist() == [5, 7]
    assert out["verdicts"]["reason"].tolist() == [Reason.OUT_OF_ORDER]


def test_zeros_are_a_stop_only_after_slowing_down():
    """Case 1."""
    forward_m_s = [0, 1.5, 0, 0, 1.5, 0.05, 0]
    pings = {"since_s": range(7), "ground_frd_m_s": np.outer(forward_m_s, (1, 0, 0))}
    out = condition({}, dvl=pings)
    assert out["conditioned/velocity"]["ground_frd_m_s"][:, 0].tolist() == [0, 1.5, 1.5, 0.05, 0]
    assert out["verdicts"]["reason"].tolist() == [Reason.SUDDEN_ZERO] * 2
