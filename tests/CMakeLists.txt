find_package(GTest REQUIRED)

add_subdirectory(fuzz)
add_subdirectory(libecs/expr)
add_subdirectory(libemc/formats)
add_subdirectory(libemc/installed)
add_subdirectory(steppers/ensembles)
add_subdirectory(steppers/integrators)
add_subdirectory(steppers/stochastic)

ecell_add_test(kernel_test
    SOURCES libecs/expr/derivative_test.cpp libecs/log/logger_test.cpp
            libecs/schedule/interpolant_test.cpp libecs/schedule/schedule_test.cpp
    LIBRARIES ecell::ecs)
ecell_add_test(allocation_test SOURCES libemc/allocation_test.cpp LIBRARIES ecell::emc)
ecell_add_test(threads_test SOURCES libemc/threads_test.cpp LIBRARIES ecell::emc)
target_compile_definitions(threads_test PRIVATE ECELL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# Compiled by the tests as a user would; here only for the flags that editors and linters need.
target_sources(ecell_samples PRIVATE plugins/sdk/kinds.cpp)
