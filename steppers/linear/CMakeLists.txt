ecell_import(ecell::suitesparse HEADER klu.h SUFFIXES suitesparse LIBRARIES klu amd
    PACKAGE libsuitesparse-dev)
target_sources(ecell_steppers PRIVATE
    compiled_elimination.cpp dense_block.cpp dense_lu.cpp elimination.cpp gmres.cpp
    incomplete_lu.cpp klu.cpp linear_solver.cpp ordered_rows.cpp ordering.cpp rows.cpp)
target_link_libraries(ecell_steppers PRIVATE ecell::suitesparse)
