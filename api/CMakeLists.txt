cairn_layer(api PUBLIC cairn_pipelines)
