# Tests preload it into the program. It is no part of what sanitizers check.
add_library(cairn_faults MODULE faults.cpp)
target_link_libraries(cairn_faults PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(cairn_faults PROPERTIES COMPILE_OPTIONS "-O1" LINK_OPTIONS "" CXX_VISIBILITY_PRESET default
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
if(TARGET cli_tests)
  add_dependencies(cli_tests cairn_faults)
endif()
