cmake_minimum_required(VERSION 3.21)
project(marcher VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Time integration of ODEs and DAEs, in C++20 headers")

if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 3.4 REQUIRED NO_MODULE)
endif()

add_library(marcher INTERFACE)
add_library(marcher::marcher ALIAS marcher)
target_include_directories(marcher INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(marcher INTERFACE cxx_std_20)
target_link_libraries(marcher INTERFACE Eigen3::Eigen)

option(MARCHER_INSTALL "Install marcher's headers and package files" ${PROJECT_IS_TOP_LEVEL})
if(MARCHER_INSTALL)
  include(cmake/install.cmake)
endif()

include(cmake/compiled.cmake)
if(NOT PROJECT_IS_TOP_LEVEL)
  marcher_add_compiled(${PROJECT_SOURCE_DIR}/src)
  return()
endif()

option(BUILD_TESTING "Build the tests (needs doctest)" ON)
option(MARCHER_BUILD_EXAMPLES "Build the examples (needs CLI11)" ${BUILD_TESTING})
option(MARCHER_BUILD_BENCHMARKS "Build the benchmarks (needs CLI11 and Google Benchmark)" OFF)

include(cmake/development.cmake)
marcher_add_compiled(${PROJECT_SOURCE_DIR}/src)
if(NOT MARCHER_SANITIZE)  # unoptimised, the tests would spend longer in the engine than it takes to build
  target_compile_options(marcher_compiled PRIVATE $<$<AND:$<CONFIG:>,$<CXX_COMPILER_ID:Clang>>:-O1>)
endif()

if(MARCHER_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
if(MARCHER_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
