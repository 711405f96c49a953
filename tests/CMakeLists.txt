# Each folder's *_test.cpp files make one program, FOLDER_tests, which ctest knows as FOLDER.

find_package(doctest REQUIRED)
find_package(Threads REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
list(FILTER support_sources EXCLUDE REGEX "_test\\.cpp$")
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC marcher::marcher doctest::doctest Threads::Threads)
target_compile_definitions(test_support PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_precompile_headers(test_support PRIVATE ${MARCHER_COMMON_HEADERS} <doctest/doctest.h>
                          support/shared_factors.hpp)

file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
list(TRANSFORM folders REPLACE "/.*" "")
list(REMOVE_DUPLICATES folders)
list(REMOVE_ITEM folders petsc)  # it has a main function of its own
if(NOT TARGET optional::klu)
  list(REMOVE_ITEM folders klu)
endif()

# Each test is in one group, which is its label, and the target GROUP_group builds what it needs.
# `dev` builds the extended group with clang and no optimisation, which compiles several times as
# fast. So tests that compute for long belong with the models.
set(models_group electromechanical mechanics models examples_beam)
set(core_group autodiff concurrency driver io linear methods problem robustness scalars suite test_set)
foreach(group core models extended)
  add_custom_target(${group}_group)
endforeach()

# join_group(TEST [TARGET...])
function(join_group test)
  set(group extended)
  if(test IN_LIST core_group)
    set(group core)
  elseif(test IN_LIST models_group)
    set(group models)
  endif()
  set_tests_properties(${test} PROPERTIES LABELS ${group})
  if(ARGN)
    add_dependencies(${group}_group ${ARGN})
  endif()
endfunction()

foreach(folder IN LISTS folders)
  file(GLOB sources ${folder}/*_test.cpp)
  add_executable(${folder}_tests ${sources})
  target_link_libraries(${folder}_tests PRIVATE test_support)
  target_precompile_headers(${folder}_tests REUSE_FROM test_support)
  add_test(NAME ${folder} COMMAND ${folder}_tests)
  join_group(${folder} ${folder}_tests)
endforeach()
marcher_optimise(test_support models_tests)
if(TARGET klu_tests)
  target_link_libraries(klu_tests PRIVATE optional::klu)
endif()

# Each examples/*_test.sh is given the folder that holds the example programs.
if(MARCHER_BUILD_EXAMPLES)
  get_directory_property(examples DIRECTORY ${PROJECT_SOURCE_DIR}/examples BUILDSYSTEM_TARGETS)
  file(GLOB scripts CONFIGURE_DEPENDS examples/*_test.sh)
  foreach(script IN LISTS scripts)
    cmake_path(GET script STEM name)
    string(REGEX REPLACE "_test$" "" name ${name})
    add_test(NAME examples_${name} COMMAND bash ${script} ${PROJECT_BINARY_DIR}/examples/bin)
    set_tests_properties(examples_${name} PROPERTIES SKIP_RETURN_CODE 77)
    if(TARGET ${name}_example)
      join_group(examples_${name} ${name}_example)
    else()
      join_group(examples_${name} ${examples})
    endif()
  endforeach()
endif()

find_package(OpenMP QUIET)
if(OpenMP_CXX_FOUND)
  target_link_libraries(openmp_tests PRIVATE OpenMP::OpenMP_CXX)
  set_target_properties(openmp_tests PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
endif()

if(TARGET optional::petsc)
  add_executable(petsc_tests petsc/ranks_test.cpp)
  target_include_directories(petsc_tests PRIVATE . ${PROJECT_SOURCE_DIR}/examples)
  target_link_libraries(petsc_tests PRIVATE marcher::marcher doctest::doctest optional::petsc)
  add_test(NAME petsc COMMAND ${PROJECT_SOURCE_DIR}/cmake/on-ranks 2 $<TARGET_FILE:petsc_tests>)
  set_tests_properties(petsc PROPERTIES PROCESSORS 2 TIMEOUT 600)
  join_group(petsc petsc_tests)
endif()

# The C++ blocks of the README and the manual, as they are printed there.
add_executable(manual_tests)
target_link_libraries(manual_tests PRIVATE test_support)
target_precompile_headers(manual_tests REUSE_FROM test_support)
foreach(part docs docs/models)
  file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${part}/*.md)
  if(part STREQUAL docs)
    list(APPEND pages ${PROJECT_SOURCE_DIR}/README.md)
  endif()
  string(REPLACE / _ name ${part})
  add_custom_command(OUTPUT ${name}.cpp DEPENDS ${pages} manual/extract.awk
      COMMAND awk -v output=${name}.cpp -f ${CMAKE_CURRENT_SOURCE_DIR}/manual/extract.awk ${pages})
  target_sources(manual_tests PRIVATE ${name}.cpp)
endforeach()
add_test(NAME manual COMMAND manual_tests)
join_group(manual manual_tests)

foreach(compiler g++ clang++)
  find_program(MARCHER_${compiler} ${compiler})
  if(MARCHER_${compiler})
    add_test(NAME packaging_${compiler}
             COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/packaging/ways_test.sh ${compiler})
    add_test(NAME mistakes_${compiler}
             COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/manual/mistakes_test.sh ${compiler}
                     $<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>)
    join_group(packaging_${compiler})
    join_group(mistakes_${compiler})
  endif()
endforeach()
