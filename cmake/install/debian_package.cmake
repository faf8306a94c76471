# `cpack` in the build folder makes cairn_VERSION_ARCHITECTURE.deb.
set(CPACK_PACKAGE_CONTACT "The cairn project" CACHE STRING "The package's maintainer, as NAME <ADDRESS>")
set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/debian_layout.cmake)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
"cairn turns photos, video or a recorded sequence (mono, stereo or RGB-D, with
or without an IMU) into camera poses and a point cloud, and scores them against
ground truth. This package has the program, its manual and its C++ library.")

# dpkg-shlibdeps finds what the program links. For BLAS it would settle for the slow reference implementation.
# FFmpeg, PROJ, libheif, LibRaw and SQLite are loaded by name, and OpenCV names OpenCL so.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
  "libopenblas0-serial, libavformat59, libswscale6, libproj25, libheif1, libraw20, libsqlite3-0, ocl-icd-libopencl1")

include(CPack)
