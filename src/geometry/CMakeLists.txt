cairn_layer(geometry PUBLIC cairn_base Eigen3::Eigen)
