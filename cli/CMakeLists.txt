file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(cairn ${sources})
target_link_libraries(cairn PRIVATE CLI11::CLI11 cairn_pipelines)
set_target_properties(cairn PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
