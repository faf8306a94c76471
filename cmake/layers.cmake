# cairn_layer(NAME [PUBLIC libraries...] [PRIVATE libraries...]): the library cairn_NAME, from every source below here.
function(cairn_layer name)
  cmake_parse_arguments(LINK "" "" "PUBLIC;PRIVATE" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  add_library(cairn_${name} STATIC ${sources})
  target_include_directories(cairn_${name} PUBLIC ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR})
  target_link_libraries(cairn_${name} PUBLIC ${LINK_PUBLIC} PRIVATE ${LINK_PRIVATE})
endfunction()

# cairn_embed(TARGET FUNCTION FILE): compiles FILE's text into TARGET as `std::string_view cairn::FUNCTION()`.
function(cairn_embed target function file)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  file(READ ${file} text)
  set(source ${CMAKE_CURRENT_BINARY_DIR}/embedded_${function}.cpp)
  file(CONFIGURE OUTPUT ${source} @ONLY CONTENT [=[
#include <string_view>
namespace cairn {
std::string_view @function@() { return R"cairn_embedded(@text@)cairn_embedded"; }
}
]=])
  target_sources(${target} PRIVATE ${source})
endfunction()
