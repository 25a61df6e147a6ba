# Lays the SDK out as it is installed: include/ for the compiler, and share/ for ecell-dmc and
# find_package. In place, that is inside the Python package.
if(ECELL_PYTHON_IN_PLACE)
    set(sdk ${PROJECT_SOURCE_DIR}/pyecell/ecell)
else()
    set(sdk ${PROJECT_BINARY_DIR}/sdk)
endif()

set(files
    ecell/boundary.hpp
    ecell/ecell3/declaration.hpp
    ecell/ecell3/entities.hpp
    ecell/ecell3/gsl.hpp
    ecell/ecell3/layer.hpp
    ecell/ecell3/polymorph.hpp
    ecell/ecell3/process.hpp
    ecell/ecell3/runtime.hpp
    ecell/ecell3/types.hpp
    ecell/entity.hpp
    ecell/expression.hpp
    ecell/opaque.hpp
    ecell/plugin.hpp
    ecell/random.hpp
    ecell/state.hpp
    ecell/stepper.hpp
    ecell/value.hpp)
foreach(file ${files})
    configure_file(${file} ${sdk}/include/${file} COPYONLY)
endforeach()
configure_file(${PROJECT_SOURCE_DIR}/libecs/plugin/abi.h ${sdk}/include/ecell/abi.h COPYONLY)
foreach(file NAME.cpp.in NAME.em.in test_NAME.py.in)
    configure_file(template/${file} ${sdk}/share/ecell/template/${file} COPYONLY)
endforeach()

# The names under which E-Cell 3's sources look for their headers.
set(old_names ${sdk}/include/ecell/ecell3/names)
foreach(name
        ContinuousProcess Defs Entity
        EntityType Exceptions FullID Interpolant MethodProxy Model Polymorph Process ProcessMaker
        PropertiedClass PropertyInterface PropertySlot PropertySlotMaker RealMath Stepper System Util
        Variable VariableProxy VariableReference convertTo libecs)
    foreach(folder . libecs ecell)
        file(CONFIGURE OUTPUT ${old_names}/${folder}/${name}.hpp
            CONTENT "#include <ecell/ecell3/layer.hpp>\n")
    endforeach()
endforeach()
foreach(name fstream iomanip iostream list map set sstream vector)
    file(CONFIGURE OUTPUT ${old_names}/${name}.h
        CONTENT "#include <${name}>\nusing namespace std;\n")
endforeach()

include(CMakePackageConfigHelpers)
set(package ${sdk}/share/cmake/ecell)
configure_file(cmake/ecellConfig.cmake ${package}/ecellConfig.cmake COPYONLY)
write_basic_package_version_file(${package}/ecellConfigVersion.cmake
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)

install(DIRECTORY ${sdk}/include DESTINATION .)
install(DIRECTORY ${sdk}/share/cmake DESTINATION share)
install(DIRECTORY ${sdk}/include ${sdk}/share DESTINATION ecell COMPONENT python EXCLUDE_FROM_ALL)
if(SKBUILD)
    # CMake looks beside each folder of PATH, so it finds an active environment unaided.
    install(FILES cmake/locate.cmake DESTINATION ${SKBUILD_DATA_DIR}/share/cmake/ecell
        RENAME ecellConfig.cmake COMPONENT python EXCLUDE_FROM_ALL)
    install(FILES ${package}/ecellConfigVersion.cmake
        DESTINATION ${SKBUILD_DATA_DIR}/share/cmake/ecell COMPONENT python EXCLUDE_FROM_ALL)
endif()

# The tests compile these as a user would. The target gives editors and linters their flags.
include(${package}/ecellConfig.cmake)
ecell_add_plugin(ecell_samples
    samples/BurstProcess.cpp
    samples/DivisionProcess.cpp
    samples/HillProcess.cpp
    samples/LangevinStepper.cpp)
set_target_properties(ecell_samples PROPERTIES EXCLUDE_FROM_ALL ON)
