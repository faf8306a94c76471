cairn_layer(direct PUBLIC cairn_mapping cairn_dense)
