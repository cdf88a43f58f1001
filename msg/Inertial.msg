# An IMU sample in the vehicle's axes, less the earth's rate and centripetal acceleration.
std_msgs/Header header
string sensor
geometry_msgs/Vector3 gyro_flu_rad_s
geometry_msgs/Vector3 accel_flu_m_s2  # specific force; NaN without accelerometers
float64 gravity_m_s2                  # normal gravity here
float64 rate_bias_sigma_rad_s
