"""The feed of an autopilot, against a listener that reads it as ArduPilot does."""

import math
import sys
from contextlib import ExitStack, closing

import numpy as np
import pymap3d
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support.autopilot import Listener, dialect
from support.devices import Server, Terminal

from auv_nav.configuration import build_vehicle
from auv_nav.core.samples import TRACK, blank
from auv_nav.errors import InputError
from auv_nav.links.autopilot import AutopilotLink
from auv_nav.links.ports import autopilot_port
from auv_nav.messages.autopilot import Odometries

START_S, ORIGIN_DEG, ANGLES_RAD = 1.79e9, (60.0, 179.999), (0.2, -0.3, 2.0)
VELOCITY_NED_M_S = np.array([-0.5, 1.5, 0.2])


def estimate(at_s, jump_m=0.0, **changes):
    north_m, east_m, depth_m = (100 + jump_m, 200, 30) + at_s * VELOCITY_NED_M_S
    lat_deg, lon_deg, _ = pymap3d.ned2geodetic(north_m, east_m, 0, *ORIGIN_DEG, 0)
    fields = {
        "time_s": START_S + at_s,
        "lat_rad": math.radians(lat_deg),
        "lon_rad": math.radians(lon_deg),
        "origin_lat_rad": math.radians(ORIGIN_DEG[0]),
        "origin_lon_rad": math.radians(ORIGIN_DEG[1]),
        "north_m": north_m,
        "east_m": east_m,
        "depth_m": depth_m,
        **dict(zip(("roll_rad", "pitch_rad", "heading_rad"), ANGLES_RAD, strict=True)),
        "velocity_level_m_s": Rotation.from_euler("z", -ANGLES_RAD[2]).apply(VELOCITY_NED_M_S),
        "rate_frd_rad_s": (0, 0, 0),
        "covariance_ne_m2": [[4, 1], [1, 9]],
        "depth_sigma_m": 0.1,
        "tilt_sigma_rad": 0.01,
        "heading_sigma_rad": 0.05,
        "velocity_sigma_m_s": 0.02,
        "rate_sigma_rad_s": 0.001,
        "odom_ne_m": at_s * VELOCITY_NED_M_S[:2],
        "odom_heading_rad": ANGLES_RAD[2],
    }
    return blank(TRACK, **fields | changes)[0]


class Feed:
    """What the node does, on a clock of the test's."""

    def __init__(self, port, **settings):
        settings = build_vehicle({"autopilot": {"port": port, **settings}}).autopilot
        self.at_s, self.odometries = 0.0, Odometries(settings.frame, 255)
        self.link = AutopilotLink(settings, lambda: self.at_s)
        self.close = self.link.close

    def step(self, at_s, row=None):
        self.at_s = at_s
        if row is not None:
            self.odometries.take(row)
        fields = self.odometries.fields(START_S + at_s, self.link.origin_deg)
        self.link.send(fields, self.odometries.origin_deg)


@pytest.fixture
def held():
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


def run(feed, listener, times_s, **changes):
    for at_s in times_s:
        feed.step(at_s, estimate(at_s, **changes))
        listener.heard("")


def place_deg(message, origin_e7):
    """As ArduPilot's Location::offset."""
    north_e7 = message.x / 0.011131884502145034
    scale = math.cos(math.radians((origin_e7[0] + north_e7 / 2) / 1e7))
    east_e7 = message.y / 0.011131884502145034 / scale
    return (origin_e7[0] + north_e7) / 1e7, math.remainder((origin_e7[1] + east_e7) / 1e7, 360)


def test_ardupilot_would_read_the_estimate_back(held):
    listener = held(Listener())
    feed = held(Feed(listener.port))
    feed.odometries.judge(0, START_S)
    feed.step(0.0, estimate(0.0))
    (m,) = listener.heard("ODOMETRY")
    assert (m.frame_id, m.child_frame_id) == (
        dialect.MAV_FRAME_LOCAL_FRD,
        dialect.MAV_FRAME_BODY_FRD,
    )
    assert (m.get_srcSystem(), m.get_srcComponent(), m.quality, m.time_usec) == (
        1,
        197,
        100,
        1.79e15,
    )
    attitude = Rotation.from_quat([*m.q[1:], m.q[0]])
    assert_allclose(attitude.as_euler("xyz"), ANGLES_RAD, atol=1e-6)
    assert_allclose(attitude.apply([m.vx, m.vy, m.vz]), VELOCITY_NED_M_S, atol=1e-6)
    assert_allclose([m.x, m.y, m.z], [100, 200, 30], rtol=0.004)
    variances = np.take(m.pose_covariance, [0, 1, 6, 11, 15, 18, 20])
    assert_allclose(variances, [4, 1, 9, 0.01, 1e-4, 1e-4, 0.0025], rtol=1e-6)
    assert_allclose(np.take(m.velocity_covariance, [0, 6, 11, 20]), [4e-4] * 3 + [1e-6], rtol=1e-6)


