# What the adaptive identifier makes of an IMU: the settings that its vehicle file should have.
# They are per axis of the sensor, forward-right-down, as they are there.
std_msgs/Header header
string sensor
float64[3] gyro_scale
float64[3] gyro_offset_rad_s
bool adapting  # only when submerged
