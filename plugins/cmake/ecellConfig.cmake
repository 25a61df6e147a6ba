# What find_package(ecell) gives: the SDK's headers as the target ecell::sdk, ecell_add_plugin, and
# after `cmake --install` the library ecell::simulator.

include("${CMAKE_CURRENT_LIST_DIR}/simulator.cmake" OPTIONAL)

if(NOT TARGET ecell::sdk)
    get_filename_component(_ecell_headers "${CMAKE_CURRENT_LIST_DIR}/../../../include" ABSOLUTE)
    add_library(ecell::sdk INTERFACE IMPORTED)
    set_target_properties(ecell::sdk PROPERTIES
        INTERFACE_INCLUDE_DIRECTORIES "${_ecell_headers}"
        INTERFACE_COMPILE_FEATURES cxx_std_20)
    unset(_ecell_headers)
endif()

foreach(_ecell_part IN LISTS ecell_FIND_COMPONENTS)
    if(TARGET ecell::${_ecell_part})
        set(ecell_${_ecell_part}_FOUND TRUE)
    elseif(ecell_FIND_REQUIRED_${_ecell_part})
        set(ecell_FOUND FALSE)
        string(CONCAT ecell_NOT_FOUND_MESSAGE "It has no component ${_ecell_part}. The Python "
            "package has only sdk. For simulator, build E-Cell with CMake, run cmake --install, "
            "and give that prefix as CMAKE_PREFIX_PATH in a new build folder.")
    endif()
endforeach()

# ecell_add_plugin(NAME [ECELL3 [COPYABLE]] SOURCE...) builds NAME.so.
#
# ECELL3 is for E-Cell 3's sources. COPYABLE promises that their classes own nothing through a
# pointer, so that a run can be copied.
function(ecell_add_plugin name)
    cmake_parse_arguments(ARG "ECELL3;COPYABLE" "" "" ${ARGN})
    add_library(${name} MODULE ${ARG_UNPARSED_ARGUMENTS})
    set_target_properties(${name} PROPERTIES PREFIX "" SUFFIX .so CXX_VISIBILITY_PRESET hidden)
    # A library with a unique symbol can never be unloaded.
    target_compile_options(${name} PRIVATE
        -ffp-contract=off $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>)
    if(NOT ARG_ECELL3)
        target_link_libraries(${name} PRIVATE ecell::sdk)
        return()
    endif()
    get_target_property(headers ecell::sdk INTERFACE_INCLUDE_DIRECTORIES)
    target_include_directories(${name} SYSTEM PRIVATE "${headers}" "${headers}/ecell/ecell3/names")
    set_target_properties(${name} PROPERTIES CXX_STANDARD 14 CXX_EXTENSIONS ON)
    target_compile_options(${name} PRIVATE -fpermissive -Wno-narrowing -fno-strict-aliasing)
    if(ARG_COPYABLE)
        target_compile_definitions(${name} PRIVATE ECELL3_COPYABLE)
    endif()
endfunction()
