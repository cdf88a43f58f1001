# All that an estimator knows at one time. NaN is a value that it does not know.
uint8 AIDING_NONE=0
uint8 AIDING_BOTTOM=1
uint8 AIDING_WATER=2
uint8 AIDING_MODEL=3  # a speed log, the propeller or a flight model

std_msgs/Header header
float64 latitude_deg  # NaN until the first fix: the position is then relative to the start
float64 longitude_deg
float64 origin_latitude_deg
float64 origin_longitude_deg
float64 north_m
float64 east_m
float64 depth_m
float64 roll_rad
float64 pitch_rad
float64 yaw_rad
geometry_msgs/Vector3 velocity_level_m_s  # forward, left and up with roll and pitch taken out
geometry_msgs/Vector3 rate_flu_rad_s
float64[4] covariance_en_m2
float64 depth_sigma_m
float64 tilt_sigma_rad
float64 heading_sigma_rad
float64 velocity_sigma_m_s
float64 rate_sigma_rad_s
float64[2] odom_en_m
float64 odom_yaw_rad
float64 compass_bias_rad  # compass heading less true heading, clockwise
float64 compass_bias_sigma_rad
float64[2] current_en_m_s
float64 distance_m
float64 fix_age_s
uint8 aiding
float64 flight_speed_m_s  # a glider's, horizontal and through the water
float64 time_to_limit_s  # until the 95 % ellipse reaches output.error_limit_m, with no more fixes
