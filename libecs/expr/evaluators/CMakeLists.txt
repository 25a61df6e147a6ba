target_sources(ecell_ecs PRIVATE
    compute_stack.cpp
    enclosure.cpp
    interval_evaluator.cpp
    make_evaluator.cpp
    program.cpp
    stack_machine.cpp)
