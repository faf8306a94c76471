set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The layers also go into the shared library and the Python module, which show only their interfaces.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

# No -march flag: AVX would change Eigen's alignment away from that of the system's Ceres.
# Hot loops get wider instructions at run time instead (base/vectorised.h).
add_compile_options(-Wall -Wextra -fno-math-errno -fno-trapping-math)
if(CAIRN_WERROR)
  add_compile_options(-Werror)
endif()

# Most of a source's compile time goes to Eigen, so a layer's sources are compiled several at once. Names in anonymous
# namespaces must therefore be unique within a layer.
option(CMAKE_UNITY_BUILD "Compile several sources as one unit" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 12)
add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-subobject-linkage>) # It takes those sources for headers.
add_compile_options($<$<CXX_COMPILER_ID:Clang>:-ffp-contract=fast>) # As GCC does: the kernels count on FMA.
add_compile_definitions(EIGEN_DONT_PARALLELIZE)
add_link_options(LINKER:--as-needed)

option(CAIRN_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer (scripts/sanitize)" OFF)
option(CAIRN_FUZZ "Build the fuzzer, with Clang and the sanitizers (scripts/fuzz)" OFF)
if(CAIRN_SANITIZE OR CAIRN_FUZZ)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1 -DNDEBUG")
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow)
  add_compile_options(${sanitizers} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(${sanitizers})
  # The assertions catch an index that is beyond a container's size but within its memory. Under AddressSanitizer,
  # Eigen would align its memory by hand, which the system's Ceres could not free.
  add_compile_definitions(CAIRN_SANITIZED _GLIBCXX_ASSERTIONS EIGEN_MALLOC_ALREADY_ALIGNED=1)
endif()
if(CAIRN_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

find_program(CCACHE ccache)
if(CCACHE)
  # Relative paths let checkouts in different folders share the cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${CCACHE})
endif()
