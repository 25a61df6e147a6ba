cmake_minimum_required(VERSION 3.22)
project(ecell VERSION 4.0.0 LANGUAGES C CXX)

option(ECELL_BUILD_TESTS "Build the C++ tests" OFF)
option(ECELL_BUILD_PYTHON "Build the Python extension" OFF)
option(ECELL_PYTHON_IN_PLACE "Put the extension beside the package's sources" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

add_subdirectory(libecs)
add_subdirectory(steppers)
add_subdirectory(processes)
add_subdirectory(libemc)
add_subdirectory(plugins)

if(ECELL_BUILD_PYTHON)
    add_subdirectory(pyecell)
endif()

if(ECELL_BUILD_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
