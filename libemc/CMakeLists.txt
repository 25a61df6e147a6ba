ecell_add_layer(emc)
target_sources(ecell_emc PRIVATE simulator.cpp)
target_link_libraries(ecell_emc PUBLIC ecell::ecs PRIVATE ecell::steppers ecell::processes)
add_subdirectory(formats)
