find_package(PkgConfig REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE) # Eigen 5 refuses a request for 3.4.
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "cairn needs Eigen 3.4 or later, but found ${Eigen3_VERSION}.")
endif()
find_package(TBB REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Ceres REQUIRED)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)

# SuiteSparse 5 ships no CMake package.
find_path(CHOLMOD_HEADERS cholmod.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(CHOLMOD_BINARY cholmod REQUIRED)
add_library(cairn_cholmod INTERFACE)
target_include_directories(cairn_cholmod SYSTEM INTERFACE ${CHOLMOD_HEADERS})
target_link_libraries(cairn_cholmod INTERFACE ${CHOLMOD_BINARY})

# Debian has OpenCV's CMake package only beside all its modules, of which cairn needs six. They are linked statically
# where that is possible: loading them would add half to every start.
find_path(OPENCV_HEADERS opencv2/core.hpp PATH_SUFFIXES opencv5 opencv4 REQUIRED)
if(EXISTS ${OPENCV_HEADERS}/opencv2/features.hpp)
  set(modules objdetect xfeatures2d features imgproc core)
elseif(EXISTS ${OPENCV_HEADERS}/opencv2/objdetect/aruco_detector.hpp)
  set(modules objdetect calib3d features2d flann imgproc core)
else()
  set(modules aruco calib3d features2d flann imgproc core)
  set(CAIRN_OPENCV_SUFFIX .a) # The later objdetect would bring the neural networks with it.
endif()
find_package(ZLIB REQUIRED)
add_library(cairn_opencv INTERFACE)
target_include_directories(cairn_opencv SYSTEM INTERFACE ${OPENCV_HEADERS})
foreach(module ${modules})
  find_library(OPENCV_${module}_BINARY NAMES libopencv_${module}${CAIRN_OPENCV_SUFFIX} opencv_${module} REQUIRED)
  target_link_libraries(cairn_opencv INTERFACE ${OPENCV_${module}_BINARY})
endforeach()
if(OPENCV_core_BINARY MATCHES "\\.a$")
  find_library(LAPACK_BINARY lapack REQUIRED)
  find_library(BLAS_BINARY blas REQUIRED)
  # It names three functions of GLX, for windows that cairn never opens. That must not cost X11 at every start.
  file(CONFIGURE OUTPUT no_glx.c CONTENT [[
void* glXGetProcAddressARB(const char* name) { (void)name; return 0; }
void* glXGetCurrentContext(void) { return 0; }
void* glXGetCurrentDisplay(void) { return 0; }
]])
  add_library(cairn_no_glx STATIC ${PROJECT_BINARY_DIR}/no_glx.c)
  target_link_libraries(cairn_opencv INTERFACE
    cairn_no_glx ZLIB::ZLIB TBB::tbb ${LAPACK_BINARY} ${BLAS_BINARY} ${CMAKE_DL_LIBS})
  target_compile_definitions(cairn_opencv INTERFACE CAIRN_OWN_OPENCV=true)
else()
  target_compile_definitions(cairn_opencv INTERFACE CAIRN_OWN_OPENCV=false)
endif()

# Debian's Ceres names ATLAS, whose routines would replace OpenBLAS's much faster ones inside CHOLMOD.
foreach(target Ceres::ceres BLAS::BLAS LAPACK::LAPACK)
  if(TARGET ${target})
    get_target_property(libraries ${target} INTERFACE_LINK_LIBRARIES)
    if(libraries)
      list(FILTER libraries EXCLUDE REGEX "f77blas|atlas")
      set_target_properties(${target} PROPERTIES INTERFACE_LINK_LIBRARIES "${libraries}")
    endif()
  endif()
endforeach()
