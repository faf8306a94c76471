set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

# No -march flag: AVX would change Eigen's alignment away from that of the system's Ceres and Open3D.
# Hot loops get wider instructions at run time instead (base/vectorised.h).
add_compile_options(-Wall -Wextra -fno-math-errno -fno-trapping-math)
if(CAIRN_WERROR)
  add_compile_options(-Werror)
endif()
add_compile_definitions(EIGEN_DONT_PARALLELIZE)
add_link_options(LINKER:--as-needed)

find_program(CCACHE ccache)
if(CCACHE)
  # Relative paths let checkouts in different folders share the cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${CCACHE})
endif()
