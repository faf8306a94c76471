find_package(GTest REQUIRED)
include(GoogleTest)
find_package(BZip2 REQUIRED)
pkg_check_modules(BAG_WRITING REQUIRED IMPORTED_TARGET sqlite3 liblz4 libzstd libdeflate)

# Test code is not where the time goes, and compiles much faster this way.
add_compile_options(-O1)
if(NOT TARGET cairn_open3d)
  add_compile_definitions(CAIRN_WITHOUT_OPEN3D)
endif()

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(cairn_test_support STATIC ${support_sources})
target_link_libraries(cairn_test_support PUBLIC cairn_scene GTest::gtest GTest::gmock PRIVATE PkgConfig::BAG_WRITING BZip2::BZip2)
set_source_files_properties(support/paths.cpp support/capped_run.cpp PROPERTIES COMPILE_DEFINITIONS
  "CAIRN_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";CAIRN_PROGRAM=\"${PROJECT_BINARY_DIR}/cairn\"")

# One program a layer: tests/NAME becomes NAME_tests. Any of them may use simulated scenes.
file(GLOB folders LIST_DIRECTORIES true RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS *)
list(REMOVE_ITEM folders kernels support CMakeLists.txt)
foreach(layer ${folders})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${layer}/*.cpp)
  if(NOT sources)
    continue()
  endif()
  add_executable(${layer}_tests ${sources})
  target_link_libraries(${layer}_tests PRIVATE cairn_test_support GTest::gtest_main
    $<TARGET_NAME_IF_EXISTS:cairn_${layer}> cairn_simulate)
  gtest_discover_tests(${layer}_tests TEST_PREFIX ${layer}. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)
endforeach()
add_subdirectory(kernels)
add_subdirectory(support/faults)
target_link_libraries(image_tests PRIVATE cairn_features) # The blurs are also checked through the scale space.
target_link_libraries(features_tests PRIVATE cairn_opencv) # As a reference.
target_link_libraries(pipelines_tests PRIVATE cairn_opencv) # It draws boards and markers.
pkg_check_modules(MEDIA_WRITING REQUIRED IMPORTED_TARGET libheif libavformat libavcodec libavutil libswscale)
target_link_libraries(io_tests PRIVATE PkgConfig::MEDIA_WRITING)
add_dependencies(cli_tests cairn)
add_dependencies(pipelines_tests cairn)
add_dependencies(real_tests cairn)

add_test(NAME layers COMMAND ${PROJECT_SOURCE_DIR}/scripts/check_layers.py)
add_subdirectory(${PROJECT_SOURCE_DIR}/fuzz ${PROJECT_BINARY_DIR}/fuzz)
