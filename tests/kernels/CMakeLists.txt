# Only GCC on x86-64 compiles kernels for several processors (base/vectorised.h).
if(NOT (CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 12
        AND CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64 AND CMAKE_SYSTEM_NAME STREQUAL Linux))
  return()
endif()

file(GLOB case_sources CONFIGURE_DEPENDS *_cases.cpp)
add_library(kernel_cases OBJECT ${case_sources})
target_link_libraries(kernel_cases PUBLIC cairn_features cairn_optim cairn_dense)
target_compile_options(kernel_cases PRIVATE -Wno-psabi)

# The same objects are linked twice. This program cannot see the processor's features, so it runs the portable clones.
add_executable(portable_kernels portable_kernels.cpp)
target_link_libraries(portable_kernels PRIVATE kernel_cases)
target_link_options(portable_kernels PRIVATE LINKER:--wrap=__cpu_indicator_init)

add_executable(kernels_tests kernels_test.cpp)
target_link_libraries(kernels_tests PRIVATE kernel_cases GTest::gtest_main)
target_compile_definitions(kernels_tests PRIVATE CAIRN_PORTABLE_KERNELS="$<TARGET_FILE:portable_kernels>")
add_dependencies(kernels_tests portable_kernels)
gtest_discover_tests(kernels_tests TEST_PREFIX kernels. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES)
