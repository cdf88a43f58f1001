"""Navigate a simulated mission: ros2 launch auv_nav demo.launch.py rviz:=true"""

import atexit
import shutil
import tempfile
from pathlib import Path

from launch import LaunchDescription

from auv_nav.logs.log import VEHICLE_FILE
from auv_nav.ros.graph import NodeSpec, replay_nodes
from auv_nav.ros.launching import PLAYBACK_DOMAIN, Arguments, describe
from auv_nav.sim.mission import write_mission
from auv_nav.sim.scenarios import SCENARIOS


def nodes(arguments: Arguments) -> list[NodeSpec]:
    rate, mission = arguments.positive("rate"), Path(tempfile.mkdtemp(prefix="auv_nav-"))
    atexit.register(shutil.rmtree, mission, ignore_errors=True)
    write_mission(arguments["scenario"], 1, mission)
    return replay_nodes(mission, mission / VEHICLE_FILE, arguments.overrides(), rate, loop=False)


def generate_launch_description() -> LaunchDescription:
    return describe(
        nodes,
        scenario=("demo", f"One of {', '.join(SCENARIOS)}."),
        domain_id=PLAYBACK_DOMAIN,
        rate=("4", "Seconds of the mission for each real second."),
    )
