cairn_layer(survey PUBLIC cairn_mapping)
