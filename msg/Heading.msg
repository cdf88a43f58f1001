# A compass reading, corrected for tilt, deviation and declination.
std_msgs/Header header
string sensor
float64 yaw_rad              # anticlockwise from east
float64 noise_rad
float64 offset_sigma_rad     # the error that is the same on every heading
float64 deviation_sigma_rad  # the error that depends on heading
float64 declination_rad      # east positive, already applied; NaN while unknown
uint32 lineup                # changes when the set of compasses behind the reading does
