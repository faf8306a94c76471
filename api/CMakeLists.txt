cairn_layer(api PUBLIC cairn_pipelines)
if(SKBUILD)
  return()
endif()

# Only cairn::api is visible. The library's copies of Eigen's and Ceres's functions can then neither clash with a
# user's, nor be replaced by ones that were compiled for another alignment.
# SOVERSION rises whenever a struct of cairn.h changes.
add_library(cairn_library SHARED $<TARGET_OBJECTS:cairn_api>)
target_link_libraries(cairn_library PRIVATE cairn_pipelines)
target_link_options(cairn_library PRIVATE LINKER:--no-undefined LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exported.map)
set_target_properties(cairn_library PROPERTIES OUTPUT_NAME cairn SOVERSION 1 LINKER_LANGUAGE CXX
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exported.map)
