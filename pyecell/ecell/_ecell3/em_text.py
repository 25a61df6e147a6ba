"""The grammar of EM: reads preprocessed text into a Document, and writes one as EM."""

from __future__ import annotations

import bisect
import logging
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple
from urllib.parse import quote, unquote

from ecell._ecell3.document import (
    DEEPEST_LIST,
    Document,
    Entity,
    Place,
    Value,
    assemble,
    system_full_id,
)
from ecell._errors import ModelError

_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_PATH = re.compile(r"/[\w/.]*", re.ASCII)
_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|[+-](?i:inf|infinity|nan)"
# A word must end where it seems to, so that 2-1 is not the list of 2 and -1.
_WORD = rf"(?a:[A-Za-z]*:[\w/.]*:\w*(?![\w/.:])|(?:{_NUMBER}|[\w/.]+)(?![\w/.:+-]))"
_TOKEN = re.compile(
    r"(?P<marker>^%line[ \t]+[0-9]{1,9}(?![0-9]).*)"
    r"|(?P<blank>[\s\x1a]+|#.*)"
    rf"|(?P<word>{_WORD})"
    r"|(?P<mark>[][(){};])"
    r'''|(?P<long>"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\')'''
    r"""|(?P<short>"(?!"")[^"\n]*"|'(?!'')[^'\n]*')"""
    r'|(?P<escaped>%"[^"\n]*")'
    r"|(?P<stray>[\w/.:+-]+|.)",
    re.MULTILINE,
)
_BARE = re.compile(_WORD)
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")
_ORDER = re.compile(r"ecell:order=([0-9]{1,18}) ?")


class _Token(NamedTuple):
    kind: str
    """``word``, ``quoted``, ``end``, or the mark itself."""
    text: str
    offset: int


def parse_preprocessed(text: str, locate: Callable[[int], Place]) -> Document:
    """Read EM that has no markup left. `locate` gives the origin of an offset in `text`."""
    return assemble(_Parser(text, locate).declarations())


class _Parser:
    def __init__(self, text: str, locate: Callable[[int], Place]) -> None:
        self._text = text
        self._origin = locate
        self._markers: list[tuple[int, str, int]] = []
        self._tokens = [*self._scan(), *[_Token("end", "", len(text.rstrip()))] * 3]
        self._next = 0

    def _scan(self) -> Iterator[_Token]:
        for match in _TOKEN.finditer(self._text):
            kind, text, offset = match.lastgroup, match[0], match.start()
            if kind == "word":
                yield _Token("word", text, offset)
            elif kind == "mark":
                yield _Token(text, text, offset)
            elif kind in ("short", "long"):
                yield _Token("quoted", text[1:-1] if kind == "short" else text[3:-3], offset)
            elif kind == "escaped":
                yield _Token("quoted", unquote(text[2:-1]), offset)
            elif kind == "marker":
                _, line, *name = text.split(None, 2)
                shift = int(line) - self._origin(offset).line - 1
                self._markers.append((offset, "".join(name).strip(), shift))
            elif kind == "stray":
                raise self._stray(text, offset)

    def _stray(self, text: str, offset: int) -> ModelError:
        place = self._locate(offset)
        if text in "\"'":
            return place.error("this string is not closed", 'use """ for one of several lines')
        if text == ",":
            return place.error("EM has no commas", "separate values with blanks")
        return place.error(
            f"{text[:40]!r} is not a number, a name or a FullID",
            "put text and FullPNs in quotes, and arithmetic in @( )",
        )

    def _locate(self, offset: int) -> Place:
        place = self._origin(offset)
        if passed := bisect.bisect_left(self._markers, (offset,)):
            _, name, shift = self._markers[passed - 1]
            return Place(name or place.file, place.line + shift, place.column)
        return place

    def _peek(self, ahead: int = 0) -> _Token:
        return self._tokens[self._next + ahead]

    def _unexpected(self, wanted: str, fix: str | None = None) -> ModelError:
        token = self._peek()
        found = repr(token.text[:40])
        if token.kind == "end":
            found = "the end of the file, which may be truncated"
        return self._locate(token.offset).error(f"expected {wanted}, but found {found}", fix)

    def _accept(self, kind: str) -> _Token | None:
        token = self._tokens[self._next]
        if token.kind != kind:
            return None
        self._next += 1
        return token

    def _expect(self, mark: str) -> None:
        if not self._accept(mark):
            raise self._unexpected(f"'{mark}'")

    def _word(self, wanted: str, form: re.Pattern[str] = _NAME) -> str:
        token = self._peek()
        if token.kind != "word" or not form.fullmatch(token.text):
            raise self._unexpected(wanted)
        self._next += 1
        return token.text

    def declarations(self) -> Iterator[Entity]:
        while self._peek().kind != "end":
            if self._peek()[:2] not in (("word", "Stepper"), ("word", "System")):
                raise self._unexpected("Stepper or System")
            yield from self._entity("")

    def _entity(self, path: str) -> Iterator[Entity]:
        place = self._locate(self._peek().offset)
        kind, class_name = self._word("a keyword"), self._word("the name of a class")
        self._expect("(")
        if kind == "System":
            full_id = system_full_id(self._word("an absolute path such as /cell", _PATH), place)
        else:
            full_id = f"{kind}:{path}:{self._word('an ID')}"
        self._expect(")")
        entity = Entity(class_name, full_id, place=place)
        if info := self._accept("quoted"):
            entity.info = info.text
            if order := _ORDER.match(info.text):
                entity.order, entity.info = int(order[1]), info.text[order.end() :]
        members: list[Entity] = []
        self._expect("{")
        while not self._accept("}"):
            keyword = self._peek().text if self._peek(2).kind == "(" else ""
            if kind == "System" and keyword in ("Variable", "Process"):
                members += self._entity(entity.path)
            elif (
                keyword in ("Stepper", "System", "Variable", "Process")
                or self._peek().kind == "end"
            ):
                raise self._unexpected("'}'", f"close the {kind} that starts at {place}")
            else:
                self._property(entity)
        yield entity
        yield from members

    def _property(self, entity: Entity) -> None:
        place = self._locate(self._peek().offset)
        name = self._word("a property or '}'")
        first = self._next
        values = self._values(0)
        if not values:
            raise self._unexpected(f"a value for {name}")
        if not self._accept(";"):
            raise self._unexpected("';'", f"end the property {name}, at {place}, with a semicolon")
        if len(values) > 2:
            self._warn_of_lost_property(name, self._tokens[first : self._next - 1])
        entity.state(name, [] if values == [[]] else values, place)

    def _values(self, depth: int) -> list[Value]:
        values: list[Value] = []
        while True:
            if token := self._accept("word") or self._accept("quoted"):
                values.append(token.text)
            elif token := self._accept("["):
                if depth == DEEPEST_LIST:
                    problem = f"lists nest deeper than the limit of {depth}"
                    raise self._locate(token.offset).error(problem)
                values.append(self._values(depth + 1))
                self._expect("]")
            else:
                return values

    def _warn_of_lost_property(self, name: str, tokens: list[_Token]) -> None:
        """``k 1 Priority 2;`` is legal, and sets only k."""
        first, second = tokens[:2]
        is_number = first.kind == "word" and re.fullmatch(_NUMBER, first.text)
        is_lost = is_number or "\n" in self._text[first.offset : second.offset]
        is_name = second.kind == "word" and _NAME.fullmatch(second.text)
        if first.kind != "[" and is_name and is_lost and name != "Outputs":
            logging.getLogger("ecell").warning(
                "%s: %s counts as a value of %s; is a semicolon missing before it?",
                *(self._locate(second.offset), second.text, name),
            )


