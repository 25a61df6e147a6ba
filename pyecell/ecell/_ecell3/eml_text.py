"""Reads and writes EML without a model: a Document may name classes that we do not have."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from urllib.parse import quote, unquote
from xml.parsers import expat

from ecell import _input
from ecell._ecell3.document import (
    DEEPEST_LIST,
    Document,
    Entity,
    Place,
    Value,
    assemble,
    system_full_id,
)
from ecell._ecell3.source import decode

_BLANKS = " \t\r\n"
_CHILDREN = {
    "": ("eml",),
    "eml": ("stepper", "system", "info"),
    "stepper": ("property", "info"),
    "system": ("property", "variable", "process", "info"),
    "variable": ("property", "info"),
    "process": ("property", "info"),
    "property": ("value", "info"),
    "value": ("value",),
}
_NOT_XML = "\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff"
_NEEDS_ESCAPE = re.compile(rf"[{_NOT_XML}]|#x0A|\A[ \t]|[ \t]\Z")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})


@dataclass
class _Element:
    name: str
    attributes: dict[str, str]
    place: Place
    children: list[_Element] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def required(self, name: str) -> str:
        value = self.attributes.get(name, "").strip()
        if not value:
            raise self.place.error(f"<{self.name}> lacks the attribute '{name}'")
        return value

    def named(self, *names: str) -> list[_Element]:
        if stray := "".join(self.text).strip():
            problem = f"<{self.name}> holds the stray text '{stray[:40]}'"
            raise self.place.error(problem, "put each value in a <value> element of its own")
        return [child for child in self.children if child.name in names]


def parse_eml(data: bytes | str, name: str = "<text>") -> Document:
    """Read EML, or raise ModelError."""
    text = decode(data, name) if isinstance(data, bytes) else data
    return assemble(_declarations(_tree(text, name)))


def _tree(text: str, name: str) -> _Element:
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    stack = [_Element("", {}, Place(name))]

    def here() -> Place:
        return Place(name, parser.CurrentLineNumber, parser.CurrentColumnNumber + 1)

    def start(tag: str, attributes: dict[str, str]) -> None:
        parent = stack[-1]
        if tag not in _CHILDREN.get(parent.name, (tag,)):
            if not parent.name:
                raise here().error(f"this is XML with the root <{tag}>, not EML")
            raise here().error(f"<{tag}> does not belong in <{parent.name}>")
        if len(stack) > DEEPEST_LIST + 5:
            raise here().error(f"lists nest deeper than the limit of {DEEPEST_LIST}")
        stack.append(_Element(tag, attributes, here()))
        parent.children.append(stack[-1])

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda data: stack[-1].text.append(data)
    try:
        parser.Parse(_input.xml_body(text, name), True)
    except expat.ExpatError as error:
        problem = f"the XML is not well formed: {expat.ErrorString(error.code)}"
        raise Place(name, error.lineno, error.offset + 1).error(problem) from None
    return stack[0].children[0]


def _declarations(root: _Element) -> Iterator[Entity]:
    for element in root.named("stepper", "system"):
        if element.name == "stepper":
            yield _entity(element, f"Stepper::{element.required('id')}")
            continue
        system = _entity(element, system_full_id(element.required("id"), element.place))
        yield system
        for member in element.named("variable", "process"):
            yield _entity(member, f"{member.name.title()}:{system.path}:{member.required('id')}")


def _entity(element: _Element, full_id: str) -> Entity:
    if full_id.count(":") != 2:
        raise element.place.error(f"'{element.required('id')}' is not a valid ID")
    if element.name == "system":
        element.attributes.setdefault("class", "System")
    entity = Entity(element.required("class"), full_id, place=element.place)
    if order := element.attributes.get("order"):
        if not re.fullmatch("[0-9]{1,18}", order):
            raise element.place.error(f"the order '{order}' is not an integer")
        entity.order = int(order)
    for child in element.named("property", "info"):
        if child.name == "info":
            entity.info = _text(child)
        else:
            entity.state(child.required("name"), _values(child), child.place)
    return entity


def _values(parent: _Element) -> list[Value]:
    return [
        _values(child) if child.children or child.attributes.get("type") == "list" else _text(child)
        for child in parent.named("value")
    ]


def _text(element: _Element) -> str:
    text = "".join(element.text)
    if element.attributes.get("type") == "escaped":
        return unquote(text.strip(_BLANKS))
    return "".join(line.strip(_BLANKS) for line in text.split("\n")).replace("#x0A", "\n")


def format_eml(document: Document) -> str:
    """Write EML that `parse_eml` and the kernel read back as it is."""
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<eml>"]
    for stepper in document.steppers():
        lines += [*_opened(stepper, "  "), "  </stepper>"]
    for system, members in document.systems():
        lines += _opened(system, "  ")
        for member, order in members:
            lines += [*_opened(member, "    ", order), f"    </{member.kind.lower()}>"]
        lines.append("  </system>")
    return "\n".join([*lines, "</eml>\n"])


def _opened(entity: Entity, indent: str, order: int | None = None) -> Iterator[str]:
    identity = entity.path if entity.kind == "System" else entity.id
    attributes = f'class="{_escaped(entity.class_name)}" id="{_escaped(identity)}"'
    if order is not None:
        attributes += f' order="{order}"'
    yield f"{indent}<{entity.kind.lower()} {attributes}>"
    if entity.info:
        yield f"{indent}  {_element(entity.info, 'info')}"
    for name, values in entity.properties.items():
        items = [_element(value) for value in values]
        if any(isinstance(value, list) for value in values):
            items = [*(f"\n{indent}    {item}" for item in items), f"\n{indent}  "]
        yield f'{indent}  <property name="{_escaped(name)}">{"".join(items)}</property>'


def _element(value: Value, tag: str = "value") -> str:
    if isinstance(value, list):
        return (
            f"<value>{''.join(map(_element, value))}</value>" if value else '<value type="list"/>'
        )
    if _NEEDS_ESCAPE.search(value):
        return f'<{tag} type="escaped">{quote(value, errors="replace")}</{tag}>'
    return f"<{tag}>{_escaped(value)}</{tag}>".replace("\n", "#x0A")


def _escaped(text: str) -> str:
    return text.translate(_ENTITIES)
