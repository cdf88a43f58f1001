"""Talking to instruments: ports, connections and recordings. Needs no ROS."""
