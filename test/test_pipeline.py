"""The output depends on the samples alone: not on their cut into blocks, nor on the compiler."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.stories import CLEAN_IMU, ESTIMATORS, START_S, add_sensor, dive, during, silence

from auv_nav.estimators import ESTIMATORS as BUILDERS
from auv_nav.pipeline import build_navigator
from auv_nav.replay import replay

DURATION_S = 70


@cache
def eventful_log():
    """Every kind of sensor and some twins, with silences, spikes, zeros and late fixes."""
    sensors = replace(CLEAN_IMU, imu_hz=10, ahrs_hz=4, gyro_drift_deg_h_C=1.0, fix_sigma_m=2.0)
    twins = {"imu_b": {}, "dvl_b": {}, "fix_b": {"kind": "usbl"}, "depth_b": {}}
    log = dive([(30, 0, 0), (20, 60, 3), (20, 60, 0)], sensors, twins, no_bottom_lock=((35, 45),))
    for order, name in enumerate(twins):
        twin = log.streams[name.removesuffix("_b")][::2].copy()
        twin["time_s"] += 0.013 * order
        if name == "fix_b":
            twin["age_s"] = 3.0
            twin["time_s"] += 3.0
        add_sensor(log, name, twin)
    silence(log, "imu", 20, 30)
    silence(log, "mag", 50, 58)
    silence(log, "fix", 0, 7)
    dvl = log.streams["dvl"]
    dvl["ground_frd_m_s"][during(dvl, 12, 15)] = 0.0
    dvl["ground_frd_m_s"][::23] += 2.0
    log.streams["imu"]["accel_frd_m_s2"][::37] = np.nan
    return log


def run_cut_at(estimator, cuts_s):
    log = eventful_log()
    navigator = build_navigator(log.vehicle, BUILDERS[estimator](log.vehicle))
    edges_s = [-np.inf, *sorted(cuts_s), np.inf]
    results = [
        navigator.process(
            {name: b[during(b, *edges_s[i : i + 2])] for name, b in log.streams.items()}
        )
        for i in range(len(edges_s) - 1)
    ]
    track, verdicts = (np.concatenate([r[name] for r in results]) for name in ("track", "verdicts"))
    return track, verdicts[np.argsort(verdicts[["time_s", "sensor", "quantity", "reason"]])]


@cache
def run_whole(estimator):
    return run_cut_at(estimator, [])


def assert_same(block, expected, tolerance=1e-9):
    assert len(block) == len(expected)
    for field in expected.dtype.names:
        assert_allclose(block[field], expected[field], rtol=0, atol=tolerance, err_msg=field)


@settings(max_examples=40)
@given(st.sampled_from(ESTIMATORS), st.lists(st.floats(0, DURATION_S), min_size=1, max_size=30))
def test_any_cut_gives_the_same_track_and_verdicts(estimator, cuts_s):
    for cut, whole in zip(run_cut_at(estimator, cuts_s), run_whole(estimator), strict=True):
        assert_same(cut, whole)


@pytest.mark.parametrize("estimator", ["fusion", "ekf"])
def test_one_stamp_at_a_time_gives_the_same(estimator):
    stamps_s = np.unique(np.concatenate([b["time_s"] for b in eventful_log().streams.values()]))
    for cut, whole in zip(
        run_cut_at(estimator, stamps_s - START_S), run_whole(estimator), strict=True
    ):
        assert_same(cut, whole)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_track_uses_no_later_data(estimator):
    log = eventful_log()
    short = replace(log, streams={name: b[during(b, 0, 40)] for name, b in log.streams.items()})
    track = replay(short, estimator).track
    assert_same(track, run_whole(estimator)[0][: len(track)])


def in_new_process(tmp_path, program):
    (tmp_path / "log").write_bytes(pickle.dumps(eventful_log()))
    whole = f"import pickle, sys\n{program}\npickle.dump(result, open('result', 'wb'))"
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_DISABLE_JIT"}
    subprocess.run([sys.executable, "-c", whole], cwd=tmp_path, env=environment, check=True)
    return pickle.loads((tmp_path / "result").read_bytes())


@pytest.mark.parametrize(
    ("failure", "estimator"),
    [("ModuleNotFoundError(name='numba')", "fusion"), ("AttributeError", "ekf")],
)
def test_without_numba_the_track_is_the_same(tmp_path, failure, estimator):
    (tmp_path / "numba.py").write_text(f"raise {failure}")
    program = f"""
from auv_nav.numerics.kernels import jit
from auv_nav.replay import replay
assert not jit()
result = replay(pickle.load(open("log", "rb")), "{estimator}").track
"""
    assert_same(in_new_process(tmp_path, program), run_whole(estimator)[0], tolerance=1e-5)


def test_the_track_is_the_same_if_the_compiled_code_comes_in_mid_dive(tmp_path):
    program = """
import numpy as np
from numba.core import event
from auv_nav.estimators import ESTIMATORS
from auv_nav.numerics.kernels import Kernel, jit
from auv_nav.pipeline import build_navigator
log, waiting, names = pickle.load(open("log", "rb")), [], ("fusion", "ekf")
Kernel.postpone = lambda *job: waiting.append(job)
navigators = [build_navigator(log.vehicle, ESTIMATORS[name](log.vehicle)) for name in names]
batches = list(log.batches(3))
def run(part):
    return [[each.process(batch)["track"] for batch in part] for each in navigators]
with event.install_recorder("numba:compile") as compilations:
    before = run(batches[: len(batches) // 2])
assert waiting and not compilations.buffer
for kernel, arguments in waiting:
    kernel.build(jit().signature_of(arguments))
after = run(batches[len(batches) // 2 :])
result = {name: np.concatenate(a + b) for name, a, b in zip(names, before, after)}
"""
    for estimator, track in in_new_process(tmp_path, program).items():
        assert_same(track, run_whole(estimator)[0], tolerance=1e-5)


def test_a_run_says_that_it_compiles_only_when_it_does(tmp_path):
    program = "import auv_nav.conditioning.screen as s, auv_nav.configuration as c\n"
    program += "s.Screen(c.build_vehicle()).compile()"
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "0"}
    first, second = (
        subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
        for _ in range(2)
    )
    assert first.stderr.count(b"First run: compiling") == 1
    assert (second.returncode, second.stderr) == (0, b"")


def test_nothing_is_compiled_in_the_middle_of_a_mission(tmp_path):
    program = """
import gc
from auv_nav.numerics.kernels import Kernel
from dataclasses import replace
from auv_nav.attitude.gyro_identifier import GyroIdentifier
from auv_nav.estimators import ESTIMATORS
from auv_nav.pipeline import build_navigator
def built():
    kernels = [k for k in gc.get_objects() if type(k) is Kernel]
    return {k.name: k.dispatcher and len(k.dispatcher.signatures) for k in kernels}
log = pickle.load(open("log", "rb"))
vehicle = replace(log.vehicle, ekf=replace(log.vehicle.ekf, yaw_rate_bias="filter"))
stages = [build(vehicle) for build in (*ESTIMATORS.values(), GyroIdentifier)]
glider = replace(vehicle.glider, attitude="kalman")
stages.append(ESTIMATORS["gsm"](replace(vehicle, glider=glider)))
navigators = [build_navigator(vehicle, stage) for stage in stages]
for navigator in navigators:
    navigator.compile()
result = [built()]
for batch in log.batches(3):
    for navigator in navigators:
        navigator.process({name: block for name, block in batch.items() if len(block)})
result.append(built())
"""
    before, after = in_new_process(tmp_path, program)
    assert after == before
    assert set(before.values()) == {1}
