# The instrumented builds of scripts/sanitize and scripts/fuzz. They need clang.
#
# Nothing is optimised, which halves the build time and keeps every access for the checks to see.
# Assertions are on: ours, and the bounds checks of the standard containers.
set(CMAKE_CXX_FLAGS_RELEASE "-O0 -gline-tables-only -D_GLIBCXX_ASSERTIONS")

if(ECELL_SANITIZE STREQUAL "address")
    set(checks -fsanitize=address,undefined)
    # The counts of branches that guide libFuzzer, without its slower kinds of tracing.
    add_compile_options(-fsanitize-coverage=inline-8bit-counters,pc-table)
elseif(ECELL_SANITIZE STREQUAL "thread")
    set(checks -fsanitize=thread)
    # As GCC does. The loader would pick among SIMD clones before the checks have started.
    add_compile_definitions(__SANITIZE_THREAD__)
    # Its operator new wins over those of the tests that count allocations.
    add_link_options(LINKER:--allow-multiple-definition)
else()
    message(FATAL_ERROR "ECELL_SANITIZE is '${ECELL_SANITIZE}': say address or thread")
endif()
add_compile_options(${checks} "SHELL:-Xclang -fno-pch-timestamp")
add_link_options(${checks} -fuse-ld=lld)

# Without optimisation, reading the standard headers is two fifths of the work.
function(ecell_precompile_standard_headers)
    foreach(layer ecell_ecs ecell_steppers ecell_processes ecell_emc)
        target_precompile_headers(${layer} PRIVATE
            <algorithm> <array> <charconv> <chrono> <cmath> <deque> <filesystem> <fmt/core.h>
            <functional> <map> <memory> <mutex> <numeric> <optional> <set> <span> <string>
            <unordered_map> <unordered_set> <variant> <vector>)
        # A precompiled header serves one set of flags.
        get_target_property(sources ${layer} SOURCES)
        get_target_property(folder ${layer} SOURCE_DIR)
        foreach(source IN LISTS sources)
            cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${folder})
            get_property(options SOURCE ${source} DIRECTORY ${folder} PROPERTY COMPILE_OPTIONS)
            get_property(flags SOURCE ${source} DIRECTORY ${folder} PROPERTY COMPILE_FLAGS)
            if(options OR flags)
                set_property(SOURCE ${source} DIRECTORY ${folder} PROPERTY SKIP_PRECOMPILE_HEADERS ON)
                set_property(SOURCE ${source} DIRECTORY ${folder} APPEND PROPERTY COMPILE_OPTIONS -O0)
            endif()
        endforeach()
    endforeach()
endfunction()
cmake_language(DEFER CALL ecell_precompile_standard_headers)
