cairn_layer(kalman PUBLIC cairn_inertial)
