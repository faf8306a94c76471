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

# PROJ is loaded at run time, by the name that its headers belong to.
pkg_check_modules(PROJ REQUIRED proj>=8)
file(REAL_PATH ${PROJ_LINK_LIBRARIES} proj_file)
string(REGEX MATCH "libproj\\.so\\.[0-9]+" proj_name ${proj_file})
target_compile_definitions(cairn_io PRIVATE CAIRN_PROJ_LIBRARY="${proj_name}")
target_include_directories(cairn_io SYSTEM PRIVATE ${PROJ_INCLUDE_DIRS})
target_link_libraries(cairn_io PRIVATE ${CMAKE_DL_LIBS})
