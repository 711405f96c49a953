# marcher_add_compiled(FOLDER): the target marcher::compiled, from the sources in that folder. It is
# built only if something links it, and with the flags of the project that does.
function(marcher_add_compiled folder)
  if(TARGET marcher_compiled)
    return()
  endif()
  set(sources automatic.cpp collocation.cpp linear.cpp system.cpp tableaus.cpp)
  list(TRANSFORM sources PREPEND ${folder}/)
  add_library(marcher_compiled STATIC EXCLUDE_FROM_ALL ${sources})
  add_library(marcher::compiled ALIAS marcher_compiled)
  target_link_libraries(marcher_compiled PUBLIC marcher::marcher)
  target_compile_definitions(marcher_compiled PUBLIC MARCHER_COMPILED)
  # It may become part of a shared library.
  set_target_properties(marcher_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON
                        VISIBILITY_INLINES_HIDDEN ON EXPORT_COMPILE_COMMANDS OFF)
endfunction()
