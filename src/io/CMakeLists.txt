find_package(yaml-cpp REQUIRED)
find_package(JPEG REQUIRED)
find_package(BZip2 REQUIRED)
pkg_check_modules(EXIF REQUIRED IMPORTED_TARGET libexif)

cairn_layer(io PUBLIC cairn_scene
  PRIVATE opencv_core opencv_imgproc opencv_imgcodecs opencv_videoio yaml-cpp JPEG::JPEG BZip2::BZip2 PkgConfig::EXIF)
