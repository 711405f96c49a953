# `compare` times marcher beside its peers on each of cases/*.cpp.
# Each NAME_benchmark.cpp is a Google Benchmark program of its own.

set(MARCHER_BENCHMARK_PROBLEMS "" CACHE STRING "Cases to compile, between commas; empty for all")
set(MARCHER_BENCHMARK_FLAGS "-O3 -march=native" CACHE STRING "Compiler flags of the benchmarks")
separate_arguments(flags NATIVE_COMMAND "${MARCHER_BENCHMARK_FLAGS}")
add_compile_options(${flags})
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # g++ 12 warns about its own AVX-512 intrinsics, and about Eigen's loops that are never entered.
  add_compile_options(-Wno-uninitialized -Wno-maybe-uninitialized -Wno-array-bounds)
endif()

find_package(CLI11 REQUIRED)
find_package(benchmark REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS compare/*.cpp)
# The engine for run-time sizes is compiled once, as by marcher::compiled, but with these flags.
file(GLOB engine CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/*.cpp)
add_library(benchmark_engine STATIC ${engine})
target_link_libraries(benchmark_engine PUBLIC marcher::marcher)
target_compile_definitions(benchmark_engine PUBLIC MARCHER_COMPILED)
set_target_properties(benchmark_engine PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
add_library(benchmark_support OBJECT ${sources} ${PROJECT_SOURCE_DIR}/examples/support/plot.cpp)
target_include_directories(benchmark_support PUBLIC . ../tests ../examples)
target_link_libraries(benchmark_support PUBLIC benchmark_engine CLI11::CLI11)
target_precompile_headers(benchmark_support PRIVATE ${MARCHER_COMMON_HEADERS})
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
# A problem of fixed size has a file of its own. The others share two, and the program checks them.
foreach(case IN LISTS chosen)
  if(case IN_LIST cases)
    target_sources(compare PRIVATE cases/${case}.cpp)
  else()
    target_sources(compare PRIVATE cases/run_time.cpp cases/unseen.cpp)
  endif()
endforeach()

file(GLOB sources CONFIGURE_DEPENDS *_benchmark.cpp)
if(NOT TARGET optional::petsc)
  list(FILTER sources EXCLUDE REGEX "petsc_benchmark")
endif()
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_include_directories(${name} PRIVATE . ../tests ../examples)
  target_link_libraries(${name} PRIVATE benchmark_engine benchmark::benchmark_main)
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

find_library(MARCHER_CVODES_LIBRARY sundials_cvodes)
if(MARCHER_SUNDIALS_HEADERS AND MARCHER_CVODES_LIBRARY)
  target_include_directories(gradient_benchmark SYSTEM PRIVATE ${MARCHER_SUNDIALS_HEADERS})
  target_link_libraries(gradient_benchmark PRIVATE ${MARCHER_CVODES_LIBRARY}
      $<$<BOOL:${MARCHER_SUNDIALS_CORE_LIBRARY}>:${MARCHER_SUNDIALS_CORE_LIBRARY}>)
  target_compile_definitions(gradient_benchmark PRIVATE MARCHER_HAS_CVODES)
endif()

if(TARGET desolve)
  foreach(name any_index_benchmark beam_benchmark levitation_benchmark)
    target_sources(${name} PRIVATE peers/radau5.cpp)
    target_compile_definitions(${name} PRIVATE MARCHER_HAS_RADAU5)
    target_link_libraries(${name} PRIVATE desolve)
  endforeach()
endif()

find_package(OpenMP QUIET)
if(OpenMP_CXX_FOUND)
  target_link_libraries(levitation_benchmark PRIVATE OpenMP::OpenMP_CXX)
  target_link_libraries(ensemble_benchmark PRIVATE OpenMP::OpenMP_CXX)
  target_link_libraries(network_benchmark PRIVATE OpenMP::OpenMP_CXX)
endif()

if(TARGET optional::petsc)
  target_link_libraries(petsc_benchmark PRIVATE optional::petsc)
endif()
