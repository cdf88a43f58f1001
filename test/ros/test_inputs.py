"""The chain of filters, with message_filters where there is one, and topics that go wrong."""

import pytest
from support.stories import CLEAN_AHRS, START_S, dive

pytest.importorskip("rclpy", reason="ROS 2 is not sourced: run `make test-ros`")
from geometry_msgs.msg import PointStamped
from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from std_msgs.msg import Bool
from support.graph import Drivers, seconds

from auv_nav.ros import filters
from auv_nav.ros.convert import message_class, publish
from auv_nav.ros.filters import SimpleFilter, StampOrderFilter, Subscriber
from auv_nav.ros.graph import NodeSpec
from auv_nav.ros.subscription import Subscription

POINT, ODOMETRY = "geometry_msgs/msg/PointStamped", "nav_msgs/msg/Odometry"


def stamped(stamp_s):
    message = PointStamped()
    message.header.stamp.sec = stamp_s
    return message


def test_the_filter_orders_its_inputs_and_feeds_further_filters():
    fast, slow, heard, of_slow, restarts = SimpleFilter(), SimpleFilter(), [], [], []
    ordered = StampOrderFilter([fast], wait_s=3600)
    ordered.connectInput([slow])
    ordered.registerCallback(lambda message, into: into.append(seconds(message)), heard)
    ordered.outputs[1].registerCallback(lambda message: of_slow.append(seconds(message)))
    ordered.restarts.registerCallback(lambda: restarts.append(list(heard)))

    def send(source, *stamps_s):
        for stamp_s in stamps_s:
            source.signalMessage(stamped(stamp_s))
        ordered.release()

    send(fast, 101, 103, 104, 107)
    assert heard == []
    send(slow, 102, 106)
    assert (heard, of_slow) == ([101, 102, 103, 104], [102])
    send(fast, 1, 3)
    send(slow, 2)
    assert restarts == [[101, 102, 103, 104, 106, 107]]
    assert heard[6:] == [1]


def test_with_a_node_the_filter_gives_up_on_a_silent_input(graph):
    sources = [Subscriber(graph.node, PointStamped, name, qos_profile=10) for name in "ab"]
    heard, publisher = [], graph.node.create_publisher(PointStamped, "a", 10)
    StampOrderFilter(sources, 0.05, graph.node).registerCallback(heard.append)
    graph.until(publisher.get_subscription_count)
    publisher.publish(stamped(5))
    graph.until(lambda: heard)
    assert seconds(heard[0]) == 5


def test_a_release_whose_subscriber_takes_no_options(graph, monkeypatch):
    """As 4.3.12, 4.11.10 and 7.1.5."""

    class Strict(Subscriber):
        def __init__(self, node, msg_type, topic, qos_profile=QoSProfile(depth=10)):  # noqa: B008
            super().__init__(node, msg_type, topic, qos_profile=qos_profile)

    monkeypatch.setattr(filters, "Subscriber", Strict)
    heard, publisher = [], graph.node.create_publisher(PointStamped, "a", 10)
    Subscription(graph.node, "a", [[POINT]]).registerCallback(heard.append)
    graph.until(publisher.get_subscription_count)
    publisher.publish(stamped(5))
    graph.until(lambda: heard)
    assert seconds(heard[0]) == 5


def test_a_type_that_cannot_be_loaded_is_named(graph):
    for type_name, words in (("absent/msg/Dvl", "not installed"), ("std_msgs/msg/Dvl", "loaded")):
        assert words in Subscription(graph.node, "a", [[type_name]]).problem([type_name])


def test_a_bool_is_stamped_by_the_clock_of_the_sensors_even_if_it_comes_first(graph):
    increments = graph.listen("conditioned/increment", "auv_nav/msg/Increment")
    depths = graph.listen("conditioned/depth", "auv_nav/msg/Depth")
    settings = {"still.topic": "docked", "still.hold_s": 3600, "ros.timing": "exact"}
    graph.start_and_wait([NodeSpec("preconditioning", settings)])
    docked = graph.node.create_publisher(Bool, "docked", 10)
    drivers = Drivers(graph, dive([(12, 0, 0)], CLEAN_AHRS))
    graph.until(docked.get_subscription_count)
    docked.publish(Bool(data=True))
    assert docked.wait_for_all_acked(Duration(seconds=60))
    drivers.play(6)
    graph.until(lambda: increments and seconds(increments[-1]) > START_S + 5.5)
    docked.publish(Bool(data=False))
    graph.until(lambda: graph.figures("preconditioning: docked")["received"] == "2")
    drivers.play(12)
    graph.until(lambda: depths and seconds(depths[-1]) > START_S + 11)

    assert START_S < seconds(increments[0]) < START_S + 1
    assert seconds(increments[-1]) < START_S + 6.1
    assert {each.velocity_flu_m_s.x for each in increments} == {0}


def test_sections_may_name_one_topic(graph):
    """One that cannot read what is there says so, as does one that names an output of the node."""
    velocities = graph.listen("conditioned/velocity", "auv_nav/msg/Velocity")
    depths = graph.listen("conditioned/depth", "auv_nav/msg/Depth")
    settings = {"dvl.topic": "odom", "depth.topic": f"{graph.namespace}/odom", "mag.topic": "odom"}
    settings |= {"pressure.topic": "conditioned/depth"}
    graph.start_and_wait([NodeSpec("preconditioning", settings)])
    odometry = graph.node.create_publisher(message_class(ODOMETRY), "odom", 10)
    graph.until(lambda: graph.says("preconditioning: odom as mag", f"it carries {ODOMETRY}"))
    graph.until(lambda: graph.says("preconditioning: conditioned/depth", "it carries auv_nav"))

    def heard_both():
        stamp = {"sec": int(START_S) + len(sent)}
        pose, twist = {"pose": {"position": {"z": -3.0}}}, {"twist": {"linear": {"x": 1.0}}}
        sent.append(publish(odometry, {"header": {"stamp": stamp}, "pose": pose, "twist": twist}))
        graph.spin(0.2)
        return velocities and depths

    sent = []
    graph.until(heard_both)
    assert (velocities[0].ground_flu_m_s.x, depths[0].depth_m) == (1.0, 3.0)
    assert graph.stop() == {"preconditioning": 0}
