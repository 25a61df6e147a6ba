"""An EML document that can be edited. It validates no class and no property."""

from __future__ import annotations

import os
from typing import Any
from urllib.parse import quote, unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ecell import _arguments, _input
from ecell._ecell3.scripting import ids
from ecell._ecell3.scripting.tables import FileName
from ecell._ecell3.source import decode
from ecell._errors import model_error
from ecell._files import as_path, write_whole
from ecell._plugins import is_code_file

_NEWLINE = "#x0A"


def convertSystemID2SystemFullID(aSystemID: str) -> str:
    return ids.system_at(aSystemID)


def convertSystemFullID2SystemID(aSystemFullID: str) -> str:
    return ids.own_path(ids.full_id(aSystemFullID))


class Eml:
    """Values are nested lists of strings, and lists come in the order of the document."""

    def __init__(self, aFileObject: Any = None) -> None:
        """Take an open file, a file's name, or the text of one."""
        self._root = Element("eml") if aFileObject is None else _parse(aFileObject)
        name = getattr(aFileObject, "name", aFileObject)
        self._is_trusted = aFileObject is None or is_code_file(name)
        self._systems = {
            ids.absolute_path(e.get("id", "")): e for e in self._root.findall("system")
        }

    def asString(self) -> str:
        ElementTree.indent(self._root)
        return f'<?xml version="1.0" ?>\n{ElementTree.tostring(self._root).decode()}\n'

    def save(self, anOutputFile: FileName) -> None:
        with write_whole(as_path(anOutputFile)) as stream:
            stream.write(self.asString().encode())

    def _stepper(self, name: str) -> Element:
        if (stepper := _child(self._root, "stepper", "id", name)) is None:
            raise model_error(f"the document has no Stepper {name}")
        return stepper

    def createStepper(self, aClass: str, anID: str) -> None:
        if anID in self.getStepperList():
            raise model_error(f"the document has a Stepper {anID} already")
        self._root.insert(
            len(self.getStepperList()), Element("stepper", {"class": aClass}, id=anID)
        )

    def deleteStepper(self, anID: str) -> None:
        self._root.remove(self._stepper(anID))

    def getStepperList(self) -> list[str]:
        return _names(self._root, "stepper", "id")

    def getStepperClass(self, aStepperID: str) -> str:
        return self._stepper(aStepperID).get("class", "")

    def getStepperPropertyList(self, aStepperID: str) -> list[str]:
        return _names(self._stepper(aStepperID), "property", "name")

    def getStepperProperty(self, aStepperID: str, aPropertyName: str) -> list[Any]:
        return _read(_property(self._stepper(aStepperID), aPropertyName))

    def setStepperProperty(self, aStepperID: str, aPropertyName: str, aValue: object) -> None:
        _set_property(self._stepper(aStepperID), aPropertyName, aValue)

    def _find(self, full_id: str) -> Element | None:
        entity = ids.full_id(full_id)
        if ids.type_of(entity) == "System":
            return self._systems.get(ids.own_path(entity))
        system = self._systems.get(ids.path_of(entity), Element("system"))
        return _child(system, ids.type_of(entity).lower(), "id", ids.id_of(entity))

    def _entity(self, full_id: str) -> Element:
        if (entity := self._find(full_id)) is None:
            raise model_error(f"the document has no {full_id}")
        return entity

    def createEntity(self, aClass: str, aFullID: str) -> None:
        entity = ids.full_id(aFullID)
        if self.isEntityExist(entity):
            raise model_error(f"the document has {entity} already")
        if ids.type_of(entity) == "System":
            path = ids.own_path(entity)
            self._systems[path] = SubElement(self._root, "system", {"class": aClass}, id=path)
        else:
            system = self._entity(ids.system_at(ids.path_of(entity)))
            SubElement(system, ids.type_of(entity).lower(), {"class": aClass}, id=ids.id_of(entity))

    def deleteEntity(self, aFullID: str) -> None:
        entity, element = ids.full_id(aFullID), self._entity(aFullID)
        if ids.type_of(entity) != "System":
            self._systems[ids.path_of(entity)].remove(element)
            return
        for path in list(self._systems):
            if f"{path}/".startswith(ids.own_path(entity).rstrip("/") + "/"):
                self._root.remove(self._systems.pop(path))

    def isEntityExist(self, aFullID: str) -> bool:
        return self._find(aFullID) is not None

    def getEntityClass(self, aFullID: str) -> str:
        return self._entity(aFullID).get("class", "")

    def getEntityList(self, anEntityType: str, aSystemPath: str) -> list[str]:
        path = aSystemPath and ids.absolute_path(aSystemPath)
        if ids.entity_type(anEntityType) == "System":
            systems = map(ids.system_at, self._systems)
            return [ids.id_of(system) for system in systems if ids.path_of(system) == path]
        return _names(self._systems.get(path, Element("system")), anEntityType.lower(), "id")

    def getEntityInfo(self, aFullID: str) -> str:
        return _text(next(self._entity(aFullID).iterfind("info"), Element("info")))

    def setEntityInfo(self, aFullID: str, anInfo: str) -> None:
        entity = self._entity(aFullID)
        for old in entity.findall("info"):
            entity.remove(old)
        _write_text(SubElement(entity, "info"), _arguments.text("the info", anInfo))

    def getEntityPropertyList(self, aFullID: str) -> list[str]:
        return _names(self._entity(aFullID), "property", "name")

    def getEntityProperty(self, aFullPNString: str) -> list[Any]:
        entity, name = ids.full_pn(aFullPNString)
        return _read(_property(self._entity(entity), name))

    def setEntityProperty(self, aFullID: str, aPropertyName: str, aValueList: object) -> None:
        _set_property(self._entity(aFullID), aPropertyName, aValueList)

    def deleteEntityProperty(self, aFullID: str, aPropertyName: str) -> None:
        entity = self._entity(aFullID)
        while (old := _child(entity, "property", "name", aPropertyName)) is not None:
            entity.remove(old)


