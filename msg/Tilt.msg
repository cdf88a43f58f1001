# Roll and pitch from the complementary filter of one IMU.
std_msgs/Header header
string sensor
float64 roll_rad
float64 pitch_rad
float64 tilt_sigma_rad
geometry_msgs/Vector3 rate_flu_rad_s
float64 rate_noise_rad_s
float64 rate_bias_sigma_rad_s
bool gyros_alone  # during a manoeuvre
