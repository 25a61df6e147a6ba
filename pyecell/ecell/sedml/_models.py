"""The models of an experiment: their XML, its changes, and what a target names."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable
from functools import cached_property

from lxml import etree

from ecell._builder import Builder
from ecell._combine import Element, tag_of
from ecell._errors import ModelError
from ecell._model import Model
from ecell._quantities import as_in_maths, settable, shifted
from ecell.sedml._algorithms import term_of
from ecell.sedml._document import Document, Item

_ATTRIBUTE = re.compile(
    r"(?P<path>.*)/@(?:(?P<prefix>[\w.-]+):)?(?P<name>[A-Za-z_][\w.-]*)\s*", re.S
)
_STEP_BY_ID = re.compile(r"""((?:/[\w.:-]+)+)\[@id=(?:'([^']*)'|"([^"]*)")\]""")
_BASES = {"initialAmount": "amount", "initialConcentration": "concentration"}
_SYMBOL_BASES = {836: "amount", 837: "amount", 838: "concentration"}
_VALUE_ATTRIBUTES = (None, "value", "size", "volume", "stoichiometry", "flux", *_BASES)
_VALUED = ("species", "parameter", "localParameter", "compartment", "speciesReference")

Compute = Callable[[Item, Callable[[Item], float]], float]
"""Evaluates an item's maths, given how to read each of its variables."""


