cairn_layer(eval PUBLIC cairn_io)
