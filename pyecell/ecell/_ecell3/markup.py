"""Sets EmPy 4's scanner to the syntax of EmPy 3.3, which EM files are written in."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, ClassVar

import em

from ecell._ecell3.document import Place

_STRING = "|".join(rf"{q * 3}(?:\\.|[^\\])*?{q * 3}|{q}(?:\\.|[^{q}\\\n])*{q}" for q in "\"'")
_LEXEME = re.compile(rf"{_STRING}|#[^\n]*|!=|[][(){{}}?!$:]", re.DOTALL)


class Code(str):
    """Python text that knows where it starts."""

    place: Place


class Scanner(em.Scanner):  # type: ignore[misc]
    """Gives each token its `place`, and raises ModelError."""

    def __init__(self, interpreter: Any, text: str, locate: Callable[[int], Place]) -> None:
        # EmPy looks ahead of a markup, so the text gets a tail that expands to nothing.
        padded = text + "@\n@\n"
        super().__init__(interpreter.config, interpreter.getContext(), interpreter.currents, padded)
        self._locate = locate

    def one(self, firebreaks: object = None) -> Any:
        start = self.head + self.pointer
        try:
            token = super().one(firebreaks)
        except em.TransientParseError:
            opening = self.buffer[start : start + 30].partition("\n")[0]
            raise self._locate(start).error(f"the markup '{opening}' is not closed") from None
        except (em.Error, IndexError) as error:
            problem = f"bad markup: {error}" if isinstance(error, em.Error) else "empty markup"
            raise self._locate(start).error(problem, "write @@ for a plain @") from None
        if token is not None:
            end = self.head + self.pointer
            token.start, token.locate = start, self._locate
            token.string = lambda: self.buffer[start:end]
            if isinstance(token, em.ControlToken) and token.rest:
                token.rest = Code(token.rest)
                token.rest.place = self._locate(start)
        return token

    def code(self, count: int, slop: int = 0) -> Code:
        """Consume Python text, as `chop` does any."""
        place = self._locate(self.head + self.pointer)
        code = Code(self.chop(count, slop))
        code.place = place
        return code

    def find(self, sub: str, start: int = 0, end: int | None = None) -> int:
        """As EmPy's, which copies the rest of the file at each call."""
        base = self.head + self.pointer
        found = self.buffer.find(sub, base + start, None if end is None else base + end)
        return int(found - base) if found >= 0 else -1

    def complex(self, enter: str, exit: str, comment: object = None, start: int = 0) -> int:
        """Find the closing bracket. Brackets in a comment count, as in 3.3; quotes there do not."""
        base, depth = self.head + self.pointer, 0
        for match in _LEXEME.finditer(self.buffer, base + start):
            if match[0][0] not in "\"'":
                for index, character in enumerate(match[0]):
                    depth += (character == enter) - (character == exit)
                    if depth < 0:
                        return int(match.start() + index - base)
        raise em.TransientParseError


class _Bracket(em.LiteralToken):  # type: ignore[misc]
    """``@)``, ``@]`` and ``@}``."""

    first: ClassVar[Any] = list(")]}")

    def run(self, interpreter: Any, names: object) -> None:
        interpreter.write(self.first)


class _Statements(em.StatementToken):  # type: ignore[misc]
    def scan(self, scanner: Scanner) -> None:
        self.code = scanner.code(scanner.complex("{", "}"), 1)


class _Name(em.SimpleExpressionToken):  # type: ignore[misc]
    """``@name``. A brace after it is plain text."""

    def scan(self, scanner: Scanner) -> None:
        scanner.retreat()
        self.code = scanner.code(scanner.simple())
        self.subtokens: list[object] = []


class _Expression(em.ExpressionToken):  # type: ignore[misc]
    """``@( test ? then ! else $ fallback )``. EmPy 4 passes over a `then` that is 0."""

    def scan(self, scanner: Scanner) -> None:
        text = scanner[: scanner.complex("(", ")")]
        self.parts: dict[str, Code] = {}
        role, start, depth = "", 0, 0
        for match in _LEXEME.finditer(text):
            mark = "!" if match[0] == ":" and role == "?" else match[0]
            depth += (mark in "([{") - (mark in ")]}")
            if depth == 0 and (role, mark) in {
                ("", "?"),
                ("?", "!"),
                ("", "$"),
                ("?", "$"),
                ("!", "$"),
            }:
                self.parts[role] = scanner.code(match.start() - start, 1)
                role, start = mark, match.end()
        self.parts[role] = scanner.code(len(text) - start, 1)

    def run(self, interpreter: Any, names: object) -> None:
        try:
            value = interpreter.evaluate(self.parts[""], names)
            if "?" in self.parts:
                value = interpreter.evaluate(self.parts.get("?" if value else "!", "None"), names)
        except Exception as error:
            if "$" not in self.parts or isinstance(error, SyntaxError):
                raise
            value = interpreter.evaluate(self.parts["$"], names)
        interpreter.serialize(value)


class _Repr(em.ExecutionToken):  # type: ignore[misc]
    first = "`"

    def scan(self, scanner: Scanner) -> None:
        self.code = scanner.code(scanner.next("`"), 1)

    def run(self, interpreter: Any, names: object) -> None:
        interpreter.write(repr(interpreter.evaluate(self.code, names)))


class _InPlace(em.InPlaceToken):  # type: ignore[misc]
    first = ":"


_PLAIN = (em.LineCommentToken, em.WhitespaceToken, em.PrefixToken, em.EscapeToken, _Bracket)
_CODE = (
    *(_Statements, _Name, _Expression, _Repr, _InPlace),
    *(em.ControlToken, em.StringToken, em.SignificatorToken),
    *(em.ContextNameToken, em.ContextLineToken),
)


def is_code(token: object) -> bool:
    return not isinstance(token, (em.TextToken, *_PLAIN))


def configuration() -> Any:
    """Return the settings of an interpreter, with the markups of 3.3 and no others."""
    config = em.Configuration(
        prefix="@", pseudomoduleName="empy", useProxy=False, duplicativeFirsts=[]
    )
    config.factory = em.Factory([*_PLAIN, *_CODE])
    return config
