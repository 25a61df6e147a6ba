ecell_add_layer(emc)
target_sources(ecell_emc PRIVATE
    editing.cpp
    inspection.cpp
    loggers.cpp
    names.cpp
    options.cpp
    partition.cpp
    run.cpp
    simulator.cpp
    structure.cpp)
target_link_libraries(ecell_emc PUBLIC ecell::ecs PRIVATE ecell::steppers ecell::processes)
add_subdirectory(formats)
