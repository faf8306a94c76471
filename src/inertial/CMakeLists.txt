cairn_layer(inertial PUBLIC cairn_mapping)
