cairn_layer(pipelines PUBLIC cairn_mapping cairn_kalman cairn_eval cairn_simulate cairn_inertial cairn_loops cairn_dense
  cairn_surface cairn_audit cairn_survey cairn_targets cairn_direct cairn_planar)

# The report carries its own style, viewer and copy of three.js.
find_path(THREE_FOLDER build/three.min.js PATH_SUFFIXES share/threejs share/javascript/three REQUIRED)
cairn_embed(cairn_pipelines three_script ${THREE_FOLDER}/build/three.min.js)
cairn_embed(cairn_pipelines three_orbit_script ${THREE_FOLDER}/examples/js/controls/OrbitControls.js)
cairn_embed(cairn_pipelines three_licence ${CMAKE_CURRENT_SOURCE_DIR}/report/three-licence.txt)
cairn_embed(cairn_pipelines report_style ${CMAKE_CURRENT_SOURCE_DIR}/report/style.css)
cairn_embed(cairn_pipelines report_viewer_script ${CMAKE_CURRENT_SOURCE_DIR}/report/viewer.js)

# An installed program knows the shipped suites by name.
foreach(suite euroc kitti simulated tum-rgbd tum-vi)
  string(MAKE_C_IDENTIFIER suite_${suite} function)
  cairn_embed(cairn_pipelines ${function} ${PROJECT_SOURCE_DIR}/configs/suites/${suite}.json)
endforeach()
