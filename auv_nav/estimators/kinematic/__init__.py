"""`kinematic`: the six-state EKF of Kapaldo (2005), for a vehicle with no DVL."""
