"""Sensors that freeze, spike or leap in time; prompt ordering; and writes that are cut short."""

import math
import resource
import subprocess
import sys
from dataclasses import replace

import faults
import numpy as np
import pytest
from support.commands import replayed
from support.shared import shared
from support.stories import CLEAN_AHRS, CLEAN_IMU, count, dive, error_m, samples, write_mission

from auv_nav.conditioning.screen import Screen
from auv_nav.configuration import build_vehicle
from auv_nav.core.verdicts import Reason
from auv_nav.live.prompt_order import Pace, PromptOrder
from auv_nav.logs.detect import read_log
from auv_nav.replay import replay


@pytest.mark.parametrize(
    ("sensor", "fault", "seed"),
    [
        ("imu", "frozen", 2),
        ("imu", "ahead", 3),
        ("mag", "nan", 1),
        ("dvl", "behind", 2),
        ("ctd", "spikes", 1),
        ("fix", "bursts", 1),
        ("dvl", "step", 1),
    ],
)
def test_a_fault_is_named_and_survived(sensor, fault, seed):
    outcome = faults.run(faults.Case("mems and magnetometer", seed, ((sensor, fault),)))
    assert (outcome.finite, outcome.named, outcome.unwarned_s) == (True, True, 0)
    assert not outcome.is_vouched_for_wrongly


def glitches(stream, **fields):
    vehicle, count = build_vehicle(), len(next(iter(fields.values())))
    block = samples(vehicle, stream, np.arange(count) / 10, **fields)
    ping = samples(vehicle, "dvl", 0.0, ground_frd_m_s=1.0)
    verdicts = Screen(vehicle).process({stream: block, "dvl": ping})["verdicts"]
    rows = np.searchsorted(block["time_s"], verdicts["time_s"])
    return dict(zip(rows.tolist(), map(Reason, verdicts["reason"]), strict=True))


def test_only_a_sensor_that_had_noise_is_called_frozen():
    noisy = 5 + np.random.default_rng(1).normal(0, 0.02, 200)
    stuck = np.r_[noisy[:100], np.full(50, noisy[99]), noisy[150:]]
    assert glitches("depth", depth_m=stuck) == dict.fromkeys(range(111, 150), Reason.FROZEN)
    assert glitches("depth", depth_m=stuck.round(1)) == {}
    assert glitches("depth", depth_m=np.clip(np.linspace(0, 20, 400), 1, 15)) == {}


def test_a_spike_costs_one_sample_and_so_does_a_true_step():
    rates = np.zeros((30, 3))
    rates[10, 2] = rates[20:, 0] = 2.0
    assert glitches("imu", gyro_frd_rad_s=rates) == dict.fromkeys((10, 20), Reason.SPIKE)


@pytest.mark.parametrize(
    "name", ["missions/stpere", "missions/snapir1", "raw/couguv/SO_lastbag_mcap", "gliders/sg249"]
)
def test_real_sensors_are_not_taken_for_frozen(name):
    log = read_log(shared(f"data/{name}"))
    assert Reason.FROZEN not in Screen(log.vehicle).process(log.streams)["verdicts"]["reason"]


def through_prompt_order(arrivals, wakings_s=None):
    """Gives, by stream and stamp, how long each sample was held; and the order.

    With a set for `wakings_s`, nothing is read while the order says that all is quiet.
    """
    held_s, now = {}, [0.0]

    def deliver(items):
        held_s.update({(stream, stamp_s): now[0] - at_s for stream, (stamp_s, at_s) in items})

    order = PromptOrder(("imu", "dvl", "absent"), 0.05, deliver, pytest.fail, 10.0, Pace(10.0))
    for at_s, stream, stamp_s in [*sorted(arrivals), (math.inf, None, None)]:
        while -math.inf < order.due_s < at_s:
            now[0] = order.due_s
            order.release(now[0])
        if stream:
            now[0] = max(at_s, now[0])
            if wakings_s is not None:
                now[0] = now[0] if now[0] in wakings_s else max(now[0], order.quiet_until_s)
                wakings_s.add(now[0])
            order.add(stream, stamp_s, (stamp_s, at_s), now[0])
            order.release(now[0])
    return held_s, order


