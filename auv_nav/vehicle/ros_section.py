"""The section of the vehicle file that only the nodes read."""

from dataclasses import dataclass

from auv_nav.core.settings import choice, flag, number, ros_name


@dataclass(frozen=True)
class Ros:
    """The nodes on the vehicle.

    Of these keys, the reading of a bag heeds only mountings_from_tf and base_frame.
    """

    max_wait_s: float = number(
        0.05,
        0,
        60,
        (
            "How long a node waits for a sensor's sample, so as to use all in the order of their "
            "stamps. Raise it if /diagnostics counts many late ones."
        ),
    )
    timing: str | None = choice(
        None,
        ("prompt", "exact"),
        (
            "With prompt a node waits only for samples that are due, and with exact for every "
            "input. Unset: prompt, but exact in simulated time."
        ),
    )
    hop_wait_s: float = number(0.03, 0, 60, "How long a node waits for another node's message.")
    one_process: bool = flag(
        False,
        "Whether all nodes share one process, which saves CPU and memory on a small computer.",
    )
    path_points: float = number(
        1000, 10, 1e5, "The most points in a published path. A longer one is thinned."
    )
    publish_tf: bool = flag(True, "Whether to publish the transforms map -> odom -> base_link.")
    publish_map_to_odom: bool = flag(
        True, "False leaves the transform map -> odom to another node."
    )
    publish_odom_to_base: bool = flag(
        True,
        (
            "False leaves odom -> base_link to another node, and map -> odom then corrects that "
            "node's drift."
        ),
    )
    mountings_from_tf: bool = flag(
        True, "Whether /tf_static gives each position_m and mounting_deg that is not stated."
    )
    robot_localization_names: bool = flag(
        True, "Whether to offer the topics and services of robot_localization too."
    )
    filtered_frame: str = choice(
        "odom",
        ("odom", "map"),
        "The frame of odometry/filtered. In odom it never jumps, and in map it follows the fixes.",
    )
    map_frame: str | None = ros_name(
        "The name of the frame that is fixed to the earth. Unset: map, behind the namespace if "
        "there is one."
    )
    odom_frame: str | None = ros_name(
        "The name of the frame in which the position never jumps. Unset: odom, likewise."
    )
    base_frame: str | None = ros_name(
        "The name of the vehicle's frame. Unset: base_link, likewise."
    )