def _parse(source: Any) -> Element:
    name = getattr(source, "name", None)
    if hasattr(source, "read"):
        content = source.read()
    elif isinstance(source, str) and source.lstrip().startswith("<"):
        content = source
    else:
        content, name = _input.read_bytes(source), os.fspath(source)
    name = str(name or "<text>")
    text = content.removeprefix("\ufeff") if isinstance(content, str) else decode(content, name)
    try:
        root = ElementTree.fromstring(_input.xml_body(text, name))
    except ElementTree.ParseError as error:
        place = f"{name}:{error.position[0]}"
        raise model_error(f"the XML is not well formed: {error}", file=place) from None
    if root.tag != "eml":
        raise model_error(f"the document is <{root.tag}>, and not <eml>", file=name)
    return root


def _child(parent: Element, tag: str, key: str, value: str) -> Element | None:
    return next((child for child in parent.iterfind(tag) if child.get(key) == value), None)


def _names(parent: Element, tag: str, key: str) -> list[str]:
    return list(dict.fromkeys(child.get(key, "") for child in parent.iterfind(tag)))


def _property(owner: Element, name: str) -> Element:
    if (found := _child(owner, "property", "name", name)) is None:
        raise model_error(f"the {owner.tag} {owner.get('id')} has no property {name}")
    return found


def _set_property(owner: Element, name: str, value: object) -> None:
    converted = _arguments.polymorph(f"the value of {name}", value)
    element = _child(owner, "property", "name", name)
    if element is None:
        element = Element("property", name=name)
        owner.insert(len(owner.findall("property")), element)
    del element[:]
    _write(element, converted if isinstance(converted, tuple) else (converted,))


def _read(parent: Element) -> list[Any]:
    return [
        _read(value) if len(value) or value.get("type") == "list" else _text(value)
        for value in parent.iterfind("value")
    ]


def _write(parent: Element, values: tuple[Any, ...]) -> None:
    for value in values:
        element = SubElement(parent, "value", {"type": "list"} if value == () else {})
        if isinstance(value, tuple):
            _write(element, value)
        else:
            _write_text(element, str(int(value) if isinstance(value, bool) else value))


def _text(element: Element) -> str:
    joined = "".join(line.strip(" \t\r") for line in (element.text or "").split("\n"))
    return unquote(joined) if element.get("type") == "escaped" else joined.replace(_NEWLINE, "\n")


def _write_text(element: Element, text: str) -> None:
    element.text = text.replace("\n", _NEWLINE)
    if _text(element) != text or not element.text.expandtabs().isprintable():
        element.set("type", "escaped")
        element.text = quote(text)
