find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
    OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(pybind11 2.12 CONFIG REQUIRED HINTS ${pybind11_hint})

# NO_EXTRAS leaves out link-time optimisation, which would make every small change a long link.
pybind11_add_module(ecell_python NO_EXTRAS
    bindings/analysis.cpp
    bindings/calls.cpp
    bindings/classes.cpp
    bindings/description.cpp
    bindings/errors.cpp
    bindings/files.cpp
    bindings/formulas.cpp
    bindings/gil.cpp
    bindings/input.cpp
    bindings/module.cpp
    bindings/python_classes.cpp
    bindings/simulator.cpp
    bindings/table.cpp)
ecell_configure(ecell_python)
target_compile_definitions(ecell_python PRIVATE ECELL_VERSION="${PROJECT_VERSION}")
target_compile_options(ecell_python PRIVATE -O1)
target_link_libraries(ecell_python PRIVATE ecell::emc fmt::fmt)
# The symbols of static libraries stay ours, as other packages bundle their own versions of them.
target_link_options(ecell_python PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:--exclude-libs,ALL>)
set_target_properties(ecell_python PROPERTIES OUTPUT_NAME _core)
if(ECELL_PYTHON_IN_PLACE)
    set_target_properties(ecell_python PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/ecell)
endif()

install(TARGETS ecell_python LIBRARY DESTINATION ecell COMPONENT python EXCLUDE_FROM_ALL)
if(SKBUILD)
    install(CODE "execute_process(COMMAND [[${Python_EXECUTABLE}]]
        [[${PROJECT_SOURCE_DIR}/cmake/notices.py]] [[${PROJECT_BINARY_DIR}]]
        [[$<TARGET_FILE:ecell_python>]] [[${SKBUILD_METADATA_DIR}/licenses/third-party]]
        [[${CMAKE_MAKE_PROGRAM}]] COMMAND_ERROR_IS_FATAL ANY)" COMPONENT python EXCLUDE_FROM_ALL)
endif()
