# A magnetometer sample in the vehicle's axes.
std_msgs/Header header
string sensor
geometry_msgs/Vector3 field_flu_t
