%YAML:1.0
Camera.type: "PinHole"
Camera1.fx: 460.5
Camera1.fy: 461.5
Camera1.cx: 320.25
Camera1.cy: 245.5
Camera1.k1: -0.28
Camera1.k2: 0.07
Camera.width: 640
Camera.height: 480
Stereo.b: 0.11
IMU.T_b_c1: !!opencv-matrix
  rows: 4
  cols: 4
  dt: f
  data: [0, -1, 0, 0.05, 1, 0, 0, 0.01, 0, 0, 1, -0.02, 0, 0, 0, 1]
IMU.NoiseGyro: 1.5e-4
IMU.NoiseAcc: 2.5e-3
