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

add_executable(linked EXCLUDE_FROM_ALL run_time_size.cpp)
target_link_libraries(linked PRIVATE marcher::compiled)

# This one lays out Eigen's types in another way than the engine does.
add_executable(mismatched EXCLUDE_FROM_ALL run_time_size.cpp)
target_link_libraries(mismatched PRIVATE marcher::compiled)
target_compile_definitions(mismatched PRIVATE EIGEN_MAX_ALIGN_BYTES=128)
set_target_properties(linked mismatched PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
