# A user's project. WAY says how it gets marcher, and FROM from where.
cmake_minimum_required(VERSION 3.21)
project(user LANGUAGES CXX)

if(WAY STREQUAL find_package)
  find_package(marcher 0.1 REQUIRED PATHS ${FROM})
elseif(WAY STREQUAL FetchContent)
  include(FetchContent)
  FetchContent_Declare(marcher GIT_REPOSITORY file://${FROM} GIT_TAG main)
  FetchContent_MakeAvailable(marcher)
else()
  add_subdirectory(${FROM} marcher)
endif()

add_executable(user main.cpp decay.cpp)
target_link_libraries(user PRIVATE marcher::marcher)
