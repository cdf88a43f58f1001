# The sensors of Grenon et al. (2001): HG1700 ring-laser IMU, TCM2 compass, RDI DVL, CTD and DGPS.
# Noise figures are the paper's where it gives them. Positions and tables are examples.
format_version: 1

imu:
  gyro_bias_deg_h: 1
  gyro_walk_deg_rt_h: 0.125
  gyro_scale_sigma: 0.00015
  accel_bias_m_s2: 0.01
  # Drift against the temperature on sensors/imu/temperature; subtracted from the gyro.
  drift_temperature_C: [20, 35, 50]
  drift_z_deg_h: [0, 0, 0]

mag:
  heading_sigma_deg: 2      # what a deviation table leaves
  deviation_sigma_deg: 1.5
  # Added to the compass heading, here at 0, 45, ... 315 degrees. Give 360 values for 1 degree steps.
  deviation_deg: [0, 0, 0, 0, 0, 0, 0, 0]

dvl:
  position_m: [0.5, 0, 0.15]
  noise_m_s: 0.004
  scale_sigma: 0.002
  assumed_sound_speed_m_s: 1500   # rescaled to the sound speed from the CTD

ctd:
  position_m: [0.9, 0, 0]   # its pressure gives the depth

fix:
  position_m: [-0.6, 0, -0.3]
  max_depth_m: 0.3          # of the antenna

ekf:
  use_compass: always       # "start" navigates on the gyros, as the paper recommends
