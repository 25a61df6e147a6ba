ecell_add_layer(steppers)
target_sources(ecell_steppers PRIVATE
    builtin_steppers.cpp
    differential/consistency.cpp
    differential/differential_flow.cpp
    differential/differential_steppers.cpp
    differential/equations.cpp
    differential/equilibria.cpp
    differential/euler_strider.cpp
    differential/forcings.cpp
    differential/multirate/macro_step.cpp
    differential/multirate/member.cpp
    differential/multirate/multirate.cpp
    differential/multirate/track.cpp
    differential/regrowth.cpp
    differential/routine.cpp
    differential/scales.cpp
    differential/switchboard.cpp
    differential/switched_system.cpp
    differential/switches.cpp
    discrete/assignment_steppers.cpp
    discrete/event_program.cpp
    discrete/event_stepper.cpp)
target_link_libraries(ecell_steppers PUBLIC ecell::ecs)
add_subdirectory(linear)
add_subdirectory(differential/integrators)
add_subdirectory(flux)
add_subdirectory(stochastic)
add_subdirectory(device)
add_subdirectory(ensembles)  # After device, whose library has its kernels

# At -O2, GCC vectorises no loop of unknown length.
set_source_files_properties(
    differential/integrators/iteration_matrix.cpp differential/scales.cpp linear/dense_block.cpp
    PROPERTIES COMPILE_OPTIONS -O3)
