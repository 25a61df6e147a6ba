"""Runs EmPy over an EM file, and remembers where each piece of the output came from."""

from __future__ import annotations

import bisect
import contextlib
import functools
import os
import sys
import textwrap
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from types import CodeType
from typing import Any, TextIO

import em

from ecell import _core
from ecell._ecell3 import markup, python2
from ecell._ecell3.document import Place
from ecell._ecell3.source import Source
from ecell._errors import ModelError

_DEEPEST_INCLUDE = 40

# What a block prints is inserted, and there is one sys.stdout.
_STDOUT_LOCK = threading.RLock()
os.register_at_fork(
    before=_STDOUT_LOCK.acquire,
    after_in_parent=_STDOUT_LOCK.release,
    after_in_child=_STDOUT_LOCK.release,
)


def preprocess(source: Source, may_run: bool) -> tuple[str, Callable[[int], Place]]:
    """Return the expanded text, and a function from an offset in it to the user's own file."""
    output = _Output(source)
    interpreter = _Interpreter(output, may_run)
    with _STDOUT_LOCK, contextlib.redirect_stdout(_Prints(interpreter, sys.stdout)):
        try:
            interpreter.process(source)
            interpreter.shutdown()
        except ModelError:
            raise
        except (Exception, SystemExit) as error:
            raise interpreter.explain(error) from error
    return "".join(output.pieces), output.locate


class _Output:
    def __init__(self, source: Source) -> None:
        self.pieces: list[str] = []
        self.token: Any = None
        self._source = source
        self._starts = [0]
        self._tokens: list[Any] = []

    def write(self, text: str) -> None:
        if self._starts[-1] + len(text) > _core.max_file_size:
            limit = f"{_core.max_file_size >> 20} MiB"
            raise Place(self._source.name).error(f"it expands to more than the limit of {limit}")
        if text:
            self.pieces.append(text)
            self._tokens.append(self.token)
            self._starts.append(self._starts[-1] + len(text))

    def flush(self) -> None:
        """Nothing is buffered."""

    def locate(self, offset: int) -> Place:
        """Text that a markup made has the place of that markup."""
        index = min(bisect.bisect_right(self._starts, offset), len(self._tokens)) - 1
        token = self._tokens[index] if self._tokens else None
        if token is None:
            return Place(self._source.name)
        inside = offset - self._starts[index] if isinstance(token, em.TextToken) else 0
        place: Place = token.locate(token.start + inside)
        return place


class _Prints:
    """Stands in for sys.stdout. What other threads print goes where it did."""

    def __init__(self, interpreter: _Interpreter, stdout: TextIO) -> None:
        self._interpreter = interpreter
        self._stdout = stdout
        self._thread = threading.get_ident()

    def __getattr__(self, name: str) -> Any:
        is_ours = threading.get_ident() == self._thread and name in ("write", "writelines")
        return getattr(self._interpreter if is_ours else self._stdout, name)


