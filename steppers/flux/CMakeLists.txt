ecell_import(ecell::clp HEADER ClpSimplex.hpp SUFFIXES coin coin-or LIBRARIES Clp CoinUtils
    PACKAGE coinor-libclp-dev)
target_sources(ecell_steppers PRIVATE
    balance_program.cpp flux_balance_stepper.cpp linear_program.cpp parametric.cpp)
target_link_libraries(ecell_steppers PRIVATE ecell::clp)
