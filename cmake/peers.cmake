# The solvers that the benchmark compares with. Each is optional, and is linked to nothing else.

function(add_peer name)
  string(TOUPPER ${name} upper)
  target_sources(benchmark_support PRIVATE peers/${name}.cpp)
  target_compile_definitions(benchmark_support PUBLIC MARCHER_HAS_${upper})
  target_link_libraries(benchmark_support PUBLIC ${ARGN})
endfunction()

# R's deSolve package (GPL) holds RADAU5, LSODA and VODE, optimised. R itself is not started.
if(NOT MARCHER_DESOLVE_LIBRARY)
  execute_process(COMMAND Rscript -e "cat(system.file('libs', package = 'deSolve'))"
                  OUTPUT_VARIABLE desolve_folder ERROR_QUIET)
  find_file(MARCHER_DESOLVE_LIBRARY deSolve.so PATHS ${desolve_folder} NO_DEFAULT_PATH)
endif()
if(MARCHER_DESOLVE_LIBRARY)
  add_library(desolve UNKNOWN IMPORTED)  # linked by its full path, since it has no soname
  set_target_properties(desolve PROPERTIES IMPORTED_LOCATION ${MARCHER_DESOLVE_LIBRARY})
  add_peer(radau5 desolve)
  target_sources(benchmark_support PRIVATE peers/odepack.cpp)
endif()

# SUNDIALS's own CMake package would ask for MPI and PETSc, which its serial solvers do not need.
find_path(MARCHER_SUNDIALS_HEADERS sundials/sundials_context.h)
find_library(MARCHER_CVODE_LIBRARY sundials_cvode)
find_library(MARCHER_IDA_LIBRARY sundials_ida)
find_library(MARCHER_SUNDIALS_CORE_LIBRARY sundials_core)  # from version 7
if(MARCHER_SUNDIALS_HEADERS AND MARCHER_CVODE_LIBRARY AND MARCHER_IDA_LIBRARY)
  add_peer(sundials ${MARCHER_CVODE_LIBRARY} ${MARCHER_IDA_LIBRARY}
           $<$<BOOL:${MARCHER_SUNDIALS_CORE_LIBRARY}>:${MARCHER_SUNDIALS_CORE_LIBRARY}>)
  target_include_directories(benchmark_support SYSTEM PRIVATE ${MARCHER_SUNDIALS_HEADERS})
endif()

find_package(Boost QUIET CONFIG)
if(Boost_FOUND)
  add_peer(odeint Boost::headers)
endif()
