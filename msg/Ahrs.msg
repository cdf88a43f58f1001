# The vehicle's angles by one attitude sensor, before deviation and declination.
# NaN is a missing value.
std_msgs/Header header
string sensor
float64 roll_rad
float64 pitch_rad
float64 yaw_rad
float64 heading_noise_rad  # as reported
