sensor_type: camera
comment: simulated
T_BS:
  cols: 4
  rows: 4
  data: [0.068335972922, -0.996108143207, -0.055666523526, -0.017062029453,
         0.965360155515, 0.051937046153, 0.255699654637, 0.051863745245,
         -0.251813353398, -0.071211728483, 0.965152280615, -0.004363379433,
         0.0, 0.0, 0.0, 1.0]
rate_hz: 8
resolution: [192, 144]
camera_model: pinhole
intrinsics: [134.39999999999998, 134.39999999999998, 95.5, 71.5]
distortion_model: radial-tangential
distortion_coefficients: [0, 0, 0, 0]
