# The reference for scoring. No estimator reads it. NaN is a missing value.
std_msgs/Header header
float64 latitude_deg
float64 longitude_deg
float64 depth_m
float64 roll_rad
float64 pitch_rad
float64 yaw_rad
float64 distance_m
