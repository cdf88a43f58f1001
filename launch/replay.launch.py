"""Play a log through the nodes: ros2 launch auv_nav replay.launch.py log:=PATH rate:=10"""

from pathlib import Path

from launch import LaunchDescription

from auv_nav.logs.detect import vehicle_file_of
from auv_nav.ros.graph import NodeSpec, replay_nodes
from auv_nav.ros.launching import PLAYBACK_DOMAIN, Arguments, describe


def nodes(arguments: Arguments) -> list[NodeSpec]:
    log = Path(arguments["log"]).expanduser()
    own_file = vehicle_file_of(log)
    return replay_nodes(
        log,
        arguments.path("vehicle") or own_file,
        arguments.overrides(),
        arguments.positive("rate"),
        loop=arguments.flag("loop"),
    )


def generate_launch_description() -> LaunchDescription:
    return describe(
        nodes,
        log=(None, "A mission folder or a ROS 2 bag."),
        vehicle=("", "A vehicle file, in place of the log's own."),
        domain_id=PLAYBACK_DOMAIN,
        rate=("1", "Seconds of the log for each real second."),
        loop=("false", "Whether to start again at the end."),
    )
