# Each folder here is a project of its own, which the tests build against an installed cairn.
# This target is never built: it gives editors and clang-tidy the examples' flags.
file(CONFIGURE OUTPUT include/cairn/cairn.h CONTENT "#include \"${PROJECT_SOURCE_DIR}/api/cairn.h\"\n")
file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
add_library(example_sources OBJECT EXCLUDE_FROM_ALL ${sources})
target_include_directories(example_sources PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/include)
