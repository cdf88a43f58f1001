# Velocity of the vehicle's origin: forward, left and up with roll and pitch taken out.
# NaN is a missing value.
std_msgs/Header header
string sensor  # the one with the most weight
geometry_msgs/Vector3 ground_level_m_s
geometry_msgs/Vector3 water_level_m_s
float64 ground_sigma_m_s
float64 water_sigma_m_s
float64 scale_sigma  # as a fraction
