cairn_layer(mapping PUBLIC cairn_features cairn_optim)
