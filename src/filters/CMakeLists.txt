cairn_layer(filters PUBLIC cairn_scene)
