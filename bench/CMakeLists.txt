# The processor's limits are measured with x86-64 instructions.
find_package(benchmark QUIET)
if(benchmark_FOUND AND CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  add_executable(kernel_benchmarks kernels.cpp processor_limits.cpp)
  target_link_libraries(kernel_benchmarks PRIVATE cairn_features cairn_optim benchmark::benchmark)
endif()

# Built on request: scripts/build bal_solve
# clang-tidy reads this folder as one unit, which has room for only one main().
file(CONFIGURE OUTPUT bal_solve_main.cpp CONTENT
  "int run_bal_solve(int, char**);\nint main(int count, char** words) { return run_bal_solve(count, words); }\n")
add_executable(bal_solve EXCLUDE_FROM_ALL bal_solve.cpp ${CMAKE_CURRENT_BINARY_DIR}/bal_solve_main.cpp)
target_link_libraries(bal_solve PRIVATE cairn_io cairn_optim Ceres::ceres)
