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
# The target core_tests holds all but the further forms, solvers and models, which are "extended".
set(extended coupled electromechanical ensemble klu krylov mechanics models odeint openmp)
add_custom_target(core_tests)
foreach(folder IN LISTS folders)
  file(GLOB sources ${folder}/*_test.cpp)
  add_executable(${folder}_tests ${sources})
  target_link_libraries(${folder}_tests PRIVATE test_support)
  target_precompile_headers(${folder}_tests REUSE_FROM test_support)
  add_test(NAME ${folder} COMMAND ${folder}_tests)
  if(folder IN_LIST extended)
    set_tests_properties(${folder} PROPERTIES LABELS extended)
  else()
    add_dependencies(core_tests ${folder}_tests)
  endif()
endforeach()
marcher_optimise(test_support models_tests)
if(TARGET klu_tests)
  target_link_libraries(klu_tests PRIVATE optional::klu)
endif()

# Each examples/*_test.sh is given the folder that holds the example programs.
if(MARCHER_BUILD_EXAMPLES)
  file(GLOB scripts CONFIGURE_DEPENDS examples/*_test.sh)
  foreach(script IN LISTS scripts)
    cmake_path(GET script STEM name)
    string(REGEX REPLACE "_test$" "" name ${name})
    add_test(NAME examples_${name} COMMAND bash ${script} ${PROJECT_BINARY_DIR}/examples/bin)
    set_tests_properties(examples_${name} PROPERTIES LABELS extended SKIP_RETURN_CODE 77)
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
  set_tests_properties(petsc PROPERTIES LABELS extended PROCESSORS 2 TIMEOUT 600)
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

add_test(NAME mistakes COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/manual/mistakes_test.sh
         ${CMAKE_CXX_COMPILER} $<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>)
set_tests_properties(manual mistakes PROPERTIES LABELS extended)

foreach(compiler g++ clang++)
  find_program(MARCHER_${compiler} ${compiler})
  if(MARCHER_${compiler})
    add_test(NAME packaging_${compiler}
             COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/packaging/ways_test.sh ${compiler})
    set_tests_properties(packaging_${compiler} PROPERTIES LABELS extended)
  endif()
endforeach()
