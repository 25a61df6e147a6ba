ecell_add_layer(processes)
target_sources(ecell_processes PRIVATE
    builtin_processes.cpp
    ecell3.cpp
    events.cpp
    flux_distribution.cpp
    kinetics.cpp
    rules.cpp)
target_link_libraries(ecell_processes PUBLIC ecell::ecs)
