ecell_add_layer(ecs)
target_sources(ecell_ecs PRIVATE
    error.cpp
    text.cpp
    expr/graph.cpp
    expr/op.cpp
    expr/simplify.cpp
    schedule/interpolant.cpp)
target_link_libraries(ecell_ecs PRIVATE Boost::headers spdlog::spdlog ecell::random123)
add_subdirectory(expr/evaluators)
