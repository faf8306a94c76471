cairn_layer(simulate PUBLIC cairn_io)
# The wide vectors of lanes.h never cross a call between code built for different processors.
target_compile_options(cairn_simulate PRIVATE -Wno-psabi)