class Source:
    """An SBML document with its changes, which is loaded when it is first needed."""

    def __init__(self, document: Document, location: str, root: Element) -> None:
        self._document, self._location, self._root = document, location, root
        self._rates: dict[str, str] = {}
        self._loaded: dict[bool, Model] = {}
        self._by_id: dict[object, dict[str, list[Element]]] = {}

    def copy(self) -> Source:
        twin = Source(self._document, self._location, copy.deepcopy(self._root))
        twin._rates = dict(self._rates)
        return twin

    def model(self, *, is_shifted: bool = False) -> Model:
        """Return the model, which callers must copy. A shifted one has the parameter START."""
        if False not in self._loaded:
            model = Model(self._document.files.build(self._location, self._root))
            if self._rates:
                builder = Builder(model)
                for name, rate in self._rates.items():
                    builder.rule(rate, f"rateOf({name})")
                model = builder.build()
            self._loaded[False] = model
        if is_shifted not in self._loaded:
            self._loaded[True] = shifted(self._loaded[False])
        return self._loaded[is_shifted]

    @cached_property
    def state_names(self) -> list[str]:
        return settable(self.model(), self.model().variables)

    def rate_of(self, name: str) -> str:
        """Add a value that is the rate of change of another, and return its name."""
        if name not in self._rates:
            self._rates[name] = f"_sedml_rate{len(self._rates)}"
            self._loaded.clear()
        return self._rates[name]

    def select(self, item: Item) -> tuple[list[Element], str | None]:
        """Return the elements that an item's target selects, and the attribute that it ends in."""
        target = self._document.required(item, "Target")
        match = _ATTRIBUTE.fullmatch(target)
        # The model's own namespaces win: files often name another level of SBML, or none.
        namespaces = {**self._document.element(item).nsmap, **self._root.nsmap}
        namespaces = {prefix: self._own(uri) for prefix, uri in namespaces.items() if prefix}
        namespaces["sbml"] = etree.QName(self._root).namespace
        try:
            found = self._find(match["path"] if match else target, namespaces)
            space = f"{{{namespaces[match['prefix']]}}}" if match and match["prefix"] else ""
        except (etree.XPathError, KeyError, TypeError) as error:
            raise self._document.error(item, f"its target {target} is no XPath: {error}") from None
        if not isinstance(found, list) or not found or not all(map(etree.iselement, found)):
            raise self._document.error(item, f"its target {target} is not in {self._location}")
        is_core = space == f"{{{namespaces['sbml']}}}"
        return found, match and ("" if is_core else space) + match["name"]

    def _find(self, path: str, namespaces: dict[str, str]) -> object:
        """Evaluate an XPath. A step by id uses an index, as libxml2 would pass every sibling."""
        steps = list(_STEP_BY_ID.finditer(path))
        if not steps or "".join(step[0] for step in steps) != path:
            return etree.XPath(path, namespaces=namespaces, regexp=False)(self._root)
        found: list[Element] = [None]
        for step in steps:
            indices = [self._index(parent, step[1], namespaces) for parent in found]
            found = [each for index in indices for each in index.get(step[2] or step[3], ())]
        return found

    def _index(
        self, parent: Element | None, path: str, namespaces: dict[str, str]
    ) -> dict[str, list[Element]]:
        key = parent, path, *namespaces.items()
        if key not in self._by_id:
            start, path = (self._root, path) if parent is None else (parent, f".{path}")
            index: dict[str, list[Element]] = {}
            for element in start.xpath(f"{path}[@id]", namespaces=namespaces):
                index.setdefault(element.get("id"), []).append(element)
            self._by_id[key] = index
        return self._by_id[key]

    def _own(self, uri: str) -> str:
        is_core = re.fullmatch(r"http://www.sbml.org/sbml/level\d(/version\d)?(/core)?", uri)
        return str(etree.QName(self._root).namespace) if is_core else uri

    def name_of(self, item: Item) -> str | None:
        """Return the model's name for the value that an item targets, or None if it has none."""
        found, attribute = self.select(item)
        if len(found) > 1:
            raise self._document.error(item, f"its target selects {len(found)} elements, not one")
        element, tag = found[0], tag_of(found[0])
        name, attribute = _id_of(element), attribute and attribute.rpartition("}")[2]
        if not name or attribute not in _VALUE_ATTRIBUTES:
            return None
        if tag not in (*_VALUED, "reaction", "objective"):
            return None
        if next(element.iterancestors("{*}modelDefinition"), None) is not None:
            return None
        if tag != "speciesReference":
            reaction = next(element.iterancestors("{*}reaction"), None)
            name = name if reaction is None else f"{_id_of(reaction)}.{name}"
        if tag != "species":
            return name
        symbol = self._document.element(item).get("symbol", "")
        basis = _SYMBOL_BASES.get(term_of(symbol) or 0) or symbol.rpartition(":")[2]
        basis = basis or _BASES.get(attribute or "", "")
        if basis not in ("", "amount", "particleNumber", "concentration"):
            raise self._document.error(item, f"the symbol '{symbol}' is not supported")
        if basis:
            return f"[{name}]" if basis == "concentration" else name
        return as_in_maths(self.model(), name)

    def value_of(self, item: Item, model: Callable[[], Model]) -> float:
        """Return the number that an item targets: the model's, or else an attribute's."""
        name = self.name_of(item)
        found, attribute = self.select(item)
        try:
            if name is not None:
                return float(model()[name])
            return float(found[0].get(attribute or "value"))
        except ModelError as error:
            raise self._document.error(item, str(error.problem), error.fix) from None
        except (TypeError, ValueError):
            raise self._document.error(item, "its target is not a number") from None

    def write(self, item: Item, text: str) -> None:
        """Set the attribute that an item targets, or else the value of the element."""
        found, attribute = self.select(item)
        for element in found:
            name = attribute or self._value_attribute(item, element)
            if name in _BASES:
                for other in _BASES:
                    element.attrib.pop(other, None)
            if attribute is None:
                self._drop_initial_assignment(_id_of(element))
            element.set(name, text)
        if attribute == "id":
            self._by_id.clear()
        self._changed()

    def _value_attribute(self, item: Item, element: Element) -> str:
        tag = tag_of(element)
        if tag not in _VALUED:
            raise self._document.error(item, f"<{tag}> has no value", "target an attribute of it")
        if tag == "species":
            is_concentration = (self.name_of(item) or "").startswith("[")
            return "initialConcentration" if is_concentration else "initialAmount"
        return {"compartment": "size", "speciesReference": "stoichiometry"}.get(tag, "value")

    def _drop_initial_assignment(self, name: str | None) -> None:
        for assignment in self._root.findall("{*}model/{*}listOfInitialAssignments/*"):
            if assignment.get("symbol") == name:
                _remove(assignment)
                self._by_id.clear()

    def rewrite(self, change: Item) -> None:
        """Apply an addXML, a changeXML or a removeXML."""
        kind = change.getElementName()
        found, attribute = self.select(change)
        new = None if kind == "removeXML" else self._document.child(change, "newXML")
        if attribute is not None and kind != "removeXML":
            raise self._document.error(change, "its target is an attribute, and not an element")
        for element in found:
            if attribute is not None:
                element.attrib.pop(attribute, None)
            elif kind == "addXML":
                self._graft(new, element)
            elif element is self._root:
                raise self._document.error(change, "its target is the whole document")
            else:
                for addition in self._graft(new, element.getparent()) if new is not None else ():
                    element.addprevious(addition)
                _remove(element)
        self._by_id.clear()
        self._changed()

    def _graft(self, new: Element, parent: Element) -> list[Element]:
        """Append copies of `new`'s children, in SBML's namespace unless they have their own."""
        copies = []
        for child in new.iterchildren(etree.Element):
            space = etree.QName(child).namespace
            is_bare = not space or space.startswith("http://sed-ml.org")
            space = etree.QName(self._root).namespace if is_bare else self._own(space)
            declared = None if space in parent.nsmap.values() else {None: space}
            twin = etree.SubElement(parent, f"{{{space}}}{tag_of(child)}", child.attrib, declared)
            twin.text, twin.tail = child.text, child.tail
            self._graft(child, twin)
            copies.append(twin)
        return copies

    def _changed(self) -> None:
        self._loaded.clear()
        self.__dict__.pop("state_names", None)


