"""Navigate on the vehicle: ros2 launch auv_nav vehicle.launch.py vehicle:=FILE"""

from launch import LaunchDescription

from auv_nav.ros.graph import NodeSpec, navigation_nodes, vehicle_nodes
from auv_nav.ros.launching import Arguments, describe


def nodes(arguments: Arguments) -> list[NodeSpec]:
    overrides = {**arguments.overrides(), "use_sim_time": arguments.flag("use_sim_time")}
    driven = arguments.flag("drivers") if arguments["drivers"] else not overrides["use_sim_time"]
    return (vehicle_nodes if driven else navigation_nodes)(arguments.path("vehicle"), overrides)


def generate_launch_description() -> LaunchDescription:
    return describe(
        nodes,
        vehicle=(None, "The vehicle file."),
        use_sim_time=("false", "Whether to follow /clock."),
        drivers=("", "Whether to start the drivers. By default, unless time is simulated."),
    )
