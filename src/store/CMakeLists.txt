cairn_layer(store PUBLIC cairn_scene)
