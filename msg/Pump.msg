# A glider's buoyancy engine.
std_msgs/Header header
string sensor    # its section in the vehicle file; a driver leaves it empty
float64 volume_cc  # what it adds to the vehicle file's glider.volume_cc
