# Each NAME.cpp is the target NAME_example and the program bin/NAME, with hyphens for underscores.

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
if(NOT sources)
  return()
endif()
