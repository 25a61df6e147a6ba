ecell_add_test(integrator_tests
    SOURCES accuracy_test.cpp contract_test.cpp linear_test.cpp multirate_test.cpp order_test.cpp
        problems.cpp robustness_test.cpp scales_test.cpp
    LIBRARIES ecell::steppers)
