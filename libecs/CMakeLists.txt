ecell_add_layer(ecs)
target_sources(ecell_ecs PRIVATE
    error.cpp
    text.cpp
    expr/derivative.cpp
    expr/functions.cpp
    expr/graph.cpp
    expr/op.cpp
    expr/parser.cpp
    expr/simplify.cpp
    log/diagnostics.cpp
    model/entity.cpp
    model/full_id.cpp
    model/model.cpp
    model/process_class.cpp
    plugin/registry.cpp
    property/polymorph.cpp
    property/property_slot.cpp
    schedule/interpolant.cpp
    schedule/random_stream.cpp)
target_link_libraries(ecell_ecs PRIVATE Boost::headers spdlog::spdlog ecell::random123)
add_subdirectory(expr/evaluators)
