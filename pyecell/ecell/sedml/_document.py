"""One SED-ML file, as libSEDML reads it."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import libsedml
from lxml import etree

from ecell import _core
from ecell._combine import Element, Files, kind_of, tag_of
from ecell._errors import ModelError, model_error
from ecell._notation import is_id
from ecell._tables import Table

Item = Any  # an object of libSEDML, which has no types

_MAX_NESTING = 50
# libSEDML rounds the numbers of maths and drops the namespaces of new XML, so it never sees these.
_OPAQUE = ("math", "newXML", "annotation", "notes", "dimensionDescription")
_KINDS = ("Model", "Simulation", "Task", "DataGenerator", "Output", "Style")
_UNRECOGNISED_ELEMENT = 10002

_log = logging.getLogger("ecell")


class Document:
    """libSEDML's objects, each tied to its XML element for its line, namespaces and maths."""

    def __init__(self, files: Files, location: str) -> None:
        self.files, self.location = files, location
        self.label = files.label(location)
        root = files.xml(location)
        if tag_of(root) != "sedML":
            raise model_error(f"this is {kind_of(root)}, and not SED-ML", file=self.label)
        self._elements: list[Element] = []
        self.tables: dict[str, Table] = {}  # those that have been read, by location
        self._trail: list[Item] = []
        self.root = libsedml.readSedMLFromString(self._outline(root))
        self._report_faults()
        self._items = {kind: self._by_id(self._listed(kind)) for kind in _KINDS}
        descriptions = self.root.getListOfDataDescriptions()
        sources = [source for each in descriptions for source in each.getListOfDataSources()]
        self._items["DataSource"] = self._by_id(sources)

    def _outline(self, root: Element) -> str:
        """Return the XML with element i on line i + 2, and without what libSEDML need not see."""
        outline = etree.Element(root.tag, root.attrib, nsmap=root.nsmap)
        pending = [(root, outline)]
        while pending:
            element, twin = pending.pop()
            self._elements.append(element)
            shown = [e for e in element.iterchildren(etree.Element) if tag_of(e) not in _OPAQUE]
            twins = [etree.SubElement(twin, child.tag, child.attrib) for child in shown]
            pending += reversed(list(zip(shown, twins, strict=True)))
            twin.text = " ".join((element.text or "").split()) + "\n"
        text: str = etree.tostring(outline, encoding="unicode")
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}'

    def _at(self, line: int) -> Element:
        return self._elements[min(max(line - 2, 0), len(self._elements) - 1)]

    def _report_faults(self) -> None:
        """Refuse what libSEDML dropped or could not read. What we need, we ask for later."""
        for index in range(self.root.getNumErrors()):
            fault = self.root.getError(index)
            line, summary = self._at(fault.getLine()).sourceline, fault.getShortMessage()
            detail = fault.getMessage().strip().rpartition("\n")[2].strip()
            if "must be" in summary:
                raise model_error(summary, file=self.label, line=line)
            if fault.getErrorId() == _UNRECOGNISED_ELEMENT or fault.isFatal():
                raise model_error(detail, file=self.label, line=line)
            if "is not part of" in detail:
                _log.warning("%s:%d: %s", self.label, line, detail)

    def _listed(self, kind: str) -> list[Item]:
        return list(getattr(self.root, f"getListOf{kind}s")())

    def _by_id(self, items: list[Item]) -> dict[str, Item]:
        found: dict[str, Item] = {}
        for item in items:
            if not is_id(item.getId()):
                raise self.error(item, "it has no valid id", "use letters, digits and _")
            if found.setdefault(item.getId(), item) is not item:
                raise self.error(item, "its id is declared twice", "rename one of the two")
        return found

    def all(self, kind: str) -> dict[str, Item]:
        return self._items[kind]

    def element(self, item: Item) -> Element:
        return self._at(item.getLine())

    def error(self, item: Item, problem: str, fix: str | None = None) -> ModelError:
        element = self.element(item)
        name = f"<{tag_of(element)}>" + (f" '{element.get('id')}'" if element.get("id") else "")
        return model_error(f"{name}: {problem}", fix, file=self.label, line=element.sourceline)

    def required(self, item: Item, attribute: str) -> Any:
        """Return an attribute, which libSEDML's methods spell `attribute`."""
        if not getattr(item, f"isSet{attribute}")():
            raise self.error(item, f"it has no {attribute[0].lower()}{attribute[1:]}")
        return getattr(item, f"get{attribute}")()

    def find(self, kind: str, name: str, user: Item) -> Item:
        known = self._items[kind]
        name = name.removeprefix("#")
        if name not in known:
            fix = _core.suggest(name, list(known), "declare it, or correct the name")
            raise self.error(user, f"there is no {kind[0].lower()}{kind[1:]} '{name}'", fix)
        return known[name]

    def child(self, item: Item, name: str) -> Element:
        found = self.element(item).find(f"{{*}}{name}")
        if found is None:
            raise self.error(item, f"it has no <{name}>")
        return found

    @contextmanager
    def inside(self, item: Item) -> Iterator[None]:
        """Note that `item` is being worked out, which bounds the recursion."""
        if item.getLine() in self._trail:
            raise self.error(item, "it is defined by itself")
        if len(self._trail) == _MAX_NESTING:
            raise self.error(item, f"definitions nest deeper than the limit of {_MAX_NESTING}")
        self._trail.append(item.getLine())
        try:
            yield
        finally:
            self._trail.pop()
