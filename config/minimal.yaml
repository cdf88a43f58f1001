# The least that navigates: an attitude sensor, a DVL and GPS at the surface.
# Every setting has a default; docs/settings.md lists them all.
# The body's axes are forward, right and down, from an origin of your choice.
format_version: 1

attitude:
  topic: imu/data           # sensor_msgs/Imu with an orientation
  heading_sigma_deg: 5      # how wrong the compass may be; say too much rather than too little

dvl:
  topic: dvl/velocity       # or leave it out, and publish on sensors/dvl
  position_m: [0.4, 0, 0.1]
  mounting_deg: [0, 0, 0]   # roll, pitch, yaw

fix:
  topic: gps/fix
  position_m: [-0.5, 0, -0.3]

output:
  also_run: []              # no estimators for comparison: less work for a small computer
