# Settings for the project's own programs. None of them reaches users of the `marcher` target.

set(MARCHER_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  file(STRINGS ${CMAKE_CURRENT_LIST_DIR}/warnings.txt warnings)
  add_compile_options(${warnings})
  # With no build type, each compiler gets the level at which it is quickest. Assertions stay on.
  add_compile_options($<$<AND:$<CONFIG:>,$<CXX_COMPILER_ID:GNU>>:-Og>)
endif()

# For the programs whose run takes longer than their compilation.
function(marcher_optimise)
  foreach(target IN LISTS ARGN)
    target_compile_options(${target} PRIVATE $<$<AND:$<CONFIG:>,$<CXX_COMPILER_ID:GNU>>:-O1>)
  endforeach()
endfunction()

if(MARCHER_SANITIZE)
  add_compile_options(-fsanitize=${MARCHER_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -g1)
  add_link_options(-fsanitize=${MARCHER_SANITIZE})
  add_compile_definitions(MARCHER_SANITIZED)
endif()

# Parsed once for each group of programs, as a precompiled header.
set(MARCHER_COMMON_HEADERS <Eigen/Dense> <Eigen/Sparse> <marcher/marcher.hpp>)

# KLU is optional. Without it, its tests and its rows in the benchmarks are left out.
find_path(MARCHER_KLU_HEADERS klu.h PATH_SUFFIXES suitesparse)
find_library(MARCHER_KLU_LIBRARY klu)
if(MARCHER_KLU_HEADERS AND MARCHER_KLU_LIBRARY)
  add_library(optional::klu UNKNOWN IMPORTED)
  set_target_properties(optional::klu PROPERTIES IMPORTED_LOCATION ${MARCHER_KLU_LIBRARY}
                        INTERFACE_INCLUDE_DIRECTORIES ${MARCHER_KLU_HEADERS})
endif()

# So is PETSc, with the MPI that it was built for.
find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(petsc QUIET IMPORTED_TARGET PETSc>=3.18 mpi)
endif()
if(TARGET PkgConfig::petsc)
  add_library(optional::petsc INTERFACE IMPORTED)
  set_target_properties(optional::petsc PROPERTIES
      INTERFACE_INCLUDE_DIRECTORIES "${petsc_INCLUDE_DIRS}"
      INTERFACE_LINK_LIBRARIES "${petsc_LINK_LIBRARIES}")
endif()
