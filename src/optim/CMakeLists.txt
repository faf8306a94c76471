cairn_layer(optim PUBLIC cairn_scene PRIVATE cairn_cholmod Ceres::ceres ${CMAKE_DL_LIBS})
