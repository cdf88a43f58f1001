"""The horizontal motion model and event loop that `ekf`, `hpe` and `dr` share."""
