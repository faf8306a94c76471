find_package(yaml-cpp REQUIRED)
find_package(JPEG REQUIRED)
find_package(BZip2 REQUIRED)
# The codecs are linked directly: OpenCV's imgcodecs and videoio load GDAL and GStreamer at every start.
pkg_check_modules(CODECS REQUIRED IMPORTED_TARGET
  libexif liblzf libdeflate libtiff-4 libwebp libavformat libavcodec libavutil libswscale)

cairn_layer(io PUBLIC cairn_store cairn_image PRIVATE yaml-cpp JPEG::JPEG BZip2::BZip2 PkgConfig::CODECS)
foreach(camera fr1 fr2 fr3)
  cairn_embed(cairn_io preset_tum_${camera} ${PROJECT_SOURCE_DIR}/configs/cameras/tum-${camera}.json)
endforeach()
