"""Reads COMBINE archives, and the files around a SED-ML file, without leaving them.

Nothing is unpacked under a name that an archive gives, and only SBML, which holds no code, is ever
handed to the kernel.
"""

from __future__ import annotations

import copy
import io
import logging
import os
import posixpath
import re
import stat
import tempfile
import unicodedata
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from lxml import etree

from ecell import _core, _input, _plugins
from ecell._errors import ModelError, model_error
from ecell._text import abridged, printable

MAX_BYTES = _core.max_file_size
_MAX_MEMBERS = 100_000
_ROOT_WITHIN = 1 << 16
_NAMED_IN_UTF8 = 0x800
_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)
_LEAVES = re.compile(r"/|[A-Za-z]:|\.\.(/|$)")

Element = Any  # lxml has no types
_log = logging.getLogger("ecell")


class Files(ABC):
    """The files that an experiment may read, each by its location: a normalised relative path."""

    @abstractmethod
    def read(self, location: str) -> bytes:
        """Return a file's content, unpacked if it is gzipped."""

    @abstractmethod
    def has(self, location: str) -> bool: ...

    @abstractmethod
    def label(self, location: str) -> str:
        """Return how messages name a file."""

    def _leads_out(self, location: str) -> bool:
        return _LEAVES.match(location) is not None

    def locate(self, reference: str, user: str, line: int | None = None) -> str:
        """Return the location that `reference` means in the file at `user`."""

        def refusal(why: str) -> ModelError:
            fix = "put the file beside this one, and give its relative path"
            return model_error(f"'{reference}' {why}", fix, file=self.label(user), line=line)

        path = re.sub(r"^file:(?!/)", "", reference.strip()).replace("\\", "/")
        if re.match(r"[A-Za-z][\w+.-]+:", path):
            raise refusal("is a URL or a URN, which is never fetched")
        for spelling in (path, unquote(path)):
            location = posixpath.normpath(posixpath.join(posixpath.dirname(user), spelling))
            if self._leads_out(location):
                raise refusal("is outside the experiment's folder, and is never opened")
            found = spelled_as(location, self.has)
            if found is not None and not self._leads_out(found):
                return found
        raise refusal("is missing")

    def text(self, location: str) -> str:
        return _input.decode(self.read(location), self.label(location))

    def xml(self, location: str, deepest: int = _input.SHALLOW_XML) -> Element:
        """Return the root of an XML file."""
        parser = etree.XMLParser(resolve_entities=False, huge_tree=True, remove_comments=True)
        label = self.label(location)
        try:
            return etree.fromstring(_input.xml_body(self.text(location), label, deepest), parser)
        except etree.XMLSyntaxError as error:
            problem = f"the XML is not well formed: {error.msg}"
            raise model_error(problem, file=label, line=error.lineno) from None

    def sbml(self, location: str) -> Element:
        root = self.xml(location, _input.DEEP_XML)
        if tag_of(root) != "sbml":
            raise model_error(f"this is {kind_of(root)}, and not SBML", file=self.label(location))
        return root

    def build(self, location: str, root: Element) -> _core.Simulator:
        """Load `root`, which is the SBML at `location` with any changes."""
        classes = _plugins.gather(trusted=False)
        try:
            if not _externals(root):
                return _core.Simulator.parse(etree.tostring(root, encoding="UTF-8"), classes)
            with tempfile.TemporaryDirectory() as folder:
                return _core.Simulator.load(
                    os.fsencode(self._stage(location, root, Path(folder))), classes
                )
        except ModelError as error:
            if error.file and error.file.startswith(self.label("")):
                raise
            # The kernel saw a copy, whose name and lines would mislead.
            problem = f"{error.entity}: {error.problem}" if error.entity else str(error.problem)
            raise model_error(problem, error.fix, file=self.label(location)) from None

    def _stage(self, location: str, root: Element, folder: Path) -> Path:
        """Write a model and its external models into `folder`, under names of our own."""
        names = {location: "0.xml"}
        pending = [(location, copy.deepcopy(root))]
        while pending:
            user, tree = pending.pop()
            for external in _externals(tree):
                for key in [key for key in external.attrib if key.rpartition("}")[2] == "source"]:
                    used = self.locate(external.get(key), user, external.sourceline)
                    if used not in names:
                        names[used] = f"{len(names)}.xml"
                        pending.append((used, self.sbml(used)))
                    external.set(key, names[used])
            (folder / names[user]).write_bytes(etree.tostring(tree, encoding="UTF-8"))
        return folder / names[location]


