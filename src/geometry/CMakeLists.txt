cairn_layer(geometry PUBLIC cairn_base Eigen3::Eigen)
# A few of these take minutes, which a change to the others should not cost.
set_target_properties(cairn_geometry PROPERTIES UNITY_BUILD OFF)
set_source_files_properties(coherent_pairs.cpp PROPERTIES COMPILE_OPTIONS -O3) # It relies on the vectoriser.
