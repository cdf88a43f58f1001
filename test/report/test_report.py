"""The size of a report, its figures, and many logs or estimators at once."""

import json
import os
import shutil
from dataclasses import replace

import distributed
import numpy as np
import pandas as pd
import pytest
from support.commands import auv_nav, replayed
from support.stories import CLEAN_AHRS, START_S, dive, during, silence, write_mission

from auv_nav import batch
from auv_nav.analysis.refusals import Refusals
from auv_nav.core.samples import VERDICT, blank, derived, joined
from auv_nav.core.verdicts import MEANING, Reason
from auv_nav.navigation import navigate_log
from auv_nav.report.dive_page import write_report
from auv_nav.report.results import write_results
from auv_nav.report.traces import Tracer

NAME = "=1+1 <img src=x onerror=alert(1)> `$$x$$"
LEGS = [(60, 30, 0), (100, 30, 8), (60, 120, 8), (80, 120, 0)]


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    return write_mission(dive(LEGS, CLEAN_AHRS), tmp_path_factory.mktemp("dive") / NAME)


def test_the_report_of_ten_hours_is_under_5_mb(tmp_path):
    sensors = replace(CLEAN_AHRS, ahrs_hz=1.0)
    outcome = navigate_log(dive(LEGS, sensors), "long", "ekf")
    random = np.random.default_rng(1)
    for run in (outcome.run, outcome.smoothed):
        run.track = run.track[random.integers(0, len(run.track), 36_000)]
        run.track["time_s"] = run.log.start_s + np.arange(len(run.track))
        run.fixes = run.fixes[random.integers(0, len(run.fixes), 36_000)]
    for score in (outcome.score, outcome.smoothed_score):
        score.time_s = run.track["time_s"]
        (score.error_ne_m, score.reference_ne_m) = random.normal(size=(2, 36_000, 2))
    write_results(outcome, tmp_path, report=True)
    assert (tmp_path / "report.html").stat().st_size < 5e6


