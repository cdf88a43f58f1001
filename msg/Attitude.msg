# The vehicle's attitude from all its sensors.
std_msgs/Header header
string sensor  # the IMU behind the rates; empty if they are differences of angles
float64 roll_rad
float64 pitch_rad
float64 tilt_sigma_rad
geometry_msgs/Vector3 rate_flu_rad_s
float64 rate_noise_rad_s
float64 rate_bias_sigma_rad_s
float64 yaw_rad  # NaN until a compass is heard
float64 yaw_rate_rad_s
