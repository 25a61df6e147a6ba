"""What can be known of the packages without compiling them. scripts/package does the rest."""

import ast
import importlib.metadata
import os
import re
import runpy
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import ecell
from ecell._extras import require

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
PACKAGES = [ROOT / "pyecell" / "ecell", ROOT / "frontends" / "ecell_frontends"]
SOURCES = [path for package in PACKAGES for path in package.rglob("*.py")]
EXTRAS = ["cluster", "fitting", "monitor", "pandas", "sedml"]


def modules_given_by(*extras):
    """Return the top-level modules that pip installs for us with these extras."""
    seen, queue = set(), [("pyecell", extra) for extra in ("", *extras)]
    for name, extra in queue:
        if (name, extra) not in seen:
            seen.add((name, extra))
            for need in map(Requirement, importlib.metadata.requires(name) or ()):
                if not need.marker or need.marker.evaluate({"extra": extra}):
                    queue += [(canonicalize_name(need.name), each) for each in ("", *need.extras)]
    names = {name for name, _ in seen}
    owners = importlib.metadata.packages_distributions()
    return {module for module in owners if names & set(map(canonicalize_name, owners[module]))}


def build(kind, source, folder):
    call = f"build_{kind}({str(folder)!r}, {{'wheel.cmake': 'false'}})"
    code = f"from scikit_build_core.build import *; {call}"
    subprocess.run([sys.executable, "-c", code], cwd=source, check=True)
    return next(folder.glob("pyecell-*"))


def files_in(folder):
    names = (str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())
    return {name for name in names if not re.search(r"(__pycache__|_cache|\.hypothesis)/", name)}


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    """The unpacked source package."""
    folder = tmp_path_factory.mktemp("sdist")
    with tarfile.open(build("sdist", ROOT, folder)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder / "tree")
    return next((folder / "tree").iterdir())


def test_the_sdist_has_all_that_a_build_reads(sdist):
    layers = re.findall(r"add_subdirectory\((\w+)\)", (ROOT / "CMakeLists.txt").read_text())
    for folder in {*layers, "cmake", "examples", "frontends"}:
        built = re.compile(r"ecell/(_core.*\.so|include/.*|share/.*)" * (folder == "pyecell"))
        wanted = {name for name in files_in(ROOT / folder) if not built.fullmatch(name)}
        assert files_in(sdist / folder) == wanted


def test_the_sdist_takes_nothing_that_a_user_or_a_build_leaves(sdist, tmp_path):
    used = shutil.copytree(sdist, tmp_path / "used", symlinks=True)
    for name in ("out.png", "results/a.csv", "build/a.o", "pyecell/ecell/_core.so"):
        (used / name).parent.mkdir(exist_ok=True)
        (used / name).touch()
    with tarfile.open(build("sdist", used, tmp_path)) as archive:
        assert {name.partition("/")[2] for name in archive.getnames()} == files_in(sdist)


def test_a_wheel_of_the_sdist_has_the_stubs_and_the_data(sdist, tmp_path):
    with zipfile.ZipFile(build("wheel", sdist, tmp_path)) as wheel:
        for package in PACKAGES:
            for name in files_in(sdist / package.relative_to(ROOT)) | {"py.typed"}:
                assert wheel.read(f"{package.name}/{name}") == (package / name).read_bytes()


@pytest.mark.skipif(
    not Path("/usr/share/doc/libsbml5-dev/copyright").exists(), reason="Debian's notices are absent"
)
def test_notices_cover_shared_static_and_header_only_libraries(tmp_path):
    notices = runpy.run_path(str(ROOT / "cmake" / "notices.py"))
    loaded = notices["libraries"](ecell._core.__file__)
    compiled = notices["headers"](ROOT / "build" / "dev", "ninja")
    index = notices["gather"](compiled | {Path(__file__)}, loaded, tmp_path)
    assert __file__ in index["unaccounted"]
    assert {"libsbml", "suitesparse", "clp", "asmjit", "librandom123"} <= index["packages"].keys()
    assert "LGPL-2.1" in (tmp_path / "libsbml.txt").read_text()
    assert "LESSER GENERAL" in (tmp_path / "common-licenses" / "LGPL-2.1").read_text()


def test_every_import_is_declared():
    imported = set()
    for node in (node for path in SOURCES for node in ast.walk(ast.parse(path.read_bytes()))):
        if isinstance(node, ast.Import):
            imported |= {alias.name.partition(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            imported.add(node.module.partition(".")[0])
    declared = modules_given_by(*EXTRAS)
    assert imported - declared - sys.stdlib_module_names <= {"ecell", "ecell_frontends"}


def test_the_code_needs_no_newer_python_than_it_says():
    least = importlib.metadata.metadata("pyecell")["Requires-Python"].removeprefix(">=")
    for path in SOURCES:
        ast.parse(path.read_bytes(), path, feature_version=tuple(map(int, least.split("."))))
    vermin = [
        sys.executable,
        "-c",
        "import vermin; vermin.main()",
        "-p=1",
        f"-t={least}-",
        "--violations",
    ]
    subprocess.run([*vermin, *PACKAGES], check=True)


def test_the_manual_names_the_system_packages_and_the_extras():
    page = (ROOT / "docs" / "installing.md").read_text()
    named = re.search(r"apt-get install (.+)", page.replace("\\\n", ""))[1]
    script = re.search(r"system_packages=\(([^)]+)", (ROOT / "scripts" / "setup.sh").read_text())[1]
    for_tests = {"libgtest-dev", "libgmock-dev", "libgsl-dev"}
    assert set(named.split()) == set(script.split()) - for_tests
    assert re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE) == EXTRAS


def test_the_manual_quotes_the_cpp_example():
    page = (ROOT / "docs" / "cpp.md").read_text()
    for language, name in [("cmake", "CMakeLists.txt"), ("cpp", "repressilator.cpp")]:
        quoted = re.search(rf"```{language}\n([^`]+)", page)[1].splitlines()
        example = (ROOT / "examples" / "cpp" / name).read_text()
        assert [line for line in quoted if line not in example] == []


def test_an_extra_that_needs_a_newer_python_says_so():
    with pytest.raises(ecell.Error, match=r"a store needs Python 99\.1 or later"):
        require("a store", "cluster", "zarr", python=(99, 1))


def test_the_main_job_needs_no_extra_and_the_rest_says_what_to_install(tmp_path):
    kept = modules_given_by() | sys.stdlib_module_names | {"ecell", "ecell_frontends"}
    hidden = [name for name in importlib.metadata.packages_distributions() if name not in kept]
    (tmp_path / "sitecustomize.py").write_text(
        f"import sys\nsys.modules.update(dict.fromkeys(set({hidden}) - set(sys.modules)))\n"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run(
        [sys.executable, HERE / "main_job.py"], cwd=tmp_path, env=environment, check=True
    )
