cairn_layer(features PUBLIC cairn_io cairn_image PRIVATE cairn_opencv)
# As in image.
target_compile_options(cairn_features PRIVATE -O3 -Wno-psabi)
