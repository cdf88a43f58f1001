# A slant range to a beacon whose place is known.
std_msgs/Header header
string sensor     # its section in the vehicle file; a driver leaves it empty
float64 range_m
float64 sigma_m   # 0 or NaN if unknown
bool beacon_valid  # false takes the beacon's place from the vehicle file
float64 latitude_deg
float64 longitude_deg
float64 depth_m
float64 age_s     # the range held this long before the stamp