def format_em(document: Document) -> str:
    """Write EM that holds no code, whatever the text in the Document."""
    blocks = ["\n".join([*_opened(stepper, ""), "}"]) for stepper in document.steppers()]
    for system, members in document.systems():
        lines = list(_opened(system, ""))
        for member, order in members:
            lines += ["", *_opened(member, "    ", order), "    }"]
        blocks.append("\n".join([*lines, "}"]))
    return "\n\n".join(blocks).replace("@", "@@") + "\n"


def _opened(entity: Entity, indent: str, order: int | None = None) -> Iterator[str]:
    def checked(text: str, form: re.Pattern[str] = _NAME) -> str:
        if not form.fullmatch(text):
            fix = "use letters, digits and _, and do not start with a digit"
            raise entity.place.error(f"EM cannot hold the name {text!r}", fix, entity.full_id)
        return text

    identity = checked(entity.path, _PATH) if entity.kind == "System" else checked(entity.id)
    info = entity.info
    if order is not None:
        info = f"ecell:order={order} {info}" if info else f"ecell:order={order}"
    head = f"{entity.kind} {checked(entity.class_name)}( {identity} )"
    yield f"{indent}{head} {_quoted(info)} {{" if info else f"{indent}{head} {{"
    for name, values in entity.properties.items():
        is_table = len(values) > 1 and any(isinstance(value, list) for value in values)
        gap = f"\n{indent}        " if is_table else " "
        yield f"{indent}    {checked(name)}{gap}{gap.join(map(_value, values)) or '[]'};"


def _value(value: Value) -> str:
    if isinstance(value, list):
        return f"[{' '.join(map(_value, value))}]"
    return value if _BARE.fullmatch(value) else _quoted(value)


def _quoted(text: str) -> str:
    if not _CONTROL.search(text):
        for mark in "\"'":
            if mark not in text:
                return mark * 3 + text + mark * 3 if "\n" in text else mark + text + mark
    escaped = quote(text, safe=" !$&'()*+,/:;<=>?[]^{|}", errors="replace")
    return f'%"{escaped}"'
