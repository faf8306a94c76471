# The targets are part of every build, so that the tests can run their seeds and what fuzzing once found.
add_library(cairn_fuzz_targets STATIC targets.cpp seeds.cpp)
target_link_libraries(cairn_fuzz_targets PUBLIC cairn_api cairn_test_support)
target_link_libraries(pipelines_tests PRIVATE cairn_fuzz_targets)

if(CAIRN_FUZZ)
  add_executable(cairn_fuzz main.cpp)
  target_link_libraries(cairn_fuzz PRIVATE cairn_fuzz_targets)
  target_link_options(cairn_fuzz PRIVATE -fsanitize=fuzzer)
  # These parse nothing, and are slow to compile with the checks.
  set(unchecked geometry image features optim mapping inertial loops dense surface audit kalman direct planar simulate eval)
  list(TRANSFORM unchecked PREPEND cairn_)
  set_property(TARGET ${unchecked} APPEND PROPERTY COMPILE_OPTIONS -O0 -fno-sanitize=all)
  set_target_properties(${unchecked} cairn_scene cairn_pipelines PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()
