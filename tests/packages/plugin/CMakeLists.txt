# Builds a plug-in against whichever Python environment is active, with no word of where that is.
cmake_minimum_required(VERSION 3.22)
project(plugin CXX)

find_package(ecell 4 REQUIRED)
ecell_add_plugin(hill ../../../plugins/samples/HillProcess.cpp)
