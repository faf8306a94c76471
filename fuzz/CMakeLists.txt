# The targets are part of every build, so that the tests can run their seeds and what fuzzing once found.
add_library(cairn_fuzz_targets STATIC targets.cpp seeds.cpp)
target_link_libraries(cairn_fuzz_targets PUBLIC cairn_io cairn_test_support)
target_link_libraries(io_tests PRIVATE cairn_fuzz_targets)

if(CAIRN_FUZZ)
  add_executable(cairn_fuzz main.cpp)
  target_link_libraries(cairn_fuzz PRIVATE cairn_fuzz_targets)
  target_link_options(cairn_fuzz PRIVATE -fsanitize=fuzzer)
  # Nothing here parses, and it is slow to compile with the checks.
  target_compile_options(cairn_geometry PRIVATE -O0 -fno-sanitize=all)
  set_target_properties(cairn_geometry cairn_scene PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()
