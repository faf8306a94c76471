cairn_layer(base PUBLIC fmt::fmt nlohmann_json::nlohmann_json PRIVATE TBB::tbb PkgConfig::XXHASH ${CMAKE_DL_LIBS})
set_source_files_properties(version.cpp PROPERTIES COMPILE_DEFINITIONS CAIRN_VERSION="${PROJECT_VERSION}")
