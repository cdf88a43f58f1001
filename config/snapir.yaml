# The logs of the Snapir AUV (Cohen and Klein 2025): a DVL, and an INS that stands in for the rest.
format_version: 1

table_dvl:
  file: DVL_*.csv
  time: {column: "Time [s]", start: 2022-06-08T09:20:00Z}  # the files count from zero
  dvl:
    velocity: {columns: ["DVL X [m/s]", "DVL Y [m/s]", "DVL Z [m/s]"], unit: m/s}

table_ins:
  file: GT_*.csv
  time: {column: "Time [s]", start: 2022-06-08T09:20:00Z}
  attitude:
    roll: {column: "Roll [rad]", unit: rad}
    pitch: {column: "Pitch [rad]", unit: rad}
    heading: {column: "Yaw [rad]", unit: rad}
  depth:
    depth: {column: "Altitude [m]", unit: m, scale: -1}
  fix:
    lat: {column: "Latitude [rad]", unit: rad}
    lon: {column: "Longitude [rad]", unit: rad}
    kind: {value: usbl}
    sigma: {value: 0.3, unit: m}

attitude: {north: geographic, heading_sigma_deg: 0.05}
dvl: {noise_m_s: 0.02}
