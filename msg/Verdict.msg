# What became of one measurement.
std_msgs/Header header
string stage  # the node that judged
string sensor
string quantity  # position, ground_velocity, heading, ...
string reason    # used, gated, submerged, ...
# Measurement less estimate, in SI: east and north, forward and left, or yaw first.
# NaN where there is none.
float64[2] innovation
float64[2] variance
float64[2] normalised_innovation  # in sigmas: its RMS is 1 while the noise settings are true
