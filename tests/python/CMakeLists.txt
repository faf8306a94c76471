if(NOT CAIRN_PYTHON)
  return()
endif()

file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.py)
list(TRANSFORM modules REPLACE "_test.py" "")
foreach(module ${modules})
  add_test(NAME python.${module} COMMAND ${CAIRN_PYTHON} -B -m unittest --verbose ${module}_test
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(python.${module} PROPERTIES ENVIRONMENT
    "PYTHONPATH=${PROJECT_BINARY_DIR}/python;CAIRN=${PROJECT_BINARY_DIR}/cairn")
endforeach()
