sensor_type: imu
comment: simulated
T_BS:
  cols: 4
  rows: 4
  data: [1.000000000000, 0.000000000000, 0.000000000000, 0.000000000000,
         0.000000000000, 1.000000000000, 0.000000000000, 0.000000000000,
         0.000000000000, 0.000000000000, 1.000000000000, 0.000000000000,
         0.0, 0.0, 0.0, 1.0]
rate_hz: 100
gyroscope_noise_density: 1.700000000e-04
gyroscope_random_walk: 2.000000000e-05
accelerometer_noise_density: 2.000000000e-03
accelerometer_random_walk: 3.000000000e-03
