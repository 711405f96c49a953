# Each NAME.cpp is the target NAME_example and the program bin/NAME, with hyphens for underscores.

find_package(CLI11 REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(example_support STATIC ${support_sources})
target_include_directories(example_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(example_support PUBLIC marcher::marcher CLI11::CLI11)
target_precompile_headers(example_support PRIVATE ${MARCHER_COMMON_HEADERS}
                          support/dense_factors.hpp)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  string(REPLACE "_" "-" program ${name})
  add_executable(${name}_example ${source})
  target_link_libraries(${name}_example PRIVATE example_support)
  target_precompile_headers(${name}_example REUSE_FROM example_support)
  set_target_properties(${name}_example PROPERTIES OUTPUT_NAME ${program}
                                                   RUNTIME_OUTPUT_DIRECTORY bin)
endforeach()

find_package(OpenMP QUIET)
if(OpenMP_CXX_FOUND)
  target_link_libraries(levitation_example PRIVATE OpenMP::OpenMP_CXX)
  set_target_properties(levitation_example PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
endif()
