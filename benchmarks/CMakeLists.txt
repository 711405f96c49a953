# `compare` times marcher beside its peers on each of cases/*.cpp.
# Each NAME_benchmark.cpp is a Google Benchmark program of its own.

set(MARCHER_BENCHMARK_PROBLEMS "" CACHE STRING "Cases to compile, between commas; empty for all")
set(MARCHER_BENCHMARK_FLAGS -O3 -march=native CACHE STRING "Compiler flags of the benchmarks")
add_compile_options(${MARCHER_BENCHMARK_FLAGS})
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # g++ 12 warns about its own AVX-512 intrinsics, and about Eigen's loops that are never entered.
  add_compile_options(-Wno-uninitialized -Wno-maybe-uninitialized -Wno-array-bounds)
endif()

find_package(CLI11 REQUIRED)
find_package(benchmark REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS compare/*.cpp)
add_library(benchmark_support OBJECT ${sources})
target_include_directories(benchmark_support PUBLIC . ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(benchmark_support PUBLIC marcher::marcher CLI11::CLI11)
target_precompile_headers(benchmark_support PRIVATE ${MARCHER_EIGEN_HEADERS})
include(${PROJECT_SOURCE_DIR}/cmake/peers.cmake)

file(GLOB cases CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/cases cases/*.cpp)
list(TRANSFORM cases REPLACE "\\.cpp$" "")
string(TOLOWER "${MARCHER_BENCHMARK_PROBLEMS}" chosen)
string(REPLACE "-" "_" chosen "${chosen}")
string(REGEX MATCHALL "[^,]+" chosen "${chosen}")
if(NOT chosen)
  set(chosen ${cases})
endif()

add_executable(compare)
target_link_libraries(compare PRIVATE benchmark_support)
target_precompile_headers(compare REUSE_FROM benchmark_support)
foreach(case IN LISTS chosen)
  if(NOT case IN_LIST cases)
    list(JOIN cases " " known)
    message(FATAL_ERROR "There is no problem '${case}'; choose from: ${known}")
  endif()
  target_sources(compare PRIVATE cases/${case}.cpp)
endforeach()

file(GLOB sources CONFIGURE_DEPENDS *_benchmark.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_include_directories(${name} PRIVATE . ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(${name} PRIVATE marcher::marcher benchmark::benchmark_main)
endforeach()

find_library(MARCHER_SUNDIALS_KLU_LIBRARY sundials_sunlinsolklu)
if(TARGET optional::klu)
  target_link_libraries(sparse_lu_benchmark PRIVATE optional::klu)
  target_compile_definitions(sparse_lu_benchmark PRIVATE MARCHER_HAS_KLU)
  if(MARCHER_SUNDIALS_HEADERS AND MARCHER_IDA_LIBRARY AND MARCHER_SUNDIALS_KLU_LIBRARY)
    target_include_directories(conductors_benchmark SYSTEM PRIVATE ${MARCHER_SUNDIALS_HEADERS})
    target_link_libraries(conductors_benchmark PRIVATE
        ${MARCHER_IDA_LIBRARY} ${MARCHER_SUNDIALS_KLU_LIBRARY} optional::klu
        $<$<BOOL:${MARCHER_SUNDIALS_CORE_LIBRARY}>:${MARCHER_SUNDIALS_CORE_LIBRARY}>)
    target_compile_definitions(conductors_benchmark PRIVATE MARCHER_HAS_SUNDIALS)
  endif()
endif()