def test_twelve_hours_of_every_sensor_are_under_10_mb_and_keep_each_spike(tmp_path):
    """Three of each sensor, all of them noise, and a tenth of all readings refused."""
    kinds = "imu", "mag", "attitude", "dvl", "depth", "fix", "ctd"
    twins = {f"{kind}_{twin}.enabled": True for kind in kinds for twin in "bc"}
    log = dive(LEGS[:2], replace(CLEAN_AHRS, imu_hz=10, mag_hz=5), twins)
    outcome, random = navigate_log(log, "long", "ekf", smooth=False), np.random.default_rng(1)
    times_s, run, refused = START_S + np.arange(43_200.0), outcome.run, []

    def stretched(block):
        block = block[random.integers(0, len(block), len(times_s))]
        block["time_s"] = times_s
        return block

    run.track, run.fixes = stretched(run.track), stretched(run.fixes)
    for kind in kinds:
        own = [stretched(run.log.streams[kind]) for _ in range(3)]
        for block, sensor in zip(own, run.log.vehicle.enabled(kind), strict=True):
            block["sensor"] = sensor.index
            some = block[random.random(len(block)) < 0.1]
            refused.append(derived(VERDICT, some, reason=Reason.SPIKE))
        run.log.streams[kind] = joined(own)
    gauge = run.log.vehicle.sensor("depth").index
    depth = run.log.streams["depth"]
    depth["depth_m"][(depth["sensor"] == gauge) & (depth["time_s"] == START_S + 23 * 60)] = 99.0
    refused.append(blank(VERDICT, time_s=START_S + 777, sensor=gauge, reason=Reason.OUTVOTED))
    verdicts = joined(refused)
    outcome.refusals = Refusals(verdicts, np.zeros(len(verdicts), int))
    write_report(outcome, tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 10e6

    charts = list(Tracer(outcome, []).charts())
    assert len({chart.source for chart in charts}) == 3 * len(kinds)
    traces = {
        t.label: t.series for c in charts if c.source.endswith("(depth)") for t in c.traces[:3]
    }
    readings = traces["depth"]
    assert len(readings.time_s) < 8000
    assert readings.time_s[readings.values == 99].tolist() == [START_S + 23 * 60]
    assert traces[MEANING[Reason.OUTVOTED]].time_s.tolist() == [START_S + 777]


@pytest.mark.parametrize("withhold_s", [None, (30, 200), (30, 280)])
def test_one_outage_has_one_length(withhold_s):
    """In waves the track counts more than the vehicle makes good."""
    log = dive([(300, 30, 0)] if withhold_s else LEGS, replace(CLEAN_AHRS, dvl_noise_m_s=0.5))
    log.truth = log.truth[:0] if withhold_s else log.truth
    summary = navigate_log(log, "", "dr", withhold_s).summary
    (jump,) = summary["surfacings"]
    assert jump["distance_m"] == summary["error"]["distance_without_fix_m"]
    assert jump["distance_m"] == pytest.approx(1.5 * jump["without_fix_s"], rel=0.04)
    assert any(f"after {jump['distance_m']:.0f} m" in event["text"] for event in summary["events"])


def test_the_jump_at_a_surfacing_is_the_error_and_a_false_claim_is_told(tmp_path):
    log = dive(LEGS, CLEAN_AHRS, {"attitude.heading_sigma_deg": 0.1})
    attitude = log.streams["attitude"]
    attitude["heading_rad"][during(attitude, 60)] += np.radians(6)
    error = navigate_log(log, "", "dr").summary["error"]
    log.truth = log.truth[:0]
    summary = navigate_log(log, "", "dr").summary
    (jump,) = summary["surfacings"]
    assert jump["jump_m"] == pytest.approx(error["max_m"], rel=0.05)
    assert jump["percent_of_distance"] == pytest.approx(error["percent_of_distance"], rel=0.05)
    assert summary["trust"]["level"] == "doubtful"
    silence(log, "fix", 60)
    trust = navigate_log(log, "", "dr").summary["trust"]
    assert trust["level"] == "unchecked"
    assert "Log fixes after the dive" in trust["advice"][0]


def test_compare_runs_all_that_the_log_can_feed(mission, tmp_path):
    said = auv_nav("compare", mission, "-o", tmp_path, "--no-smooth")
    table = pd.read_csv(tmp_path / "compare.csv", index_col="estimator")
    assert list(table.index) == ["fusion", "ekf", "hpe", "dr", "gsm"]
    assert "strapdown did not run: the log has no IMU" in said
    _, alone = replayed(mission, tmp_path / "dr", "--estimator", "dr")
    assert table.max_error_m["dr"] == pytest.approx(alone["error"]["max_m"], abs=1e-4)
    assert "<img src=x" not in (tmp_path / "compare.html").read_text("utf-8")


def test_a_batch_outlives_a_bad_log_and_a_rerun_does_only_what_changed(mission, tmp_path):
    logs = [shutil.copytree(mission, tmp_path / day / NAME) for day in "ab"]
    (bad := tmp_path / "bad").mkdir()

    def statuses():
        options = "-o", tmp_path / "out", "--estimator", "dr", "--no-report"
        assert "1 of 3 logs failed" in auv_nav("batch", logs[0], bad, logs[1], *options, status=1)
        return pd.read_csv(tmp_path / "out" / "summary.csv")

    table = statuses()
    assert table.status.tolist() == ["done", "failed", "done"]
    assert "is empty" in table.problem[1]
    assert table.results[0].startswith("'=1+1") and table.results[0] != table.results[2]
    (logs[1] / "vehicle.yaml").write_text("dvl.scale: 1.1")
    again = statuses()
    assert again.status.tolist() == ["skipped", "failed", "done"]
    assert again.max_error_m[0] == table.max_error_m[0] < again.max_error_m[2]


class Fatal(batch.Job):
    def fingerprint(self):
        os._exit(1)


def test_a_worker_that_dies_fails_only_its_own_log(tmp_path):
    options = batch.Options(None, (), "dr", None, False, False)
    jobs = [
        kind(tmp_path / name, tmp_path, options) for kind, name in ((Fatal, "a"), (batch.Job, "b"))
    ]
    problems = sorted(line["problem"] for line in batch.on_cores(jobs, 1))
    assert problems == [
        f"{tmp_path / 'b'}: no such file or folder",
        "its process died, most likely for lack of memory: replay it by itself",
    ]


def test_a_batch_on_a_dask_cluster(mission, tmp_path):
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    web = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **local, **web
    ) as cluster:
        auv_nav(
            "batch",
            mission,
            "-o",
            tmp_path,
            "--no-report",
            "--scheduler",
            cluster.scheduler_address,
        )
        assert cluster.scheduler.n_tasks == 1
    assert json.loads((tmp_path / NAME / "summary.json").read_text())["name"] == NAME
