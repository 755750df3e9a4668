cmake_minimum_required(VERSION 3.16)
project(convexcut_examples C CXX)

find_package(convexcut 0.1 REQUIRED)

add_executable(fruit fruit.cpp)
target_compile_features(fruit PRIVATE cxx_std_17)
target_link_libraries(fruit PRIVATE convexcut::convexcut)

add_executable(segment segment.c)
target_link_libraries(segment PRIVATE convexcut::static)
set_target_properties(segment PROPERTIES MSVC_RUNTIME_LIBRARY MultiThreaded) # As the static library has it.
