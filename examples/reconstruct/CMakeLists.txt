cmake_minimum_required(VERSION 3.16)
project(reconstruct LANGUAGES CXX)

find_package(cairn 0.1 REQUIRED)

add_executable(reconstruct main.cpp)
target_link_libraries(reconstruct PRIVATE cairn::cairn)
