# Names all missing libraries at once, before anything is built. Each row is a header, and its package on Debian and on
# conda-forge.
set(missing_debian "")
set(missing_conda "")
foreach(row
    "Eigen/Core libeigen3-dev eigen"
    "ceres/ceres.h libceres-dev ceres-solver"
    "cholmod.h libsuitesparse-dev suitesparse"
    "tbb/task_arena.h libtbb-dev tbb-devel"
    "opencv2/xphoto.hpp libopencv-contrib-dev libopencv"
    "proj.h libproj-dev proj"
    "CLI/CLI.hpp libcli11-dev cli11"
    "nlohmann/json.hpp nlohmann-json3-dev nlohmann_json"
    "fmt/format.h libfmt-dev fmt"
    "xxhash.h libxxhash-dev xxhash"
    "yaml-cpp/yaml.h libyaml-cpp-dev yaml-cpp"
    "libexif/exif-data.h libexif-dev libexif"
    "jpeglib.h libjpeg-dev libjpeg-turbo"
    "bzlib.h libbz2-dev bzip2"
    "zlib.h zlib1g-dev zlib"
    "libdeflate.h libdeflate-dev libdeflate"
    "tiffio.h libtiff-dev libtiff"
    "webp/decode.h libwebp-dev libwebp"
    "libheif/heif.h libheif-dev libheif"
    "libraw/libraw.h libraw-dev libraw"
    "sqlite3.h libsqlite3-dev sqlite"
    "lz4frame.h liblz4-dev lz4-c"
    "zstd.h libzstd-dev zstd"
    "tinyxml2.h libtinyxml2-dev tinyxml2"
    "libavformat/avformat.h libavformat-dev ffmpeg"
    "libswscale/swscale.h libswscale-dev ffmpeg"
    "liblzf/lzf.h liblzf-dev liblzf"
    "nanoflann.hpp libnanoflann-dev nanoflann"
    "build/three.min.js libjs-three three.js=122")
  separate_arguments(row)
  list(POP_FRONT row header debian conda)
  unset(folder)
  find_path(folder ${header} HINTS ${THREE_FOLDER} NO_CACHE
    PATH_SUFFIXES eigen3 suitesparse opencv5 opencv4 ffmpeg share/threejs share/javascript/three)
  if(NOT folder)
    string(APPEND missing_debian " ${debian}")
    string(APPEND missing_conda " ${conda}")
  endif()
endforeach()
find_package(PkgConfig QUIET)
if(NOT PKG_CONFIG_FOUND)
  string(APPEND missing_debian " pkg-config")
  string(APPEND missing_conda " pkg-config")
endif()
if(missing_debian)
  message(FATAL_ERROR "cairn needs libraries that are missing. Install them with one of\n"
    "  sudo apt install${missing_debian}\n"
    "  conda install -c conda-forge${missing_conda}\n"
    "or add their prefix to CMAKE_PREFIX_PATH.")
endif()
