sensor_type: camera
T_BS:
  cols: 4
  rows: 4
  data: [0, -1, 0, 0.05, 1, 0, 0, 0.01, 0, 0, 1, -0.02, 0, 0, 0, 1]
resolution: [640, 480]
camera_model: pinhole
intrinsics: [460.5, 461.5, 320.25, 245.5] # fu, fv, cu, cv
distortion_model: radial-tangential
distortion_coefficients: [-0.28, 0.07, 0.001, 0.002]
