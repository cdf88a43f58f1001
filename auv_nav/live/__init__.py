"""What a node does besides talking ROS: ordering its inputs, judging them, and resuming."""
