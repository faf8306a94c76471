cairn_layer(audit PUBLIC cairn_mapping)
