"""Samples to and from ROS messages, for the nodes and for bags alike. Needs no ROS."""
