include(GNUInstallDirs)
cairn_layer(surface PUBLIC cairn_io)
get_target_property(sources cairn_surface SOURCES)
list(FILTER sources EXCLUDE REGEX "open3d_module")
set_target_properties(cairn_surface PROPERTIES SOURCES "${sources}")
target_compile_options(cairn_surface PRIVATE -O3)

set_source_files_properties(open3d.cpp PROPERTIES COMPILE_DEFINITIONS
  "CAIRN_MODULE_FOLDER=\"${CMAKE_INSTALL_LIBDIR}/cairn\";CAIRN_PREFIX=\"${CMAKE_INSTALL_PREFIX}\"")

# Open3D brings a hundred libraries. So only a module is linked with it, which is loaded when it is needed.
find_package(Open3D QUIET)
if(NOT Open3D_FOUND)
  message(WARNING "Open3D is missing (Debian: libopen3d-dev). Without it, cairn export writes no glb, obj or ortho, "
    "and cairn compare-clouds has no global registration.")
  return()
endif()
find_package(OpenMP REQUIRED COMPONENTS CXX)
add_library(cairn_open3d MODULE open3d_module.cpp)
target_include_directories(cairn_open3d PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(cairn_open3d PRIVATE Open3D::Open3D OpenMP::OpenMP_CXX)
set_target_properties(cairn_open3d PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
  INSTALL_RPATH_USE_LINK_PATH ON)
add_dependencies(cairn_surface cairn_open3d)
