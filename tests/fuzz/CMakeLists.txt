add_library(fuzz_targets STATIC examples.cpp targets.cpp)
ecell_configure(fuzz_targets)
target_compile_options(fuzz_targets PRIVATE -O0)
target_compile_definitions(fuzz_targets PRIVATE ECELL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(fuzz_targets PUBLIC ecell::emc fmt::fmt PRIVATE ecell::sbml ecell::zlib)

ecell_add_test(fuzz_targets_test SOURCES targets_test.cpp LIBRARIES fuzz_targets)

# It links only in the build of scripts/fuzz. Elsewhere it gives editors and linters their flags.
add_executable(fuzzer EXCLUDE_FROM_ALL fuzzer.cpp)
ecell_configure(fuzzer)
target_link_libraries(fuzzer PRIVATE fuzz_targets)
target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
