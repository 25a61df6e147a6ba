"""What the text of a source says about how to compile it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecell._errors import model_error

_COMMENT_OR_LITERAL = re.compile(
    r"""//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])'""", re.DOTALL
)
_INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*[<"]([^>"\n]+)', re.MULTILINE)
_OLD_KIND = re.compile(r"\bLIBECS_DM_(?:INIT|OBJECT)\s*\(\s*[\w:]+\s*,\s*(?:\w*::)*(\w+)")
# Memory and files that an object may own, and pointers into the object itself.
_OWNERSHIP = re.compile(
    r"\bnew\b|\b(?:\w*alloc\w*|strdup|fopen|gsl_rng_clone)\s*\(|\b(?:FILE|auto_ptr|shared_ptr)\b"
    r"|=\s*this\s*;|(?:=|push_back\s*\()\s*&\s*\(?\s*(?:this\s*->\s*)?(?!theVariableRef)\w+\s*[;,.[)]"
)
_MUTABLE_STATIC = re.compile(
    r"(?<!const )\bstatic\s+(?![^;={(]*\bconst(?:expr)?\b)"
    r"[\w:<>,\s*]+?\b(\w+)\s*(?:[=;[]|\(\s*[-\d.])"
)


@dataclass(frozen=True)
class Source:
    path: Path
    #: The source files of its own headers, which its library needs too.
    companions: list[Path]
    #: The code of all those files and headers, without comments and literals.
    code: str
    exports: bool

    @property
    def is_old(self) -> bool:
        return "LIBECS_DM_" in self.code

    @property
    def uses_gsl(self) -> bool:
        return re.search(r"\b(?:gsl_|GSL_|getRng\b)", self.code) is not None

    @property
    def ownership(self) -> str | None:
        """The first sign that a member-wise copy of an object might share something with it."""
        found = _OWNERSHIP.search(self.code)
        return found and " ".join(found[0].rstrip("(;,.[) \t\n").split())

    @property
    def statics(self) -> list[str]:
        return _MUTABLE_STATIC.findall(self.code)


def survey(path: Path, folders: Sequence[Path]) -> Source:
    """Read a source with its own headers, which stand beside it or in one of `folders`."""
    code: dict[Path, str] = {}
    companions, included = [], set()
    waiting = [path]
    while waiting:
        file = waiting.pop()
        if file.resolve() in code:
            continue
        text = _read(file)
        code[file.resolve()] = _COMMENT_OR_LITERAL.sub(" ", text)
        uncommented = _COMMENT_OR_LITERAL.sub(lambda m: " " if m[0][0] == "/" else m[0], text)
        for name in _INCLUDE.findall(uncommented):
            places = (folder / name for folder in (file.parent, path.parent, *folders))
            if (header := next(filter(Path.is_file, places), None)) is None:
                continue
            included.add(header.resolve())
            waiting.append(header)
            if (companion := header.with_suffix(path.suffix)).is_file():
                companions.append(companion)
                waiting.append(companion)

    others = {file.resolve(): file for file in companions}
    for compiled in (path.resolve(), *included):
        others.pop(compiled, None)
    own = "\n".join(text for file, text in code.items() if file not in others)
    _refuse_old_kinds(path, own)
    exports = re.search(r"\b(?:ECELL_EXPORT|LIBECS_DM_INIT|ecell_plugin)\s*\(", own) is not None
    return Source(path, list(others.values()), "\n".join(code.values()), exports)


def _read(path: Path) -> str:
    try:
        # Every encoding that compilers take agrees with this one on the code itself.
        return path.read_text(encoding="latin-1")
    except OSError as error:
        raise model_error(f"it cannot be read: {error.strerror}", file=str(path)) from None


def _refuse_old_kinds(path: Path, code: str) -> None:
    kinds = set(_OLD_KIND.findall(code))
    if "Stepper" in kinds:
        raise model_error(
            "it is an E-Cell 3 Stepper, which works on the insides of the old kernel",
            "use a built-in Stepper, or derive from ecell::sdk::Stepper as docs/plugins.md shows",
            file=str(path),
        )
    for kind in sorted(kinds & {"Variable", "System"}):
        raise model_error(
            f"it is an E-Cell 3 {kind}, and only Processes and Steppers can be plug-ins",
            "move what it does into a Process",
            file=str(path),
        )