IMU = [(i / 100, "imu", i / 100) for i in range(1000)]


def test_the_sample_that_makes_a_row_due_is_not_held_by_streams_that_are_absent_or_far_behind():
    held_s, _ = through_prompt_order(IMU + [(i / 2 + 0.3, "dvl", i / 2) for i in range(10)])
    assert len(held_s) == 1010
    assert max(held_s["imu", i / 10] for i in range(100)) < 0.003
    assert max(held_s.values()) < 0.3


def test_a_stream_that_is_due_is_waited_for_as_long_as_it_usually_takes():
    held_s, order = through_prompt_order(IMU + [(i / 2 + 0.02, "dvl", i / 2) for i in range(20)])
    assert order.streams["dvl"].late <= 3
    assert (held_s["imu", 9.0], held_s["imu", 9.1]) == pytest.approx((0.02, 0))


@pytest.mark.parametrize(
    ("speed", "most_wakings"), [(1.0, 400), (1.001, 400), (0.999, 400), (3.0, 1020), (0.5, 1020)]
)
def test_dozing_between_rows_spares_wakings_and_delays_no_row(speed, most_wakings):
    jitter_s = np.random.default_rng(1).uniform(0, 0.002, len(IMU)).tolist()
    arrivals = [
        (7 + at_s / speed + s, *rest) for (at_s, *rest), s in zip(IMU, jitter_s, strict=True)
    ]
    arrivals += [(7 + i / 2 / speed + 0.04, "dvl", i / 2 + 0.033) for i in range(20)]
    (awake_s, alert), wakings_s = through_prompt_order(arrivals), set()
    held_s, order = through_prompt_order(arrivals, wakings_s)
    assert len(wakings_s) <= most_wakings
    assert all(held_s["imu", i / 10] <= awake_s["imu", i / 10] + 1e-9 for i in range(100))
    assert [s.late for s in order.streams.values()] == [s.late for s in alert.streams.values()]


def test_one_clock_that_leaps_ahead_does_not_take_the_others_with_it():
    pings = [(i / 2, "dvl", i / 2 + 3 * (i > 4)) for i in range(1, 20)]
    _, order = through_prompt_order(IMU + pings)
    assert order.streams["imu"].late == 0 < order.streams["dvl"].strays


@pytest.mark.parametrize("end", ["a full disk", "a kill"])
def test_a_write_that_is_cut_short_spoils_no_earlier_result(tmp_path, end):
    mission = write_mission(dive([(60, 30, 0)], CLEAN_AHRS), tmp_path / "log")
    out = tmp_path / "out"
    replayed(mission, out, "--estimator", "hpe")
    before = {file.name: file.read_bytes() for file in out.iterdir()}
    # Beyond this size a write fails, or with the signal's default ends the process.
    fatal = "import signal; signal.signal(signal.SIGXFSZ, signal.SIG_DFL); " * (end == "a kill")
    program = f"{fatal}from auv_nav.cli.main import run; run()"

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    command = [
        sys.executable,
        "-B",
        "-c",
        program,
        "replay",
        mission,
        "-o",
        out,
        "--estimator",
        "dr",
    ]
    ended = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True, check=False)
    assert ended.returncode < 0 if fatal else ended.stderr.endswith("Error: File too large\n")
    assert {file.name: file.read_bytes() for file in out.iterdir() if file.is_file()} == before
    assert len(list(out.glob(".*.partial"))) == bool(fatal)


@pytest.mark.parametrize(
    ("name", "field", "size"), [("attitude", "heading_rad", 1.5), ("depth", "depth_m", 20)]
)
def test_a_spike_is_named_though_its_sample_would_be_thinned_out(name, field, size):
    log = dive(sensors=replace(CLEAN_IMU, mag_hz=0, ahrs_hz=10, depth_hz=10))
    clean, block = replay(log, "fusion"), log.streams[name]
    slots = np.floor(4 * (block["time_s"] + 1e-4))
    block[field][np.flatnonzero(np.diff(slots) == 0)[500] + 1] += size
    spiked = replay(log, "fusion")
    assert count(spiked, name, Reason.GATED) == count(clean, name, Reason.GATED) + 1
    assert error_m(spiked)[-1] == pytest.approx(error_m(clean)[-1], abs=0.02)