@pytest.mark.parametrize("own_e7", [None, (600_100_000, -1_799_900_000)])
def test_its_latitude_and_longitude_are_ours_whichever_origin_it_has(held, own_e7):
    listener = held(Listener(own_e7))
    feed = held(Feed(listener.port))
    run(feed, listener, np.arange(0, 8.1, 0.25))
    assert listener.origin_e7 == (own_e7 or (600_000_000, 1_799_990_000))
    assert bool(listener.heard("SET_GPS_GLOBAL_ORIGIN")) == (own_e7 is None)
    last, row = listener.heard("ODOMETRY")[-1], estimate(8.0)
    assert_allclose(
        place_deg(last, listener.origin_e7), np.degrees([row["lat_rad"], row["lon_rad"]]), atol=2e-7
    )
    assert last.reset_counter == (0 if own_e7 else 255)
    assert feed.link.problem() is None


def test_an_autopilot_that_has_rebooted_is_given_its_origin_again(held):
    listener = held(Listener((600_100_000, 1_799_000_000)))
    feed = held(Feed(listener.port))
    run(feed, listener, range(4))
    listener.origin_e7 = None
    run(feed, listener, range(4, 10))
    assert listener.origin_e7 == (600_100_000, 1_799_000_000)


@pytest.mark.parametrize(
    ("system", "settings", "problem"),
    [
        (1, {"set_origin": False}, "no origin"),
        (1, {"frame": "odom"}, "no origin"),
        (2, {}, "no heartbeat"),
    ],
)
def test_no_origin_is_set_where_it_should_not_be(held, system, settings, problem):
    listener = held(Listener(system=system))
    feed = held(Feed(listener.port, **settings))
    run(feed, listener, range(8))
    assert listener.origin_e7 is None
    assert problem in feed.link.problem()


@pytest.mark.parametrize(("frame", "counters"), [("map", [255, 255, 0, 0]), ("odom", [255] * 4)])
def test_a_jump_and_only_a_jump_is_a_reset(held, frame, counters):
    listener = held(Listener())
    feed = held(Feed(listener.port, frame=frame))
    for at_s, jump_m in enumerate((0, 0.2, 3, 3)):
        feed.step(at_s, estimate(at_s, jump_m))
    messages = listener.heard("ODOMETRY")
    assert [message.reset_counter for message in messages] == counters
    assert math.isnan(messages[0].pose_covariance[0]) == (frame == "odom")


def test_a_slow_estimate_is_carried_on_and_a_stale_one_is_not_sent(held):
    listener = held(Listener())
    feed = held(Feed(listener.port))
    feed.odometries.take(estimate(0.0, lat_rad=math.nan, rate_frd_rad_s=(0.1, 0, 0)))
    for tenths in range(30):
        feed.step(tenths / 10)
    first, *_, last = messages = listener.heard("ODOMETRY")
    assert len(messages) == 16
    assert_allclose([last.x, last.y, last.z], (100, 200, 30) + 1.5 * VELOCITY_NED_M_S, rtol=1e-6)
    assert Rotation.from_quat([*last.q[1:], last.q[0]]).as_euler("xyz")[0] == pytest.approx(0.35)
    assert last.pose_covariance[0] > first.pose_covariance[0] + 0.1
    assert "stale" in feed.odometries.problem(START_S + 3)


def test_the_quality_is_the_judgement_while_that_is_fresh(held):
    listener = held(Listener())
    feed = held(Feed(listener.port))
    for at_s, level in ((0, None), (1, 0), (2, 1), (3, 2), (9, None)):
        if level is not None:
            feed.odometries.judge(level, START_S + at_s)
        feed.step(at_s, estimate(at_s))
    assert [message.quality for message in listener.heard("ODOMETRY")] == [0, 100, 50, 1, 0]


def test_what_is_unknown_is_never_sent_as_certain(held):
    listener = held(Listener())
    feed = held(Feed(listener.port))
    feed.step(0.0, estimate(0.0, heading_rad=math.nan))
    feed.step(0.1, estimate(0.1, depth_m=math.nan, covariance_ne_m2=math.nan))
    (message,) = listener.heard("ODOMETRY")
    assert min(np.take(message.pose_covariance, [0, 6, 11])) >= 1e6


@pytest.mark.parametrize("kind", ["tcp", "serial"])
def test_a_missing_autopilot_is_waited_for_and_its_noise_passed_over(held, tmp_path, kind):
    device = held(Server() if kind == "tcp" else Terminal(tmp_path / "ttyACM0"))
    feed = held(Feed(device.port))
    feed.step(0.0, estimate(0.0))
    assert "waiting for" in feed.link.problem()
    device.plug_in()
    for at_s in range(1, 100):
        feed.step(at_s, estimate(at_s))
        device.write(np.random.default_rng(at_s).bytes(200))
        if at_s > 9 and device.heard():
            break
    assert dialect.MAVLink(None).parse_buffer(device.heard())[0].get_type() == "ODOMETRY"
    assert feed.link.outage is None


@pytest.mark.parametrize("port", [None, "udp://:14550", "udp://127.0.0.1", "14550", "file://a"])
def test_no_part_of_the_address_has_a_default(port):
    with pytest.raises(InputError, match=r"autopilot\.port must be"):
        Feed(port)


def test_without_pymavlink_the_extra_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pymavlink.dialects.v20", None)
    feed = Feed(str(tmp_path / "ttyACM0"))
    feed.step(1, estimate(1))
    assert "ardusub" in feed.link.problem()


def test_a_serial_port_that_is_too_slow_stops_the_launch(tmp_path):
    settings = build_vehicle({"autopilot": {"port": str(tmp_path / "ttyACM0"), "baud": 19200}})
    with pytest.raises(InputError, match="too low"):
        autopilot_port(settings.autopilot)