class Folder(Files):
    def __init__(self, path: Path) -> None:
        self._path = path

    def has(self, location: str) -> bool:
        return os.path.isfile(self._path / location)  # noqa: PTH113 (Path's own may raise)

    def _leads_out(self, location: str) -> bool:
        if "\0" in location or super()._leads_out(location):
            return True
        target, folder = (Path(os.path.realpath(self._path / each)) for each in (location, "."))
        return not target.is_relative_to(folder)

    def read(self, location: str) -> bytes:
        return _input.read_bytes(self._path / location)

    def label(self, location: str) -> str:
        return printable(str(self._path / location))


class Archive(Files):
    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        data = _input.unpack(data, name)
        # Listing the members takes ten times their bytes, so their marks are counted first.
        if data.count(b"PK\x01\x02") > _MAX_MEMBERS:
            raise self._too_large()
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE as error:
            raise self._damaged(error) from None
        entries = self._zip.infolist()
        self._size = sum(entry.file_size for entry in entries)
        if self._size > MAX_BYTES:
            raise self._too_large()
        self._counted: set[str] = set()
        self._members = {self._location(entry): entry for entry in entries}
        self._members = {k: entry for k, entry in self._members.items() if not entry.is_dir()}

    def _location(self, entry: zipfile.ZipInfo) -> str:
        name = entry.filename
        if not entry.flag_bits & _NAMED_IN_UTF8:
            # The zip of macOS and of Linux writes UTF-8 without saying so.
            with suppress(UnicodeError):
                name = name.encode("cp437").decode()
        location = posixpath.normpath(name.replace("\\", "/"))
        if _LEAVES.match(location):
            problem = "would lie outside the archive's folder"
        elif stat.S_ISLNK(entry.external_attr >> 16):
            problem = "is a link"
        elif entry.flag_bits & 1:
            problem = "is encrypted"
        elif entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # The other methods unpack a whole block at once, however large.
            problem = "is packed by another method than deflate"
        else:
            return location
        raise model_error(f"the member {entry.filename!r} {problem}", file=self.name)

    def _too_large(self) -> ModelError:
        limits = f"{MAX_BYTES >> 20} MiB in {_MAX_MEMBERS:,} files"
        problem = f"the archive unpacks to more than the limit of {limits}"
        return model_error(problem, file=self.name)

    def _damaged(self, error: Exception) -> ModelError:
        fix = "copy or download it again"
        return model_error(f"the archive is truncated or damaged: {error}", fix, file=self.name)

    def has(self, location: str) -> bool:
        return location in self._members

    def read(self, location: str) -> bytes:
        entry = self._members[location]
        try:
            with self._zip.open(entry) as stream:
                # Without a size, a member that lies about its own would be unpacked in full.
                data = stream.read(entry.file_size + 1)
        except _DAMAGE as error:
            raise self._damaged(error) from None
        data = _input.unpack(data, self.label(location))
        if location not in self._counted:
            self._counted.add(location)
            self._size += len(data) - entry.file_size
        if self._size > MAX_BYTES:
            raise self._too_large()
        return data

    def label(self, location: str) -> str:
        return f"{self.name}/{location}"

    def contents(self, kind: str, root_tag: str) -> list[str]:
        """Return the master files of a format, or else all of it.

        The manifest tells the formats. Where it lists none of this one, the files' roots do.
        """
        listed: dict[str, bool] = {}
        manifest = next((n for n in self._members if n.lower() == "manifest.xml"), "")
        for item in self.xml(manifest).iter("{*}content") if manifest else ():
            if re.search(rf"[/.:]{kind}([.+/]|$)", item.get("format", "")):
                location = self.locate(item.get("location", ""), manifest, item.sourceline)
                listed[location] = item.get("master") in ("true", "1")
        if listed:
            return [location for location, is_master in listed.items() if is_master] or [*listed]
        candidates = [
            location
            for location in self._members
            if location.lower().removesuffix(".gz").endswith((".xml", ".sbml", ".sedml"))
            and "/._" not in f"/{location}"
        ]
        return [location for location in candidates if has_root(self.read(location), root_tag)]

    def experiments(self) -> list[str]:
        return self.contents("sed-?ml", "sedML")

    def model(self) -> _core.Simulator:
        """Load the master or only SBML file, or else the first that the experiment uses."""
        models = self.contents("sbml", "sbml")
        if not models:
            fix = "only SBML is read from an archive; unpack any other model yourself"
            raise model_error("the archive holds no SBML model", fix, file=self.name)
        if len(models) > 1:
            used = [
                posixpath.normpath(posixpath.join(posixpath.dirname(user), item.get("source", "")))
                for user in self.experiments()
                for item in self.xml(user).iterfind("{*}listOfModels/{*}model")
            ]
            first = next((location for location in used if location in models), None)
            if first is None:
                problem = f"the archive holds several models: {abridged(models)}"
                raise model_error(problem, "mark one as master, or unpack it", file=self.name)
            _log.warning("of the models %s, this is %s", abridged(models), first)
            models = [first]
        return self.build(models[0], self.sbml(models[0]))


