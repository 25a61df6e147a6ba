cmake_minimum_required(VERSION 3.22)
project(repressilator CXX)

find_package(ecell 4 REQUIRED COMPONENTS simulator)
add_executable(repressilator repressilator.cpp)
target_link_libraries(repressilator PRIVATE ecell::simulator)
