"""Navigate on the vehicle: ros2 launch auv_nav vehicle.launch.py vehicle:=FILE"""

from launch import LaunchDescription

from auv_nav.ros.graph import NodeSpec, navigation_nodes
from auv_nav.ros.launching import Arguments, describe


def nodes(arguments: Arguments) -> list[NodeSpec]:
    overrides = {**arguments.overrides(), "use_sim_time": arguments.flag("use_sim_time")}
    return navigation_nodes(arguments.path("vehicle"), overrides)


def generate_launch_description() -> LaunchDescription:
    return describe(
        nodes,
        vehicle=(None, "The vehicle file."),
        use_sim_time=("false", "Whether to follow /clock."),
    )
