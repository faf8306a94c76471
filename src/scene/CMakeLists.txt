cairn_layer(scene PUBLIC cairn_geometry)
