# One ping of a Doppler velocity log, in the instrument's own forward-left-up axes.
std_msgs/Header header
bool ground_valid
geometry_msgs/Vector3 ground_flu_m_s  # the vehicle over the ground
bool water_valid
geometry_msgs/Vector3 water_flu_m_s   # the vehicle through the water
float64 sigma_m_s        # of each axis over the ground; 0 or NaN if unknown
float64 altitude_m       # NaN if unknown
float64 sound_speed_m_s  # that the instrument used; 0 or NaN if unknown
