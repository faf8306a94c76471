find_package(nanoflann REQUIRED)
cairn_layer(eval PUBLIC cairn_surface PRIVATE nanoflann::nanoflann)
