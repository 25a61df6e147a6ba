find_package(GTest REQUIRED)

add_subdirectory(libecs/expr)
add_subdirectory(libemc/formats)
add_subdirectory(steppers/integrators)
add_subdirectory(steppers/stochastic)
