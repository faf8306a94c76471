cmake_minimum_required(VERSION 3.22)
project(cairn VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Camera poses and 3D models from photos, video and sensor recordings")

option(CAIRN_WERROR "Treat compiler warnings as errors" OFF)
option(CAIRN_TESTS "Build the tests" ON)

include(cmake/toolchain.cmake)
include(cmake/requirements.cmake)
include(cmake/dependencies.cmake)
include(cmake/layers.cmake)

# Lowest layer first. A layer's own CMakeLists.txt names what it links.
foreach(layer
    src/base src/geometry src/scene src/store src/image src/io src/features src/optim src/mapping
    src/inertial src/loops src/dense src/surface src/audit src/survey src/targets src/planar src/kalman src/direct
    src/simulate eval pipelines api cli)
  add_subdirectory(${layer})
endforeach()

add_subdirectory(python)
if(SKBUILD)
  return()
endif()

add_subdirectory(bench)
add_subdirectory(examples)
add_subdirectory(cmake/install)

if(CAIRN_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(tests/install)
  add_subdirectory(tests/python)
endif()
