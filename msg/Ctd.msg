std_msgs/Header header
string sensor    # its section in the vehicle file; a driver leaves it empty
float64 temperature_c
float64 salinity_psu
bool pressure_valid
float64 sea_pressure_pa  # zero at the surface
