ecell_add_layer(ecs)
target_sources(ecell_ecs PRIVATE
    archive.cpp
    digraph.cpp
    error.cpp
    memory.cpp
    parallel.cpp
    replacement.cpp
    stop.cpp
    text.cpp
    thread.cpp
    expr/derivative.cpp
    expr/distributions.cpp
    expr/functions.cpp
    expr/graph.cpp
    expr/op.cpp
    expr/parser.cpp
    expr/shift.cpp
    expr/simplify.cpp
    log/diagnostics.cpp
    log/logger.cpp
    model/compile/assignments.cpp
    model/compile/compile.cpp
    model/compile/draft.cpp
    model/compile/matching.cpp
    model/compile/opaque_relations.cpp
    model/compile/opaque_sites.cpp
    model/compile/opaque_writes.cpp
    model/compile/relations.cpp
    model/compile/resolve.cpp
    model/definition.cpp
    model/entity.cpp
    model/full_id.cpp
    model/model.cpp
    model/network.cpp
    model/process_class.cpp
    model/stepper_class.cpp
    plugin/binding_call.cpp
    plugin/call.cpp
    plugin/code.cpp
    plugin/instance_calls.cpp
    plugin/instances.cpp
    plugin/loader.cpp
    plugin/plugin_process.cpp
    plugin/plugin_stepper.cpp
    plugin/registry.cpp
    plugin/site_call.cpp
    plugin/value.cpp
    property/polymorph.cpp
    property/property_slot.cpp
    property/proxy.cpp
    schedule/context.cpp
    schedule/history.cpp
    schedule/initial_values.cpp
    schedule/interpolant.cpp
    schedule/locator.cpp
    schedule/meter.cpp
    schedule/plan.cpp
    schedule/random_stream.cpp
    schedule/scheduler.cpp
    schedule/state.cpp
    schedule/watchdog.cpp)
target_link_libraries(ecell_ecs PRIVATE Boost::headers spdlog::spdlog ecell::random123 ${CMAKE_DL_LIBS})
set_source_files_properties(plugin/loader.cpp PROPERTIES COMPILE_DEFINITIONS BOOST_DLL_USE_STD_FS)
add_subdirectory(expr/evaluators)

# Only this file is compiled for OpenMP; the loops that it shares out are plain functions.
find_package(OpenMP REQUIRED COMPONENTS CXX)
set_source_files_properties(parallel.cpp PROPERTIES COMPILE_FLAGS "${OpenMP_CXX_FLAGS}")
target_link_libraries(ecell_ecs PRIVATE ${OpenMP_CXX_LIBRARIES})
