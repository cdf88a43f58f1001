# Velocity at one sensor, in the vehicle's axes, at the true sound speed. NaN is a missing value.
std_msgs/Header header
string sensor
geometry_msgs/Vector3 ground_flu_m_s
geometry_msgs/Vector3 water_flu_m_s
float64 ground_sigma_m_s
float64 water_sigma_m_s
float64 scale_sigma  # as a fraction
float64 rpm  # of the propeller, if that is all that the sensor gives
