cairn_layer(features PUBLIC cairn_io)
# The pixel loops rely on the vectoriser. Vector types pass between inlined functions only, so their ABI is moot.
target_compile_options(cairn_features PRIVATE -O3 -Wno-psabi)
