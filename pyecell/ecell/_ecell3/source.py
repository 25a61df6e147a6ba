"""The text of a user's file, and places in it."""

from __future__ import annotations

import bisect
import gzip
import io
import re
import zlib
from functools import cached_property
from pathlib import Path

from ecell._ecell3 import python2
from ecell._ecell3.document import Place

LARGEST_FILE = 512 << 20


def _check_size(size: int, name: str) -> None:
    if size > LARGEST_FILE:
        raise Place(name).error(f"the model is larger than the limit of {LARGEST_FILE} bytes")


def read_bytes(path: Path) -> bytes:
    data = bytearray()
    try:
        _check_size(path.stat().st_size, str(path))
        with path.open("rb") as stream:
            while piece := stream.read(1 << 20):
                data += piece
                _check_size(len(data), str(path))
    except OSError as error:
        problem = f"cannot read the file: {error.strerror}"
        raise Place(str(path)).error(problem, "check the path") from None
    return bytes(data)


class Source:
    """A file's text, unpacked and decoded. `path` is None for a text from memory."""

    def __init__(self, data: bytes, path: Path | None = None) -> None:
        self.path = path
        self.name = "<text>" if path is None else str(path)
        if data.startswith(b"\x1f\x8b"):
            data = self._unpacked(data)
        _check_size(len(data), self.name)
        self.text = python2.decode(data)

    @classmethod
    def read(cls, path: Path) -> Source:
        return cls(read_bytes(path), path)

    def _unpacked(self, data: bytes) -> bytes:
        try:
            # Measuring first costs little, and a file past the limit then takes no memory.
            _check_size(gzip.GzipFile(fileobj=io.BytesIO(data)).seek(LARGEST_FILE + 1), self.name)
            return gzip.decompress(data)
        except (OSError, EOFError, zlib.error):
            fix = "copy or download it again"
            raise Place(self.name).error("the gzip file is damaged", fix) from None

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def place(self, offset: int) -> Place:
        line = bisect.bisect_right(self._line_starts, offset)
        return Place(self.name, line, offset - self._line_starts[line - 1] + 1)
