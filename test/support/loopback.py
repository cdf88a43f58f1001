"""Keeps DDS on this machine, and on a domain of its own."""

import os


def confine():
    os.environ["ROS_DOMAIN_ID"] = str(30 + os.getpid() % 50)
    os.environ.pop("ROS_STATIC_PEERS", None)
    os.environ.pop("ROS_DISCOVERY_SERVER", None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    else:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
