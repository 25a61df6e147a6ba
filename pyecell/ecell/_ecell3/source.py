"""The text of a user's file, and places in it."""

from __future__ import annotations

import bisect
import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from ecell import _input
from ecell._ecell3.document import Place

_JAPANESE = re.compile("[\u3000-\u30ff\uff01-\uff5e]|[\u4e00-\u9fff]{2}")


def decode(data: bytes, name: str = "<text>") -> str:
    """As `_input.decode`, and with the Japanese encodings that many of E-Cell 3's files have."""
    return _input.decode(_from_japanese(_input.unpack(data, name)), name)


def read_text(path: _input.FileName) -> str:
    return decode(_input.read_bytes(path), _input.name_of(path))


def _from_japanese(data: bytes) -> bytes:
    if b"\0" in data:
        return data
    with suppress(UnicodeDecodeError):
        return data.decode("iso2022_jp" if b"\x1b$B" in data else "utf-8").encode()
    # The second byte of a Shift-JIS character may be that of @ or \, so Latin-1 would not do.
    for encoding in ("euc_jp", "cp932"):
        with suppress(UnicodeDecodeError):
            text = data.decode(encoding)
            if _JAPANESE.search(text) or re.search(b"[\x81-\x9f]", data):
                return text.encode()
    return data


class Source:
    """A file's text, unpacked and decoded. `path` is None for a text from memory."""

    def __init__(self, data: bytes, path: Path | None = None) -> None:
        self.path = path
        self.name = "<text>" if path is None else str(path)
        self.text = decode(data, self.name)

    @classmethod
    def read(cls, path: Path) -> Source:
        return cls(_input.read_bytes(path), path)

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def place(self, offset: int) -> Place:
        line = bisect.bisect_right(self._line_starts, offset)
        return Place(self.name, line, offset - self._line_starts[line - 1] + 1)
