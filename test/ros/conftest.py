"""Real node processes, on this machine only and on a domain of their own."""

import pytest
from support.loopback import confine

confine()


@pytest.fixture
def graph(tmp_path):
    pytest.importorskip("rclpy", reason="ROS 2 is not sourced: run `make test-ros`")
    from support.graph import Graph

    with Graph(tmp_path) as running:
        yield running
