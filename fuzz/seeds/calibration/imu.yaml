imu0:
  gyroscope_noise_density: 0.0002
  gyroscope_random_walk: 2.0e-05
  accelerometer_noise_density: 0.002
  accelerometer_random_walk: 0.003
