cairn_layer(pipelines PUBLIC cairn_mapping cairn_eval cairn_simulate
  $<TARGET_NAME_IF_EXISTS:cairn_inertial> $<TARGET_NAME_IF_EXISTS:cairn_loops> $<TARGET_NAME_IF_EXISTS:cairn_dense>)
