cairn_layer(loops PUBLIC cairn_mapping)
