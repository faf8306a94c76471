include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set_target_properties(cairn cairn_library PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS cairn cairn_library)
if(TARGET cairn_open3d)
  install(TARGETS cairn_open3d DESTINATION ${CMAKE_INSTALL_LIBDIR}/cairn)
endif()
install(FILES ${PROJECT_SOURCE_DIR}/api/cairn.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/cairn)
install(FILES ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/CONTRIBUTING.md
  ${PROJECT_SOURCE_DIR}/LICENSE copyright TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/configs ${PROJECT_SOURCE_DIR}/examples/reconstruct
  TYPE DOC)

# Third-party code that is compiled into cairn travels with its notices.
foreach(package libceres-dev libcli11-dev libeigen3-dev libfmt-dev libjs-three libnanoflann-dev libtbb-dev
    libopencv-core-dev libopencv-contrib-dev libyaml-cpp-dev nlohmann-json3-dev)
  file(REAL_PATH /usr/share/doc/${package}/copyright notice)
  if(EXISTS ${notice})
    install(FILES ${notice} DESTINATION ${CMAKE_INSTALL_DOCDIR}/third-party RENAME ${package}.txt)
  else()
    install(CODE "message(STATUS \"No notice for ${package} was found. Add it before passing this copy on.\")")
  endif()
endforeach()

get_target_property(library_abi cairn_library SOVERSION)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/cairn)
configure_package_config_file(cairnConfig.cmake.in cairnConfig.cmake INSTALL_DESTINATION ${package_folder}
  PATH_VARS CMAKE_INSTALL_BINDIR CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR NO_SET_AND_CHECK_MACRO)
write_basic_package_version_file(cairnConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/cairnConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/cairnConfigVersion.cmake
  DESTINATION ${package_folder})

# What derives from the program is made as it is installed, so it matches whichever targets were last built.
configure_file(derived_files.cmake.in derived_files.cmake.configured @ONLY)
file(GENERATE OUTPUT derived_files.cmake INPUT ${CMAKE_CURRENT_BINARY_DIR}/derived_files.cmake.configured)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/derived_files.cmake)

include(debian_package.cmake)
