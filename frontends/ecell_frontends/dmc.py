"""ecell-dmc, which compiles plug-ins."""

from __future__ import annotations

import argparse
import os
import re
import shlex
import string
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import ecell
from ecell._errors import model_error
from ecell._files import write_whole
from ecell._machine import cores
from ecell_frontends._dmc.compiler import SDK, Compiler
from ecell_frontends._dmc.source import Source, survey
from ecell_frontends._status import exit_status

__all__: list[str] = []

FAILED_COMPILATION = 1

_USAGE = """%(prog)s A.cpp B.cpp ... [options]    write A.so, B.so, ...
       %(prog)s --new NAME                   write a Process, a model and a test to start from"""
_EPILOG = """Options of the compiler that start with -O, -W, -f, -g, -m or -std= are passed on, and
CXX, CXXFLAGS and LDFLAGS are heeded. The exit status is 0, 1 if a source does not compile, or 2 for
bad arguments."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run ecell-dmc, and return its exit status."""
    parser = _parser()
    given = list(sys.argv[1:] if argv is None else argv)
    passed_on = [word for word in given if re.match(r"-[OWfgm]|-std=", word)]
    arguments = parser.parse_intermixed_args([word for word in given if word not in passed_on])
    tasks = [arguments.sources, arguments.new is not None, arguments.cmake_dir]
    if sum(map(bool, tasks)) != 1:
        parser.error("give sources to compile, or --new NAME, or --cmake-dir")
    if arguments.jobs < 1:
        parser.error("-j takes a number above 0")
    return exit_status(lambda: _run(arguments, passed_on))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ecell-dmc", usage=_USAGE, epilog=_EPILOG, allow_abbrev=False
    )
    add = parser.add_argument
    add("sources", nargs="*", type=Path, help="written for the SDK, or for E-Cell 3")
    add("--new", metavar="NAME", help="write NAME.cpp, NAME.em and test_NAME.py")
    add("--cmake-dir", action="store_true", help="print the folder for CMake's ecell_DIR")
    add("-o", "--output", type=Path, default=Path(), metavar="PATH", help="a folder, or one file")
    add("-j", "--jobs", type=int, default=cores(), metavar="N", help="default: every core")
    add("-v", "--verbose", action="store_true", help="show the compiler's command lines")
    add("--version", action="version", version=f"%(prog)s {ecell.__version__}")

    add = parser.add_argument_group("for the compiler").add_argument
    add("-I", action="append", default=[], type=Path, metavar="DIR", help="a folder of headers")
    add("-D", action="append", default=[], metavar="MACRO", help="a macro to define")
    add("-L", action="append", default=[], type=Path, metavar="DIR", help="a folder of libraries")
    add("-l", action="append", default=[], metavar="NAME", help="a library to link")
    flags: dict[str, Any] = {"action": "append", "default": [], "metavar": "FLAGS"}
    add("--cxxflags", "--no-define-cxxflags", **flags, help="any other flags for compiling")
    add("--ldflags", "--libs", **flags, help="any other flags for linking")
    return parser


def _run(arguments: argparse.Namespace, passed_on: list[str]) -> int:
    if not (SDK / "include" / "ecell" / "abi.h").is_file():
        raise model_error("the SDK's headers are missing", "install pyecell again", file=str(SDK))
    if arguments.cmake_dir:
        print(SDK / "share" / "cmake" / "ecell")
        return 0
    output = arguments.output
    sources = _plugins([survey(path, arguments.I) for path in arguments.sources])
    names_file = len(sources) == 1 and output.suffix == ".so" and not output.is_dir()
    folder = output.parent if names_file else output
    if not folder.is_dir():
        fix = "give -o a folder that exists or, for one source, a file that ends in .so"
        raise model_error("there is no such folder", fix, file=str(folder))
    if arguments.new is not None:
        _write_starter(arguments.new, folder)
        return 0
    targets = [output if names_file else folder / f"{source.path.stem}.so" for source in sources]
    with tempfile.TemporaryDirectory(prefix="ecell-dmc-") as scratch:
        compiler = _compiler(arguments, passed_on, Path(scratch))
        return _build(compiler, sources, targets, arguments.jobs)


