"""Usage: check_wheel.py WHEEL. Checks that a self-contained wheel carries all that it should."""

import json
import re
import sys
import zipfile

CARRIED = [
    "ecell/py.typed",
    "ecell/_core.pyi",
    "ecell/include/ecell/abi.h",
    "ecell/include/ecell/plugin.hpp",
    "ecell/include/ecell/ecell3/names/libecs/Process.hpp",
    "ecell/share/cmake/ecell/ecellConfig.cmake",
    "ecell_frontends/py.typed",
]


def faults(wheel):
    names = wheel.namelist()
    yield from (f"{name} is missing" for name in CARRIED if name not in names)
    index_name = next(name for name in names if name.endswith("third-party/index.json"))
    index = json.loads(wheel.read(index_name))
    yield from (f"{name} has no notice" for name in index["unaccounted"])
    noticed = {
        library
        for source, package in index["packages"].items()
        if wheel.read(index_name.replace("index.json", f"{source}.txt"))
        for library in package["libraries"]
    }
    bundled = [name.partition("/")[2] for name in names if re.match(r"pyecell\.libs/.", name)]
    if not bundled:
        yield "no library is bundled"
    for name in bundled:
        # auditwheel puts a hash into each name.
        if re.sub(r"-[0-9a-f]{8}(?=\.)", "", name) not in noticed:
            yield f"{name} has no notice"


if __name__ == "__main__":
    with zipfile.ZipFile(sys.argv[1]) as archive:
        sys.exit("\n".join(faults(archive)) or 0)
