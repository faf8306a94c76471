find_package(nanoflann REQUIRED)
cairn_layer(eval PUBLIC cairn_io PRIVATE nanoflann::nanoflann)
