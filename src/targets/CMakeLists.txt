cairn_layer(targets PUBLIC cairn_mapping PRIVATE cairn_opencv)
