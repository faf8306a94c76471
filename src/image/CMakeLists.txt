cairn_layer(image PUBLIC cairn_geometry)
# The pixel loops rely on the vectoriser. Vector types pass between inlined functions only, so their ABI is moot.
target_compile_options(cairn_image PRIVATE -O3 -Wno-psabi)
