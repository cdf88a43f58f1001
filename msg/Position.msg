# A position fix with its error. The stamp is when it reached the vehicle.
uint8 KIND_GPS=0
uint8 KIND_DGPS=1
uint8 KIND_RTK=2
uint8 KIND_USBL=3
uint8 KIND_LBL=4
uint8 KIND_MANUAL=5

std_msgs/Header header
string sensor
float64 latitude_deg
float64 longitude_deg
uint8 kind
float64 sigma_m  # of each horizontal axis
float64 age_s    # the fix held this long before the stamp
