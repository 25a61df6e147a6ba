"""From an EM file to a Document, and between a Document and the kernel."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from ecell import _core, _input, _plugins
from ecell._ecell3.document import ROOT, Document, Place, Value
from ecell._ecell3.em_text import parse_preprocessed
from ecell._ecell3.eml_text import parse_eml
from ecell._ecell3.source import Source
from ecell._errors import ModelError, model_error
from ecell._files import as_path
from ecell._text import printable

if TYPE_CHECKING:
    from ecell._core import Polymorph

_BYTES_PER_CHARACTER = 80
_SIGN_OF_EM = re.compile(
    r"^[ \t]*(?:(?:Stepper|System)\s+(?:\w+\s*\(|@)|@(?:[{(\[]|include\b|empy\.))", re.MULTILINE
)
_SIGN_OF_ANOTHER = re.compile(r"\A\s*<|\0|^begin[ \t]+(?:parameters|species)[ \t]*$", re.MULTILINE)


def is_em(data: bytes) -> bool:
    """Tell EM by its content."""
    try:
        return _is_em(Source(data))
    except ModelError:
        return False


def is_em_file(path: Path) -> bool:
    """Tell EM by its content. A text in no other format counts if its name ends in ``.em``."""
    try:
        return path.is_file() and _is_em(Source.read(path))
    except (ModelError, OSError):
        return False


def _is_em(source: Source) -> bool:
    if not source.text.strip() or _SIGN_OF_ANOTHER.search(source.text):
        return False
    return source.name.lower().endswith(".em") or bool(_SIGN_OF_EM.search(source.text))


def read_em(path: str | os.PathLike[str], trusted: bool | None = None) -> Document:
    """Read an EM file that the user gave directly, under the rule of `ecell.load` for code."""
    return _parse(Source.read(as_path(path)), trusted)


def parse_em(data: bytes, trusted: bool | None = None) -> Document:
    """Read EM from memory. Its code runs only if it is trusted."""
    return _parse(Source(data), trusted)


def _parse(source: Source, trusted: bool | None) -> Document:
    text, locate = expand(source, trusted)
    _input.require_memory(_BYTES_PER_CHARACTER * len(text), source.name)
    document = parse_preprocessed(text, locate)
    if not document.entities:
        raise Place(source.name).error("this EM text declares no Stepper and no System")
    return document


def expand(source: Source, trusted: bool | None) -> tuple[str, Callable[[int], Place]]:
    """Return the preprocessed text, and a function from an offset in it to its origin."""
    if "@" not in source.text:
        return source.text, source.place
    from ecell._ecell3.preprocessor import preprocess

    if trusted is None:
        trusted = _plugins.is_code_file(source.path)
    return preprocess(source, trusted)


def build(document: Document, classes: _core.Classes | None = None) -> _core.Simulator:
    """Make the model. Its errors, now and later, have the places of the Document."""
    edits = []
    for entity in sorted(document.entities, key=lambda entity: entity.is_member):
        if entity.full_id == ROOT:
            edits.append(_core.Edit.update(ROOT, [], *_at(entity.place)))
        else:
            edits.append(
                _core.Edit.create(entity.class_name, entity.full_id, [], *_at(entity.place))
            )
        for name, values in entity.properties.items():
            place = entity.property_places.get(name, entity.place)
            edits.append(_core.Edit.update(entity.full_id, [(name, _frozen(values))], *_at(place)))
    return _core.Simulator.build(edits, classes or _plugins.gather(trusted=False))


def _at(place: Place) -> tuple[str | None, int]:
    return (printable(place.file), place.line) if place.file else (None, 0)


def _frozen(value: Value) -> Polymorph:
    return printable(value) if isinstance(value, str) else tuple(map(_frozen, value))


def saved(save: Callable[[Path], None], suffix: str) -> bytes:
    """Return what a function that saves a model writes under a name with this suffix."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model").with_suffix(suffix)
            save(path)
            return path.read_bytes()
    except OSError as error:
        problem = f"a temporary file cannot be written: {error.strerror}"
        raise model_error(problem, "set TMPDIR to a folder with room") from error


def document_of(simulator: _core.Simulator) -> Document:
    """Return the model with its present values."""
    return parse_eml(saved(lambda path: simulator.save(os.fsencode(path)), ".eml"), "")