def tag_of(element: Element) -> str:
    """Return an element's name without its namespace."""
    return str(element.tag).rpartition("}")[2]


def kind_of(root: Element) -> str:
    """Say what a document is, for a user who took it for something else."""
    is_cellml = "cellml.org" in str(root.tag)
    return "CellML" if is_cellml else f"XML with the root <{tag_of(root)}>"


def has_root(data: bytes, tag: str) -> bool:
    """Tell whether an element of this name opens near the start, in any encoding."""
    start = data[:_ROOT_WITHIN].replace(b"\0", b"")
    start = re.sub(rb"(?s)<!--.*?(-->|\Z)", b"", start)
    return re.search(rf"<(\w+:)?{tag}[\s>]".encode(), start[:4096]) is not None


def spelled_as(name: str, exists: Callable[[str], bool]) -> str | None:
    """Return the spelling under which a file exists. macOS stores accents in its own way."""
    portable = name.replace("\\", "/")
    forms = unicodedata.normalize("NFC", portable), unicodedata.normalize("NFD", portable)
    return next(filter(exists, (name, *forms)), None)


def is_archive(start: bytes) -> bool:
    """Tell from its first bytes whether a file is a ZIP archive, gzipped or not."""
    return _unpacked_start(start).startswith(_ZIP_MARKS)


def open_archive(path: Path) -> Archive | None:
    """Return the archive at `path`, or None if that is something else."""
    if not is_archive(start_of(path)):
        return None
    return Archive(_input.read_bytes(path), _input.name_of(path))


def start_of(path: Path) -> bytes:
    """Return the first bytes of a regular file, unpacked, and none of anything else."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return _unpacked_start(stream.read(_ROOT_WITHIN))
    return b""


def _unpacked_start(data: bytes) -> bytes:
    with suppress(zlib.error):
        return zlib.decompressobj(wbits=31).decompress(data, _ROOT_WITHIN)
    return data


def _externals(root: Element) -> list[Element]:
    return list(root.iter("{*}externalModelDefinition"))
