# A bag of BYU's CougUV. `auv-nav inspect` drafted the topics, and found the gyro's rates absurd.
format_version: 1
imu: {enabled: false}
attitude: {topic: /coug2/modem_imu, mounting_deg: [0, 0, 0]}
dvl: {topic: /coug2/dvl/data, mounting_deg: [0, 0, 0]}
depth: {topic: /coug2/depth_data}
fix: {topic: /coug2/fix}
origin: {lat_deg: 40.0718, lon_deg: -111.6002}  # for the declination: its receiver has no fix
