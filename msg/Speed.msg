# Forward speed through the water, from a log or from the propeller.
std_msgs/Header header
bool speed_valid
float64 speed_m_s
bool rpm_valid
float64 rpm
