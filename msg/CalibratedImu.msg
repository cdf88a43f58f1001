# An IMU sample after its calibration and mounting. It still holds the earth's rate.
std_msgs/Header header
string sensor
geometry_msgs/Vector3 gyro_flu_rad_s
geometry_msgs/Vector3 accel_flu_m_s2
