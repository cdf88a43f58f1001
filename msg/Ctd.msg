std_msgs/Header header
float64 temperature_c
float64 salinity_psu
bool pressure_valid
float64 sea_pressure_pa  # zero at the surface
