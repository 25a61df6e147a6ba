# The instrumented builds, shared by scripts/sanitize and scripts/fuzz.

source "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/setup.sh"

export ASAN_OPTIONS=detect_leaks=1:detect_stack_use_after_return=1:check_initialization_order=1
export UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1
# OpenMP tells ThreadSanitizer of our loops, but not of its own locks.
export TSAN_OPTIONS=halt_on_error=1:second_deadlock_stack=1:ignore_noninstrumented_modules=1
# ccache takes precompiled headers only on these terms, and they hold absolute paths.
export CCACHE_SLOPPINESS=pch_defines,time_macros CCACHE_BASEDIR=

# Usage: instrument KIND TARGET... Brings the targets up to date in build/KIND.
instrument() {
    local tree=$root/build/$1 launcher=
    mkdir -p "$tree"
    {
        flock 9
        # llvm has the program that puts names and lines into a report.
        need_system_packages "${system_packages[@]}" clang lld llvm libclang-rt-dev libomp-dev
        if [[ ! -f $tree/build.ninja ]]; then
            say "configuring $tree"
            command -v ccache >/dev/null && launcher=ccache
            cmake -S "$root" -B "$tree" -G Ninja --log-level=WARNING -DECELL_SANITIZE="$1" \
                -DECELL_BUILD_TESTS=ON -DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++ \
                -DCMAKE_CXX_COMPILER_LAUNCHER="$launcher" >&2
        fi
        ninja -C "$tree" -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" "${@:2}" </dev/null >&2
    } 9>"$tree/lock"
}
