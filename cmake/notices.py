"""Gathers the notices of all that an extension was compiled from or loads, for its wheel.

Usage: notices.py BUILD EXTENSION FOLDER NINJA

The compiler has recorded the headers, the loader knows the libraries, and dpkg knows whose they
are. FOLDER gets each source package's copyright file, the licence texts that those refer to, and
index.json, which also lists the files that no package accounts for.
"""

import importlib.metadata
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections import defaultdict
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent
COMMON_LICENCES = Path("/usr/share/common-licenses")
# The platform, of which a wheel holds no copy.
PLATFORM = {"glibc", "linux"}


def output(*command):
    """Return what a command prints, which is nothing on a system that lacks it."""
    if shutil.which(command[0]) is None:
        return ""
    plain = os.environ | {"LC_ALL": "C"}
    return subprocess.run(command, capture_output=True, errors="replace", env=plain).stdout


def headers(build, ninja):
    """Return the headers from elsewhere. They cover static libraries too."""
    if (build / "build.ninja").exists():
        names = re.findall(r"^    (.+)", output(ninja, "-C", build, "-t", "deps"), re.MULTILINE)
    else:
        names = [name for rule in build.rglob("*.o.d") for name in rule.read_text().split()]
    paths = {(build / name).resolve() for name in set(names)}
    python = [Path(sysconfig.get_path(name)).resolve() for name in ("include", "platinclude")]
    known = {SOURCE, build.resolve(), *python}
    return {
        path
        for path in paths
        if path.is_file() and known.isdisjoint(path.parents) and "pybind11" not in path.parts
    }


def libraries(extension):
    return {Path(name).resolve() for name in re.findall(r"=> (/.+) \(", output("ldd", extension))}


def owners(paths):
    """Map the paths that dpkg knows to their binary packages."""
    # Where /lib leads to /usr/lib, a package may have declared either.
    spellings = {
        name: path for path in paths for name in (str(path), str(path).removeprefix("/usr"))
    }
    lines = re.findall(r"^([^\s,]+)[^/\n]*: (/.+)", output("dpkg-query", "-S", *spellings), re.M)
    return {spellings[name]: package for package, name in lines if package != "diversion"}


def describe(package):
    """Return a binary package's source, its version, and its copyright file."""
    fields = "${source:Package} ${source:Version} ${Package}"
    source, version, name = output("dpkg-query", "-W", "-f", fields, package).split()
    return source, version, Path("/usr/share/doc", name, "copyright")


def write_notice(texts, target):
    text = b"\n".join(sorted(texts))
    target.write_bytes(text)
    for name in set(re.findall(r"common-licenses/([\w.-]*\w)", text.decode(errors="replace"))):
        if (COMMON_LICENCES / name).is_file():
            (target.parent / "common-licenses").mkdir(exist_ok=True)
            shutil.copyfile(COMMON_LICENCES / name, target.parent / "common-licenses" / name)


def gather(compiled, loaded, folder):
    """Write the notices of these headers and libraries into `folder`, and return their index."""
    owner = owners(compiled | loaded)
    unknown = (compiled | loaded) - owner.keys()
    packages, texts = {}, defaultdict(set)
    for package in sorted(set(owner.values())):
        files = {path for path in owner if owner[path] == package}
        source, version, notice = describe(package)
        if source in PLATFORM or source.startswith("python3"):
            continue
        if not notice.is_file():  # as in container images that leave out /usr/share/doc
            unknown |= files
            continue
        texts[source].add(notice.read_bytes())
        entry = packages.setdefault(source, {"version": version, "libraries": []})
        entry["libraries"] += sorted(path.name for path in files & loaded)
    for source in packages:
        write_notice(texts[source], folder / f"{source}.txt")
    return {"packages": packages, "unaccounted": sorted(map(str, unknown))}


def gather_pybind11(folder, index):
    try:
        package = importlib.metadata.distribution("pybind11")
        notice = next(file for file in package.files or () if file.name == "LICENSE")
    except (importlib.metadata.PackageNotFoundError, StopIteration):
        index["unaccounted"].append("pybind11")
        return
    shutil.copyfile(notice.locate(), folder / "pybind11.txt")
    index["packages"]["pybind11"] = {"version": package.version, "libraries": []}


def main(build, extension, folder, ninja):
    folder.mkdir(parents=True, exist_ok=True)
    index = gather(headers(build, ninja), libraries(extension), folder)
    gather_pybind11(folder, index)
    (folder / "index.json").write_text(json.dumps(index, indent=1) + "\n")
    if index["unaccounted"]:
        count = len(index["unaccounted"])
        print(f"{count} files have no notice, which matters only if you pass this wheel on")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
