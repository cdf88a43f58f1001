# A MEMS vehicle with like sensors side by side. A section named <kind>_<name> is one more sensor of
# that kind, on the topic sensors/<section> and in the file <section>.csv.
format_version: 1

imu:
  topic: imu/data           # one driver gives rates and an orientation, so both sections name it
  gyro_bias_deg_h: 200
attitude:
  topic: imu/data

mag:
  mounting_deg: [180, 0, 0] # upside down

dvl:
  position_m: [0.6, 0, 0.2]
dvl_aft:
  position_m: [-0.6, 0, 0.2]
  mounting_deg: [0, 0, 45]
  use_reported_noise: false # its driver reports a variance that is too small
  noise_m_s: 0.03

pressure:
  position_m: [-0.3, 0, 0]
  surface_Pa: 101325

fix:
  position_m: [-0.5, 0, -0.35]
fix_usbl:
  kind: usbl                # NavSatFix cannot say so, and a satellite fix from depth is ignored
  sigma_m: 2

water:
  density_kg_m3: 999        # a lake

origin:                     # the same map on every dive
  lat_deg: 46.45
  lon_deg: 6.55
