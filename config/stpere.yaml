# The logs of the Ictineu AUV at St. Pere (Ribas et al. 2008), as its owners saved them.
# They have spaces between the cells and headers that do not fit, so columns go by number.
format_version: 1

table_xsens:
  file: "*_MTI.log"
  time: 1
  attitude:
    roll: {column: 2, unit: deg}
    pitch: {column: 3, unit: deg}
    heading: {column: 4, unit: deg}
  imu:
    gyro: {columns: [5, 6, 7], unit: rad/s}
    accel: {columns: [8, 9, 10], unit: m/s2}

table_sontek:
  file: "*_DVL.log"
  time: 1
  dvl:
    velocity: {columns: [12, 13, 14], unit: cm/s}
    valid: {column: 15, is: 1}
  depth:
    depth: {column: 27, unit: m, scale: 0.00377225, offset: -5.43204}  # from counts

table_gps:
  file: "*_DGPS.log"
  time: 1
  fix:
    lat: {column: 2, unit: ddmm.mmmm}
    lon: {column: 3, unit: ddmm.mmmm}
    kind: {value: dgps}
    valid: {column: 4, is: 1}

imu: {mounting_deg: [0, 0, 90], gyro_bias_deg_h: 3600, gyro_walk_deg_rt_h: 6, accel_bias_m_s2: 0.1}
attitude: {mounting_deg: [0, 0, 90]}
dvl: {mounting_deg: [180, 0, 60], noise_m_s: 0.15}
fix: {max_depth_m: 1.0}
