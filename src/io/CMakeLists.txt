find_package(yaml-cpp REQUIRED)
find_package(JPEG REQUIRED)
find_package(BZip2 REQUIRED)
# The codecs are linked directly: OpenCV's imgcodecs and videoio load GDAL and GStreamer at every start.
pkg_check_modules(CODECS REQUIRED IMPORTED_TARGET
  libexif liblzf libdeflate libtiff-4 libwebp liblz4 libzstd tinyxml2)

cairn_layer(io PUBLIC cairn_store cairn_image PRIVATE $<IF:$<TARGET_EXISTS:yaml-cpp::yaml-cpp>,yaml-cpp::yaml-cpp,yaml-cpp> JPEG::JPEG BZip2::BZip2 PkgConfig::CODECS)
foreach(camera fr1 fr2 fr3)
  cairn_embed(cairn_io preset_tum_${camera} ${PROJECT_SOURCE_DIR}/configs/cameras/tum-${camera}.json)
endforeach()

# These are loaded at run time, by the names that their headers belong to.
function(cairn_load_on_use macro module)
  pkg_check_modules(${macro} REQUIRED ${module})
  list(GET ${macro}_LINK_LIBRARIES 0 link)
  file(REAL_PATH ${link} file)
  string(REGEX MATCH "[^/]+\\.so\\.[0-9]+" name ${file})
  target_compile_definitions(cairn_io PRIVATE CAIRN_${macro}_LIBRARY="${name}")
  target_include_directories(cairn_io SYSTEM PRIVATE ${${macro}_INCLUDE_DIRS})
endfunction()
cairn_load_on_use(AVFORMAT libavformat)
cairn_load_on_use(SWSCALE libswscale)
cairn_load_on_use(PROJ proj>=8)
cairn_load_on_use(HEIF libheif)
cairn_load_on_use(RAW libraw_r)
cairn_load_on_use(SQLITE sqlite3)

# It relies on the vectoriser.
set_source_files_properties(images/raster.cpp PROPERTIES COMPILE_OPTIONS -O3)
