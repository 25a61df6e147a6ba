"""How every reader in Python gets at a file: through the kernel, with its limits and messages."""

from __future__ import annotations

import os

from ecell import _arguments, _core
from ecell._errors import model_error
from ecell._text import printable

FileName = str | os.PathLike[str]

# The most that a reader may ask for, if it recurses over the elements in Python.
SHALLOW_XML = 200
DEEP_XML = 1000


def name_of(path: FileName) -> str:
    """Return how messages name a file."""
    return printable(os.fsdecode(path))


def read_bytes(path: FileName) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    return unpack(_core.read_file(_arguments.path(path)), name_of(path))


def read_text(path: FileName) -> str:
    return decode(read_bytes(path), name_of(path))


def unpack(data: bytes, name: str) -> bytes:
    return _core.unpack(data, printable(name))


def decode(data: bytes, name: str) -> str:
    """Return text with ``\\n`` line ends, or say what the bytes are instead."""
    return _core.decode(data, printable(name)).decode()


def xml_body(text: str, name: str, deepest: int = SHALLOW_XML) -> bytes:
    """Return UTF-8 that any parser may be given: it has no DTD, and its nesting is bounded."""
    body = _core.xml_body(text.encode(errors="backslashreplace"), printable(name), deepest)
    require_memory(30 * len(body), name)
    return body


def require_memory(size: float, name: str) -> None:
    """Refuse a file whose reading would take more bytes than there are."""
    if (available := _arguments.lack_of_memory(size)) is not None:
        raise model_error(
            f"the file is too large for memory: reading it would take about {1e-9 * size:.3g} GB, "
            f"and {1e-9 * available:.3g} GB are available",
            "free some memory, or use a machine or a job with more",
            file=name,
        )
