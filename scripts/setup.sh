# Set-up shared by the scripts. Each step costs next to nothing when it is up to date, and speaks
# only on standard error.

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)
venv=$root/.venv
build=$root/build/dev

system_packages=(
    g++ cmake ninja-build python3-venv python3-dev
    libsbml5-dev libxml2-dev zlib1g-dev libasmjit-dev libboost-graph-dev libspdlog-dev libfmt-dev
    libsuitesparse-dev librandom123-dev coinor-libclp-dev libgtest-dev libgmock-dev libgsl-dev
)
# Those that some releases lack, and that we can do without.
optional_packages=()

say() { echo "ecell: $*" >&2; }

# Prints those of the named Debian packages that are not installed.
missing_among() {
    (($#)) || return 0
    local installed package
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package; do
        grep -qxF "installed $package" <<<"$installed" || echo "$package"
    done
}

# Installs those of the named Debian packages that are missing.
need_system_packages() {
    if ! command -v dpkg-query >/dev/null; then
        [[ -d $build ]] || say "this is not Debian or Ubuntu, so install the likes of: $*"
        return
    fi
    local missing as_root=()
    mapfile -t missing < <(missing_among "$@")
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        if ! command -v sudo >/dev/null; then
            say "there is no sudo here, so run as root: apt-get install ${missing[*]}"
            exit 1
        fi
        as_root=(sudo)
    fi
    say "installing system packages${as_root[*]:+ through sudo}: ${missing[*]}"
    "${as_root[@]}" apt-get update -qq </dev/null >&2 || say "trying the package lists at hand"
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y -o Dpkg::Use-Pty=0 --no-install-recommends "${missing[@]}" \
        </dev/null >&2
}

# The same, for those of them that this release offers.
want_system_packages() {
    command -v apt-cache >/dev/null || return 0
    local package offered=()
    for package in $(missing_among "$@"); do
        if [[ $(apt-cache show "$package" 2>/dev/null) == Package:* ]]; then
            offered+=("$package")
        else
            say "apt offers no $package here, so what needs it is skipped"
        fi
    done
    need_system_packages "${offered[@]}"
}

# Installs the package into .venv as links to its sources, with one extra of pyproject.toml.
need_python_packages() {
    local extra=${1:-}
    local stamp=$venv/installed${extra:+-$extra} wanted
    wanted="$root $(cksum <"$root/pyproject.toml")"
    [[ -x $venv/bin/python && -f $stamp && $(<"$stamp") == "$wanted" ]] && return
    say "installing Python packages${extra:+ ($extra)} into $venv"
    # An environment holds its own path, so one that has moved is made anew.
    if [[ ! -x $venv/bin/python || ! -f $venv/root || $(<"$venv/root") != "$root" ]]; then
        python3 -m venv --clear "$venv" >&2
        echo "$root" >"$venv/root"
    fi
    # Some packages come as source, so pip must fetch their build tools: the setuptools of a new
    # environment is too old, or absent. Our own tools are installed for build/dev and the tests.
    SKBUILD_WHEEL_CMAKE=false SKBUILD_EDITABLE_MODE=inplace \
        "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --use-pep517 \
        scikit-build-core pybind11 --editable "$root${extra:+[$extra]}" </dev/null >&2
    # Python would do this on first use, unless PYTHONDONTWRITEBYTECODE is set.
    "$venv/bin/python" -m compileall -q "$root/pyecell" "$root/frontends" >&2
    echo "$wanted" | tee "$venv/installed" >"$stamp"
}

# Brings the named targets up to date in build/dev.
need_targets() {
    local stamp=$build/configured launcher=
    if [[ ! -f $build/build.ninja || ! -f $stamp || $(<"$stamp") != "$root" ]]; then
        say "configuring $build"
        command -v ccache >/dev/null && launcher=ccache
        rm -f "$build/CMakeCache.txt"
        cmake -S "$root" -B "$build" -G Ninja --log-level=WARNING \
            -DECELL_BUILD_TESTS=ON -DECELL_BUILD_PYTHON=ON -DECELL_PYTHON_IN_PLACE=ON \
            -DPython_EXECUTABLE="$venv/bin/python" -DCMAKE_CXX_COMPILER_LAUNCHER="$launcher" >&2
        echo "$root" >"$stamp"
    fi
    [[ $(ninja -C "$build" -n "$@" 2>&1) == *"no work to do"* ]] && return
    say "building"
    ninja -C "$build" -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" "$@" </dev/null >&2
}

# Usage: prepare EXTRA TARGET... Scripts that start together take turns.
prepare() {
    mkdir -p "$root/build"
    {
        flock 9
        need_system_packages "${system_packages[@]}"
        want_system_packages "${optional_packages[@]}"
        need_python_packages "$1"
        need_targets "${@:2}"
    } 9>"$root/build/lock"
}
