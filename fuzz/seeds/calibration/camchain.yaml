cam0:
  camera_model: pinhole
  intrinsics: [460.5, 461.5, 320.25, 245.5]
  distortion_model: equidistant
  distortion_coeffs: [0.01, -0.02, 0.003, 0.001]
  resolution: [640, 480]
  timeshift_cam_imu: 0.004
  T_cam_imu:
  - [0, -1, 0, 0.05]
  - [1, 0, 0, 0.01]
  - [0, 0, 1, -0.02]
  - [0, 0, 0, 1]
cam1:
  camera_model: pinhole
  intrinsics: [459.5, 460.5, 318.25, 241.5]
  distortion_model: radtan
  distortion_coeffs: [-0.28, 0.07, 0.001, 0.002]
  resolution: [640, 480]
  T_cn_cnm1:
  - [1, 0, 0, -0.11]
  - [0, 1, 0, 0]
  - [0, 0, 1, 0]
  - [0, 0, 0, 1]
