#!/usr/bin/env bash
# Usage: find_package_test.sh SOURCE BUILD. Installs the build, moves the prefix, and uses it.
set -euxo pipefail
source=$1
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

cmake --install "$2" --prefix first >/dev/null
mv first "moved prefix"
prefix="$PWD/moved prefix"

# No header of the kernel is installed, none of its names is exported, and no file leads back.
test "$(ls "$prefix/include")" = ecell
if grep -rE '#include "(libecs|libemc)/' "$prefix/include"; then exit 1; fi
if grep -rIF -e "$source/" -e "$2/" -e "$PWD/first" "$prefix"; then exit 1; fi
nm -DC --defined-only "$(find "$prefix" -name libecell.so)" >exported
grep -q 'ecell::v1::Simulator::load' exported
if grep -P 'ecell::(?!v1::)' exported; then exit 1; fi

# One project gets both the library and the helper for plug-ins.
cp -r "$source/examples/cpp" project
cp "$source/plugins/samples/HillProcess.cpp" project
echo 'ecell_add_plugin(hill HillProcess.cpp)' >>project/CMakeLists.txt
cmake -S project -B build -G Ninja -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_COMPILE_WARNING_AS_ERROR=ON
cmake --build build
test -f build/hill.so

build/repressilator "$source/examples/repressilator.xml" >out.csv
test "$(head -n 2 out.csv)" = $'time,LacI,LacI-mean,LacI-sd\n0,0,0,0'
test "$(wc -l <out.csv)" = 7
if build/repressilator absent.xml 2>message; then exit 1; fi
grep '^absent.xml: error' message
