file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(cairn ${sources})
target_link_libraries(cairn PRIVATE CLI11::CLI11 cairn_pipelines)
if(TARGET cairn_library)
  add_dependencies(cairn cairn_library) # Whoever builds the program can install the library too.
endif()
set_target_properties(cairn PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
