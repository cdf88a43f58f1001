"""What `fusion` carries from one run to the next, and `auv-nav plan`."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.commands import auv_nav, replayed
from support.stories import (
    CLEAN_AHRS,
    CLEAN_IMU,
    assert_honest,
    dive,
    during,
    error_m,
    sigma_m,
    write_mission,
)

from auv_nav.analysis.score import score
from auv_nav.errors import InputError
from auv_nav.estimators.fusion.estimator import Fusion
from auv_nav.estimators.fusion.layout import Layout
from auv_nav.logs.checkpoint_file import read_checkpoint, write_checkpoint
from auv_nav.replay import replay

BOX = [(60, heading_deg, 0) for heading_deg in (0, 90, 180, 270, 0, 270, 180, 90)]
NEXT_DIVE = [(40, 200, 0), (300, 200, 8)]


def with_bent_compass(legs, sensors=CLEAN_AHRS, settings=None, **scenario):
    log = dive(legs, replace(sensors, fix_kind="rtk"), settings, **scenario)
    if "mag" in log.streams:
        log.streams["mag"]["field_frd_T"] += (1.5e-6, -1e-6, 0)
    else:
        heading_rad = log.streams["attitude"]["heading_rad"]
        heading_rad += np.radians(4 + 2 * np.sin(heading_rad))
    return log


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("learnt")
    replayed(write_mission(with_bent_compass(BOX), folder / "log"), folder / "out", "--no-smooth")
    return folder / "out" / "learnt.json"


@pytest.mark.parametrize("sensors", [CLEAN_AHRS, CLEAN_IMU], ids=["ahrs", "imu"])
def test_the_next_dive_starts_from_what_was_learnt(sensors, tmp_path):
    write_checkpoint(replay(with_bent_compass(BOX, sensors), "fusion").saved, tmp_path / "saved")
    log = with_bent_compass(NEXT_DIVE, sensors, seed=2, start_s=1_790_086_400.0, lat_deg=26.2)
    log.streams["fix"] = log.streams["fix"][:1]
    fresh = replay(log, "fusion")
    informed = replay(log, "fusion", start_from=read_checkpoint(tmp_path / "saved"))
    assert error_m(informed)[-1] < error_m(fresh)[-1] / 3
    assert sigma_m(informed.track[-1]) < sigma_m(fresh.track[-1]) / 2
    assert_honest(informed)


@pytest.mark.parametrize(
    "sensors",
    [CLEAN_AHRS, CLEAN_IMU, replace(CLEAN_IMU, mag_hz=0)],
    ids=["ahrs", "imu", "no compass"],
)
def test_a_restart_goes_on_from_the_checkpoint_less_sure(sensors):
    log = dive([(100, 30, 0), (200, 30, 8)], replace(sensors, fix_kind="rtk"))
    before, after = (
        replace(
            log,
            streams={
                name: b[during(b, *span)]
                for name, b in log.streams.items()
                if during(b, *span).any()
            },
        )
        for span in ((0, 200), (204, 300))
    )
    first = replay(before, "fusion")
    second = replay(after, "fusion", start_from=first.saved)
    assert second.track["origin_lat_rad"][0] == pytest.approx(
        first.track["origin_lat_rad"][0], abs=1e-12
    )
    assert error_m(second, 0, 210).max() < 2  # it has gone on 6 m
    assert sigma_m(second.track[0]) > sigma_m(first.track[-1]) + 6
    assert score(second).figures["inside_95_percent"] == 100


def test_a_checkpoint_of_the_first_release_opens_whole():
    """It was written by that release, at the end of this dive, with every kind of sensor."""
    saved = read_checkpoint(Path(__file__).with_name("released") / "learnt-v1.json")
    sensors = replace(CLEAN_IMU, ahrs_hz=5, fix_kind="rtk")
    log = dive([*BOX[:4], (10, 270, 0)], sensors, {"speed.m_s_per_rpm": 0.002})
    fusion = Fusion(log.vehicle)
    assert fusion.take_up(saved, saved.time_s) == []
    learnt, sigmas = fusion.learnt(), iter(np.sqrt(np.diag(saved.covariance)))
    assert set(learnt) == {"imu", "mag", "attitude", "dvl", "speed", "range"}
    blocks = {(p.sensor.name, p.block.name): p.block for p in Layout(log.vehicle).blocks}
    for calibration in saved.calibrations:
        block = blocks[calibration.section, calibration.name]
        figure = learnt[calibration.section][calibration.name]
        renewed = [np.hypot(next(sigmas), 0.05 * prior * block.to_people) for prior in block.sigmas]
        assert np.ravel(figure["value"]) == pytest.approx(calibration.values)
        assert np.ravel(figure["sigma"]) == pytest.approx(renewed)

    log.streams = {n: b[during(b, 241)] for n, b in log.streams.items() if n != "fix"}
    assert error_m(replay(log, "fusion", start_from=saved)).max() < 1


def test_what_was_learnt_of_a_sensor_that_has_been_moved_is_dropped(learnt, tmp_path):
    log = with_bent_compass(NEXT_DIVE[:1], settings={"attitude.mounting_deg": [0, 0, 4]})
    _, summary = replayed(
        write_mission(log, tmp_path / "log"), tmp_path / "out", "--learnt", learnt
    )
    assert (
        "what was learnt of attitude is not used, as its settings have changed, so it is learnt "
        "anew" in summary["warnings"]
    )
    assert summary["learnt"]["dvl"]["scale"]["sigma"] < 0.0015


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "it is damaged, or is no checkpoint"),
        (lambda text: "", "it is damaged"),
        (lambda text: "[1]", "it is damaged"),
        (lambda text: text.replace("0.00", "0.90", 1), "its checksum does not match"),
        (lambda text: text.replace('"format_version": 2', '"format_version": 3'), "3 is newer"),
    ],
    ids=["cut", "empty", "other", "changed", "newer"],
)
def test_a_damaged_checkpoint_is_named(learnt, tmp_path, spoil, message):
    (tmp_path / "spoilt.json").write_text(spoil(learnt.read_text()))
    with pytest.raises(InputError, match=f"spoilt.json: .*{message}"):
        read_checkpoint(tmp_path / "spoilt.json")


def test_a_checkpoint_survives_being_saved_another_way(learnt, tmp_path):
    (tmp_path / "copy").write_bytes(
        json.dumps(json.loads(learnt.read_text()), indent=4).replace("\n", "\r\n").encode("utf-16")
    )
    assert read_checkpoint(tmp_path / "copy") == read_checkpoint(learnt)


def planned_s(*options):
    return [float(seconds) for seconds in re.findall(r"after (\S+) s", auv_nav("plan", *options))]


def test_plan_gives_ans_example():
    """Two knots, 1 % and 2 degrees reach 5 m in 134 s; the paper rounds that to 3 minutes."""
    options = ["--speed", 1.029, "--limit", 5, "--heading-error", 2, "--speed-error", 1]
    assert planned_s(*options) == [134]


def test_plan_takes_its_errors_from_the_vehicle_file_and_what_was_learnt(learnt, tmp_path):
    (tmp_path / "boat.yaml").write_text(
        "attitude: {heading_sigma_deg: 2}\nctd: {}\ndvl: {alignment_sigma_deg: 0}"
    )
    usual_s, worst_s = planned_s("--speed", 2, "--vehicle", tmp_path / "boat.yaml")
    assert usual_s == pytest.approx(100 / 2 / np.hypot(np.radians(np.hypot(2, 1)), 0.003), abs=1)
    assert worst_s == pytest.approx(
        50 / 2.448 / np.hypot(np.radians(2 + 0.894 + 0.447), 0.003), abs=1
    )
    vehicle = ("--speed", 2, "--vehicle", learnt.parents[1] / "log" / "vehicle.yaml")
    assert planned_s(*vehicle, "--learnt", learnt)[1] > 3 * planned_s(*vehicle)[1]
    assert planned_s(*vehicle, "--fix-error", 50)[1] == 0


@pytest.mark.parametrize(
    "options", [["--speed", 0], ["--speed", "nan"], ["--speed", 1, "--limit", 0]]
)
def test_plan_refuses_nonsense(options):
    assert "above zero" in auv_nav("plan", *options, status=1)
