cairn_layer(dense PUBLIC cairn_features)
# As in features: the pixel loops rely on the vectoriser, and vector types pass between inlined functions only.
target_compile_options(cairn_dense PRIVATE -O3 -Wno-psabi)
