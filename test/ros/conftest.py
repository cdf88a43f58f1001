"""Real node processes, on this machine only and on a domain of their own."""

import os

import pytest

os.environ["ROS_DOMAIN_ID"] = str(30 + os.getpid() % 50)
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
else:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


@pytest.fixture
def graph(tmp_path):
    pytest.importorskip("rclpy", reason="ROS 2 is not sourced: run `make test-ros`")
    from support.graph import Graph

    with Graph(tmp_path) as running:
        yield running
