ecell_add_test(installed_test SOURCES installed_test.cpp LIBRARIES ecell::simulator)
target_compile_definitions(installed_test
    PRIVATE DECAY_FILE="${PROJECT_SOURCE_DIR}/tests/pyecell/models/decay.xml")

add_test(NAME find_package_test COMMAND
    ${CMAKE_CURRENT_SOURCE_DIR}/find_package_test.sh ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
set_tests_properties(find_package_test PROPERTIES
    ENVIRONMENT "CXX=${CMAKE_CXX_COMPILER};CXXFLAGS=${CMAKE_CXX_FLAGS}")

# That test compiles the example as a user would. The target gives editors and linters its flags.
add_executable(ecell_example EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/examples/cpp/repressilator.cpp)
target_link_libraries(ecell_example PRIVATE ecell::simulator)
