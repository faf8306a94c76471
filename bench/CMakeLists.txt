# The processor's limits are measured with x86-64 instructions.
find_package(benchmark QUIET)
if(benchmark_FOUND AND CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  add_executable(kernel_benchmarks kernels.cpp processor_limits.cpp)
  target_link_libraries(kernel_benchmarks PRIVATE cairn_features cairn_optim benchmark::benchmark)
endif()

# Built on request: scripts/build bal_solve
add_executable(bal_solve EXCLUDE_FROM_ALL bal_solve.cpp)
target_link_libraries(bal_solve PRIVATE cairn_io cairn_optim Ceres::ceres)
