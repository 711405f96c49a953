# Each NAME.cpp is the target NAME_example and the program bin/NAME, with hyphens for underscores.

find_package(CLI11 REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(example_support STATIC ${support_sources})
target_include_directories(example_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(example_support PUBLIC marcher::compiled CLI11::CLI11)
target_precompile_headers(example_support PRIVATE ${MARCHER_COMMON_HEADERS})

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
if(NOT TARGET optional::petsc)
  list(FILTER sources EXCLUDE REGEX "reaction_diffusion")
endif()
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  string(REPLACE "_" "-" program ${name})
  add_executable(${name}_example ${source})
  target_link_libraries(${name}_example PRIVATE example_support)
  target_precompile_headers(${name}_example REUSE_FROM example_support)
  set_target_properties(${name}_example PROPERTIES OUTPUT_NAME ${program}
                                                   RUNTIME_OUTPUT_DIRECTORY bin)
endforeach()

marcher_optimise(example_support beam_example)

# The examples of the three-dimensional network compile its model and its methods once.
set(network_examples falling_magnet_example free_rotor_example network_example team7_example)
add_library(network_demo STATIC network/demo.cpp)
target_link_libraries(network_demo PUBLIC example_support)
target_compile_options(network_demo PUBLIC $<$<AND:$<CONFIG:>,$<CXX_COMPILER_ID:GNU>>:-O2>)
foreach(target IN LISTS network_examples)
  target_link_libraries(${target} PRIVATE network_demo)
endforeach()

find_package(OpenMP QUIET)
if(OpenMP_CXX_FOUND)
  target_link_libraries(network_demo PUBLIC OpenMP::OpenMP_CXX)
  set_target_properties(${network_examples} PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
  foreach(name levitation sweep)
    target_link_libraries(${name}_example PRIVATE OpenMP::OpenMP_CXX)
    set_target_properties(${name}_example PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
  endforeach()
endif()
if(TARGET optional::petsc)
  target_link_libraries(reaction_diffusion_example PRIVATE optional::petsc)
endif()
