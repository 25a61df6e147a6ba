"""Runs the C++ compiler on one source."""

from __future__ import annotations

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path

import ecell
from ecell._errors import model_error
from ecell._files import write_whole
from ecell_frontends._dmc.source import Source

SDK = Path(ecell.__file__).parent

# Without contraction, a plug-in's arithmetic is the same on every processor.
_COMMON = ["-O2", "-fPIC", "-fvisibility=hidden", "-ffp-contract=off", "-fno-math-errno", "-pipe"]
_NEW = ["-std=c++20", "-Wall"]
_OLD = ["-std=gnu++14", "-fpermissive", "-fno-strict-aliasing", "-Wreturn-type", "-Wcomment"]
_OLD += ["-Wno-narrowing", "-Wno-write-strings", "-Wno-deprecated"]
_CONST_GETTER = re.compile(
    r"\bconst\s+(?:libecs::)?(?:Real|Integer|String|Polymorph|double)\s*[(\w]"
)

_MISSING_GSL = re.compile(r"gsl/gsl_\w+\.h'?:? (No such|file not)|-lgsl|no member named .getRng")


@dataclass(frozen=True)
class Outcome:
    is_built: bool
    messages: str


class Compiler:
    """Any number of threads may use it at once. It keeps its drafts in `scratch`."""

    def __init__(
        self,
        command: list[str],
        flags: list[str],
        libraries: list[str],
        scratch: Path,
        *,
        is_verbose: bool,
    ) -> None:
        self._command = command or [next(filter(shutil.which, ["c++", "g++", "clang++"]), "c++")]
        self._flags = flags
        self._libraries = libraries
        self._scratch = scratch
        self._is_verbose = is_verbose
        macros = self._run(["-x", "c++", "-dM", "-E", "-"]).messages
        version = re.search(r"__GNUC__ (\d+)", macros)
        self._gcc = int(version[1]) if version and "__clang__" not in macros else 0

    def compile_runtime(self) -> Outcome:
        """Compile the part of the E-Cell 3 layer that all old sources share."""
        source = self._scratch / "runtime.cpp"
        source.write_text("#include <ecell/ecell3/layer.hpp>\n")
        return self._compile(source, [*_OLD, "-O1", "-DECELL3_WITHOUT_STD"], self._runtime)

    def build(self, source: Source, target: Path, runtime: Future[Outcome] | None) -> Outcome:
        """Write the library of a source, or leave `target` as it was."""
        drafts = Path(tempfile.mkdtemp(dir=self._scratch))
        objects: list[Path] = []
        messages = ""
        for file in (source.path, *source.companions):
            flags = ["-idirafter", str(source.path.parent)]
            flags += ["-DECELL_NO_EXPORT"] if objects else []
            objects.append(drafts / f"{len(objects)}.o")
            if source.is_old:
                outcome = self._compile_old(source, file, flags, objects[-1])
            else:
                outcome = self._compile(file, _NEW + flags, objects[-1])
            messages += outcome.messages
            if not outcome.is_built:
                break
        else:
            if source.is_old and runtime is not None:
                messages += runtime.result().messages
                objects.append(self._runtime)
            outcome = self._link(source, objects, drafts / "plugin.so")
            messages += outcome.messages
        if outcome.is_built:
            with write_whole(target) as stream:
                stream.write((drafts / "plugin.so").read_bytes())
        return Outcome(outcome.is_built, messages + _notes(source, outcome))

    @property
    def _runtime(self) -> Path:
        return self._scratch / "runtime.o"

    def _compile_old(self, source: Source, file: Path, more: list[str], target: Path) -> Outcome:
        flags = [*_OLD, *more, "-isystem", str(SDK / "include" / "ecell" / "ecell3" / "names")]
        flags += ["-DECELL3_WITHOUT_RUNTIME", f"-D_ECELL3_DM_CLASSNAME={file.stem}"]
        flags += [] if source.ownership else ["-DECELL3_COPYABLE"]
        flags += ["-DECELL3_LINKS_GSL"] if source.uses_gsl else []
        # isContinuous and getStepInterval are found by name, and override nothing.
        flags += ["-Doverride="] if re.search(r"\bconst\s+override\b", source.code) else []

        # Old versions of the headers differ in ways that no one header can serve.
        dialects = [["-DECELL3_WITHOUT_STD"], []]
        dialects += [["-DECELL3_CONST_GETTERS"]] if _CONST_GETTER.search(source.code) else []
        failures = []
        for dialect in dialects:
            outcome = self._compile(file, flags + dialect, target)
            if outcome.is_built and "[-Wreturn-type]" in outcome.messages:
                # Old compilers let a function end without its value. Optimised code runs off it.
                lenient = ["-O0"] if self._gcc else ["-fno-strict-return"]
                lenient += ["-fno-unreachable-traps"] if self._gcc >= 13 else []
                return self._compile(file, flags + dialect + lenient, target)
            if outcome.is_built:
                return outcome
            failures.append(outcome)
        return min(failures, key=lambda failure: failure.messages.count("error"))

    def _compile(self, file: Path, dialect: list[str], target: Path) -> Outcome:
        # A library with a unique symbol can never be unloaded.
        flags = [*_COMMON, *(["-fno-gnu-unique"] if self._gcc else []), *dialect, *self._flags]
        flags += ["-isystem", str(SDK / "include"), "-x", "c++", "-c", "-o", str(target)]
        # The compiler would take these for an option, or a file of options.
        return self._run([*flags, f"./{file}" if str(file)[0] in "-@" else str(file)])

    def _link(self, source: Source, objects: list[Path], target: Path) -> Outcome:
        libraries = self._libraries + (["-lgsl", "-lgslcblas"] if source.uses_gsl else [])
        libraries += ["-pthread", "-Wl,--no-undefined"] if sys.platform == "linux" else []
        return self._run(
            [*self._flags, "-shared", *map(str, objects), *libraries, "-o", str(target)]
        )

    def _run(self, arguments: list[str]) -> Outcome:
        command = self._command + arguments
        if self._is_verbose:
            sys.stderr.write(shlex.join(command) + "\n")
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
            )
        except OSError as error:
            raise model_error(
                f"the compiler {command[0]} cannot be run: {error.strerror}",
                "install g++ or clang++, or name a compiler in CXX",
            ) from None
        return Outcome(done.returncode == 0, done.stdout.decode(errors="replace"))


def _notes(source: Source, outcome: Outcome) -> str:
    notes = []
    if not outcome.is_built:
        if _MISSING_GSL.search(outcome.messages):
            notes.append("note: it needs GSL, which Debian and Ubuntu call libgsl-dev")
    elif source.is_old:
        if source.ownership:
            notes.append(
                f"note: for its `{source.ownership}`, a model that has run cannot be copied; "
                "give -DECELL3_COPYABLE if copies of its objects are independent"
            )
        if source.statics:
            notes.append(
                f"warning: all Processes and runs share the static {', '.join(source.statics)}; "
                "if that changes in a run, make it a member"
            )
    return "".join(f"{source.path}: {note}\n" for note in notes)
