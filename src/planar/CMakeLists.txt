cairn_layer(planar PUBLIC cairn_optim)
