# A vehicle whose instruments auv_nav reads itself. vehicle.launch.py starts a node for each section
# named driver_<name>, and docs/instruments.md lists the protocols.
format_version: 1

driver_imu:
  protocol: mip             # feeds imu and mag
  port: /dev/auv/imu        # a name from a udev rule or /dev/serial/by-id survives an unplug
  rate_hz: 100

driver_dvl:
  protocol: waterlinked
  port: tcp://127.0.0.1:16171   # put the DVL's own address here
  # record: ~/auv_raw       # keeps its bytes, for `auv-nav decode`
dvl:
  position_m: [0.4, 0, 0.1]
  mounting_deg: [0, 0, 0]

driver_gps:
  protocol: nmea
  port: /dev/auv/gps
  baud: 9600
fix:
  position_m: [-0.5, 0, -0.3]

driver_gauge:               # lines such as "P,1013.2,18.4"
  protocol: line
  port: /dev/auv/gauge
  prefix: P
  columns: [pressure_mbar, skip]

output:
  also_run: []