class Sources:
    """The models that a document lists, each made when it is first asked for."""

    def __init__(self, document: Document, compute: Compute) -> None:
        self._document, self._compute = document, compute
        self._made: dict[str, Source] = {}

    def get(self, name: str, user: Item) -> Source:
        item = self._document.find("Model", name, user)
        if item.getId() not in self._made:
            with self._document.inside(item):
                source = self._unchanged(item)
                for change in item.getListOfChanges():
                    self._apply(change, source, item.getId())
            self._made[item.getId()] = source
        return self._made[item.getId()]

    def _unchanged(self, item: Item) -> Source:
        document = self._document
        if item.isSetLanguage() and "sbml" not in item.getLanguage().lower():
            problem = f"the language '{item.getLanguage()}' is not supported"
            raise document.error(item, problem, "give the model as SBML")
        reference = document.required(item, "Source")
        if reference.startswith("#") or reference in document.all("Model").keys() - {item.getId()}:
            return self.get(reference, item).copy()
        line = document.element(item).sourceline
        location = document.files.locate(reference, document.location, line)
        return Source(document, location, document.files.sbml(location))

    def _apply(self, change: Item, source: Source, name: str) -> None:
        def read(variable: Item) -> float:
            other = variable.getModelReference() or name
            owner = source if other == name else self.get(other, variable)
            return owner.value_of(variable, owner.model)

        kind = change.getElementName()
        if kind == "changeAttribute":
            source.write(change, self._document.required(change, "NewValue"))
        elif kind == "computeChange":
            source.write(change, as_text(self._compute(change, read)))
        else:
            source.rewrite(change)


def as_text(number: float) -> str:
    """Write a number as XML Schema does, and a whole one as an integer."""
    return repr(number).removesuffix(".0").replace("inf", "INF").replace("nan", "NaN")


def _id_of(element: Element) -> str | None:
    """Return an element's id, which a package may prefix and Level 1 calls its name."""
    ids = (value for key, value in element.attrib.items() if key.rpartition("}")[2] == "id")
    return next(ids, None) or element.get("name")  # type: ignore[no-any-return]


def _remove(element: Element) -> None:
    parent = element.getparent()
    if parent is not None:
        parent.remove(element)