def _build(compiler: Compiler, sources: list[Source], targets: list[Path], jobs: int) -> int:
    failed = []
    pool = ThreadPoolExecutor(jobs)
    try:
        has_old = any(source.is_old for source in sources)
        runtime = pool.submit(compiler.compile_runtime) if has_old else None
        outcomes = pool.map(partial(compiler.build, runtime=runtime), sources, targets)
        for source, outcome in zip(sources, outcomes, strict=True):
            sys.stderr.write(outcome.messages)
            if not outcome.is_built:
                failed.append(str(source.path))
    finally:
        pool.shutdown(cancel_futures=True)
    if failed:
        print(f"error: {', '.join(failed)} did not compile", file=sys.stderr)
    return FAILED_COMPILATION if failed else 0


def _plugins(sources: list[Source]) -> list[Source]:
    """Leave out the sources that only serve others, and refuse those that cannot be plug-ins."""
    helpers = {path.resolve() for source in sources for path in source.companions}
    by_stem: dict[str, Source] = {}
    for source in sources:
        if source.exports:
            other = by_stem.setdefault(source.path.stem, source)
            if other.path.resolve() != source.path.resolve():
                problem = f"it and {other.path} would both be {source.path.stem}.so"
                raise model_error(problem, "rename one", file=str(source.path))
        elif source.path.resolve() not in helpers:
            ending = "LIBECS_DM_INIT(Class, Process)" if source.is_old else "ECELL_EXPORT(Class)"
            raise model_error(
                "it exports no class", f"end it with {ending};", file=str(source.path)
            )
    return list(by_stem.values())


def _compiler(arguments: argparse.Namespace, passed_on: list[str], scratch: Path) -> Compiler:
    def words(variable: str, more: Sequence[str] = ()) -> list[str]:
        text = " ".join([os.environ.get(variable, ""), *more])
        try:
            return shlex.split(text)
        except ValueError as error:
            raise model_error(f"{variable} is ill-formed: {error} in {text.strip()}") from None

    flags = [f"-I{path}" for path in arguments.I] + [f"-D{macro}" for macro in arguments.D]
    libraries = [f"-L{path}" for path in arguments.L] + [f"-l{name}" for name in arguments.l]
    return Compiler(
        words("CXX"),
        flags + words("CXXFLAGS", arguments.cxxflags) + passed_on,
        libraries + words("LDFLAGS", arguments.ldflags),
        scratch,
        is_verbose=arguments.verbose,
    )


def _write_starter(name: str, folder: Path) -> None:
    if not re.fullmatch(r"[A-Z][A-Za-z0-9_]*", name):
        problem = f"{name!r} cannot name a class"
        raise model_error(
            problem, "start with a capital, and use letters, digits and _, as in PumpProcess"
        )
    headers = "".join(path.read_text() for path in (SDK / "include" / "ecell").glob("*.hpp"))
    if re.search(rf"^(class|struct|enum class) {name}\b", headers, re.MULTILINE):
        raise model_error(f"the SDK has a class {name}", f"choose another name, such as My{name}")
    templates = sorted((SDK / "share" / "ecell" / "template").glob("*.in"))
    targets = [folder / template.stem.replace("NAME", name) for template in templates]
    for target in targets:
        if os.path.lexists(target):
            raise model_error("it exists", "choose another name, or remove it", file=str(target))
    for template, target in zip(templates, targets, strict=True):
        with write_whole(target) as stream:
            stream.write(string.Template(template.read_text()).substitute(name=name).encode())
    change = "" if folder == Path() else f"  cd {shlex.quote(str(folder))}\n"
    print(
        f"Wrote {', '.join(map(str, targets))}. Next:\n{change}"
        f"  ecell-dmc {name}.cpp\n"
        f"  ecell-session {name}.em --plugin-path . --duration 10"
    )
