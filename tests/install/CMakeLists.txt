# A library with sanitizers in it links only into programs that have them too.
if(CAIRN_SANITIZE OR CAIRN_FUZZ)
  return()
endif()

foreach(case Installed Package Manual)
  add_test(NAME install.${case} COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/install_test.py --verbose ${case})
  set_tests_properties(install.${case} PROPERTIES RESOURCE_LOCK install_manifest ENVIRONMENT
    "CAIRN_BUILD=${PROJECT_BINARY_DIR};CMAKE=${CMAKE_COMMAND};CPACK=${CMAKE_CPACK_COMMAND};CXX=${CMAKE_CXX_COMPILER}")
endforeach()
