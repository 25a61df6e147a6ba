ecell_add_layer(emc)
target_sources(ecell_emc PRIVATE
    classes.cpp
    devices.cpp
    editing.cpp
    ensemble/ensemble.cpp
    ensemble/job.cpp
    ensemble/moments.cpp
    ensemble/report_digest.cpp
    ensemble/route.cpp
    ensemble/worker.cpp
    flux_balance.cpp
    formulas.cpp
    hybrid/arbiter.cpp
    hybrid/regime.cpp
    hybrid/rounding.cpp
    hybrid/sentinel.cpp
    inspection.cpp
    learning.cpp
    loggers.cpp
    names.cpp
    options.cpp
    partition.cpp
    run.cpp
    simulator.cpp
    structure.cpp
    watching.cpp)
target_link_libraries(ecell_emc PUBLIC ecell::ecs PRIVATE ecell::steppers ecell::processes Threads::Threads)
add_subdirectory(checkpoint)
add_subdirectory(formats)
add_subdirectory(analysis)

# What C++ users link. It holds all the layers and exports only its own header's names, so that
# they need no header or library of what we build on.
add_library(ecell_simulator SHARED installed.cpp)
add_library(ecell::simulator ALIAS ecell_simulator)
ecell_configure(ecell_simulator)
target_include_directories(ecell_simulator
    INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(ecell_simulator PRIVATE ecell::emc fmt::fmt)
target_link_options(ecell_simulator PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:--exclude-libs,ALL>)
# A minor version may append to the header's structs.
set_target_properties(ecell_simulator PROPERTIES
    OUTPUT_NAME ecell EXPORT_NAME simulator INSTALL_RPATH_USE_LINK_PATH ON
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

install(TARGETS ecell_simulator EXPORT ecell INCLUDES DESTINATION include)
install(DIRECTORY include DESTINATION .)
install(EXPORT ecell NAMESPACE ecell:: DESTINATION share/cmake/ecell FILE simulator.cmake)
