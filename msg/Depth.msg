std_msgs/Header header
string sensor    # its section in the vehicle file; a driver leaves it empty
float64 depth_m  # positive down
float64 sigma_m  # 0 or NaN if unknown
