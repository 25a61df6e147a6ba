ecell_import(ecell::suitesparse HEADER klu.h SUFFIXES suitesparse LIBRARIES klu amd
    PACKAGE libsuitesparse-dev)
target_sources(ecell_steppers PRIVATE
    dense_lu.cpp elimination.cpp gmres.cpp klu.cpp linear_solver.cpp ordering.cpp)
target_link_libraries(ecell_steppers PRIVATE ecell::suitesparse)
