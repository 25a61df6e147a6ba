# Gives one of our targets the project's language level, warnings and arithmetic.
function(ecell_configure target)
    target_compile_features(${target} PUBLIC cxx_std_20)
    target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
    # Contraction into FMA would make results depend on which evaluator ran.
    target_compile_options(${target} PRIVATE
        -Wall -Wextra -Wno-missing-field-initializers -ffp-contract=off -fno-math-errno
        # GCC 12 reports every designated initialiser that holds a shared_ptr.
        $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
    set_target_properties(${target} PROPERTIES
        CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON
        CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

# Adds the layer ecell::<name>.
function(ecell_add_layer name)
    add_library(ecell_${name} STATIC)
    add_library(ecell::${name} ALIAS ecell_${name})
    ecell_configure(ecell_${name})
    target_link_libraries(ecell_${name} PRIVATE fmt::fmt)
endfunction()

# Adds a GoogleTest program. Test code is not optimised, which halves its build time.
function(ecell_add_test name)
    cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
    add_executable(${name} ${ARG_SOURCES})
    ecell_configure(${name})
    target_compile_options(${name} PRIVATE -O0)
    target_link_libraries(${name} PRIVATE ${ARG_LIBRARIES} fmt::fmt GTest::gmock GTest::gtest_main)
    add_test(NAME ${name} COMMAND ${name})
endfunction()