class _Interpreter(em.Interpreter):  # type: ignore[misc]
    def __init__(self, output: _Output, may_run: bool) -> None:
        self._output = output
        self._may_run = may_run
        self._open: list[Source] = []
        self._files: set[str] = set()
        self._running = Place()
        self._compiled = functools.cache(_compile)
        names = {**python2.builtins(), "include": self.include, "__truncate_division__": True}
        super().__init__(
            config=markup.configuration(), output=output, globals=names, dispatcher=False
        )

    def install(self, output: object) -> None:
        """Leave sys.stdout and the import system alone."""

    def uninstall(self) -> None:
        """See `install`."""

    def process(self, source: Source, names: object = None) -> None:
        self._open.append(source)
        self._files.add(source.name)
        self.pushContext(self.newContext(source.name))
        try:
            self.parse(markup.Scanner(self, source.text, source.place), names)
        finally:
            self.popContext()
            self._open.pop()

    def string(self, string: str, locals: object = None, dispatcher: object = None) -> None:
        """Expand a text that code has made, as that of ``@[def]``."""
        place = self._running
        self.parse(markup.Scanner(self, string, lambda _: place), locals)

    def include(self, name: str | os.PathLike[str] | TextIO, locals: object = None) -> None:
        if len(self._open) > _DEEPEST_INCLUDE:
            problem = f"includes are nested deeper than the limit of {_DEEPEST_INCLUDE}"
            raise self._running.error(problem, "see whether a file includes itself")
        if not isinstance(name, str | os.PathLike):
            self.string(name.read(), locals)
            return
        including, main = (source.path or Path() for source in (self._open[-1], self._open[0]))
        folders = dict.fromkeys([including.parent, Path(), main.parent])
        path = next((folder / name for folder in folders if (folder / name).is_file()), None)
        if path is None:
            searched = ", ".join(dict.fromkeys(str(folder.absolute()) for folder in folders))
            problem = f"cannot find '{name}' to include; it is not in {searched}"
            raise self._running.error(problem, "put it beside the file that includes it")
        self.process(Source.read(path), locals)

    def run(self, token: Any, locals: object = None) -> None:
        outer = self._output.token, self._running
        self._output.token = token
        if markup.is_code(token):
            self._running = token.locate(token.start)
            if not self._may_run:
                raise self._running.error(
                    "this EM text holds Python code, and is not trusted to run it",
                    "if you trust it, give it a name that ends in .em, or load it with "
                    "trusted=True; for a plain @, write @@",
                )
        token.run(self, locals)
        # After an exception they stay, to tell where it arose.
        self._output.token, self._running = outer

    def evaluate(self, expression: str, locals: Any = None, replace: bool = True) -> Any:
        return eval(self._code(expression, "eval"), self.globals, locals)

    def execute(self, statements: str, locals: Any = None) -> None:
        exec(self._code(statements, "exec"), self.globals, locals)

    def _code(self, text: str, mode: str) -> CodeType:
        place = text.place if isinstance(text, markup.Code) else self._running
        return self._compiled(text, place, mode)

    def explain(self, error: BaseException) -> ModelError:
        """Give an error of Python the innermost line of the user's files that it passed."""
        if isinstance(error, SyntaxError) and error.filename in self._files:
            place = Place(str(error.filename), error.lineno or 0, error.offset or 1)
            return place.error(f"Python syntax: {error.msg}")
        if isinstance(error, RecursionError):
            problem = "markup or its code nests deeper than the limit of Python's recursion"
            return (self._running if self._running.file else Place(min(self._files))).error(problem)
        place, fix = self._running, None
        for frame, line in traceback.walk_tb(error.__traceback__):
            if frame.f_code.co_filename in self._files:
                place = Place(frame.f_code.co_filename, line)
            elif frame.f_code is _Interpreter.run.__code__:
                place = self._running
        if place[:2] == self._running[:2]:
            place = self._running
            if isinstance(error, NameError):
                fix = "define it in @{ } before this; for a plain @, even in a comment, write @@"
        elif self._running.line:
            fix = f"the markup that led here starts at {self._running}"
        return place.error(f"{type(error).__name__}: {error}", fix)


def _compile(text: str, place: Place, mode: str) -> CodeType:
    if mode == "eval":
        source = f"({text}\n)"
    else:
        first, newline, rest = text.partition("\n")
        source = first.lstrip() + newline + rest
        lines = (line for line in source.split("\n") if line.strip()[:1] not in ("", "#"))
        if next(lines, "")[:1].isspace():
            source = textwrap.dedent(source)
    try:
        return python2.compile_source(
            source, place.file, truncate_division=True, first_line=place.line, mode=mode
        )
    except SyntaxError as error:
        # Python's column is one of `source`, and its line may be that of the added bracket.
        lines_there, lines_here = text.split("\n"), source.split("\n")
        index = min((error.lineno or place.line) - place.line, len(lines_there) - 1)
        shift = len(lines_there[index]) - len(lines_here[index])
        error.lineno = place.line + index
        error.offset = max(1, (error.offset or 1) + shift + (place.column - 1 if index == 0 else 0))
        raise
