"""Tables of numbers in text files: plain ones, and ECD files with their header."""

from __future__ import annotations

import io
import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ecell import _arguments, _input
from ecell._ecell3.scripting.loggers import Array
from ecell._ecell3.source import read_text
from ecell._errors import model_error
from ecell._files import append_whole, as_path, make_folder, write_whole

FileName = str | os.PathLike[str]
_HEADER_KEYS = ("#DATA:", "#SIZE:", "#LABEL:", "#NOTE:")
_ROWS_PER_WRITE = 4096
_BYTES_PER_CHARACTER = 10


def _lines(file: FileName) -> list[str]:
    text = read_text(file)
    _input.require_memory(_BYTES_PER_CHARACTER * len(text), _input.name_of(file))
    return text.split("\n")


def _parse(lines: list[str], comment_chars: str, file: FileName) -> Array:
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 1):
        if line.strip() and line.lstrip()[0] not in comment_chars:
            try:
                rows.append([float(word) for word in line.split()])
            except ValueError:
                raise model_error("it is not a row of numbers", file=f"{file}:{number}") from None
            if len(rows[-1]) != len(rows[0]):
                problem = f"the row has {len(rows[-1])} numbers, and the first has {len(rows[0])}"
                fix = "see whether the file is truncated" if number == len(lines) else None
                raise model_error(problem, fix, file=f"{file}:{number}")
    return np.array(rows) if rows else np.empty((0, 0))


def _as_table(data: Any) -> Array:
    try:
        table = np.asarray(data, dtype=np.float64)
    except (TypeError, ValueError):
        table = np.empty(())
    if table.ndim not in (1, 2):
        raise _arguments.wrong("the data", "equally long rows of numbers", data)
    return table if table.ndim == 2 else table.reshape(-1, 1)


def _write_rows(stream: BinaryIO, table: Array) -> None:
    row = b"%.15e\t" * table.shape[1] + b"\n"
    for first in range(0, len(table), _ROWS_PER_WRITE):
        part = table[first : first + _ROWS_PER_WRITE]
        stream.write(row * len(part) % tuple(part.ravel().tolist()))


def readTableAsArray(file: FileName, commentChars: str = "#") -> Array:
    return _parse(_lines(file), commentChars, file)


def readColumns(
    file: FileName, commentChars: str = "#", columns: Iterable[int] | None = None
) -> list[list[float]]:
    every: list[list[float]] = readTableAsArray(file, commentChars).T.tolist()
    return every if columns is None else [every[column] for column in columns]


def writeArray(file: FileName, data: Any, append: int = 0) -> None:
    table, path = _as_table(data), as_path(file)
    if append:
        rows = io.BytesIO()
        _write_rows(rows, table)
        append_whole(path, rows.getvalue())
        return
    with write_whole(path) as stream:
        _write_rows(stream, table)


class ECDDataFile:
    """A table with a name, column labels and a note."""

    _columns: int
    _rows: int

    def __init__(self, data: Any = None, filename: FileName | None = None) -> None:
        self._name, self._note, self._file_name = "", "", ""
        self.setLabel("t value avg min max")
        self.setData(np.empty((0, 0)) if data is None else data)
        if filename is not None:
            self.setFileName(filename)

    def getData(self) -> Array:
        return self._data

    def setData(self, aData: Any) -> None:
        self._data = _as_table(aData)
        self._rows, self._columns = self._data.shape

    def getDataName(self) -> str:
        return self._name

    def setDataName(self, aDataName: str) -> None:
        self._name = _arguments.text("the data's name", aDataName)

    def getNote(self) -> str:
        return self._note

    def setNote(self, aNote: str) -> None:
        self._note = _arguments.text("the note", aNote)

    def getLabel(self) -> str:
        return self._label

    def setLabel(self, aLabel: str | Iterable[str]) -> None:
        labels = aLabel.split() if isinstance(aLabel, str) else _arguments.names("a label", aLabel)
        self._label = "\t".join(labels)

    def getFileName(self) -> str:
        return self._file_name

    def setFileName(self, aFileName: FileName) -> None:
        name = str(as_path(aFileName))
        self._file_name = name if name.lower().endswith(".ecd") else f"{name}.ecd"

    def getSize(self) -> tuple[int, int]:
        return self._columns, self._rows

    def setSize(self, *size: Any) -> None:
        """Take columns and rows, as two numbers or as a pair."""
        self._columns, self._rows = size if len(size) == 2 else size[0]

    def getSizeOfColumn(self) -> int:
        return self._columns

    def setSizeOfColumn(self, aSize: int) -> None:
        self._columns = aSize

    def getSizeOfLine(self) -> int:
        return self._rows

    def setSizeOfLine(self, aSize: int) -> None:
        self._rows = aSize

    def getHeaderList(self) -> list[str]:
        values = self._name, f"{self._columns} {self._rows}", self._label, self._note
        # A line break would turn the rest of a text into data.
        lines = (" ".join(value.splitlines()) for value in values)
        return [*map("{} {}".format, _HEADER_KEYS, lines), "#", "#" + "-" * 22]

    def getHeaderString(self) -> str:
        return "\n".join(self.getHeaderList()) + "\n"

    def _path(self, name: FileName | None) -> Path:
        if name is not None:
            self.setFileName(name)
        if not self._file_name:
            raise model_error("the ECD file has no name", "give one here or to setFileName")
        return Path(self._file_name)

    def _write(self, path: Path, blocks: Iterable[Array]) -> None:
        with write_whole(path) as stream:
            stream.write(self.getHeaderString().encode())
            for block in blocks:
                _write_rows(stream, block)

    def _read(self, path: Path) -> None:
        lines = _lines(path)
        first = next((at for at, line in enumerate(lines) if line.strip()), 0)
        header = [*lines[first : first + 4], ""]
        for number, (key, line) in enumerate(zip(_HEADER_KEYS, header, strict=False), first + 1):
            if not line.startswith(key):
                raise model_error(f"an ECD file has {key} here", file=f"{path}:{number}")
        self.setData(_parse(lines, "#", path))
        self._name, size, label, self._note = (x.partition(":")[2].strip() for x in header[:4])
        self.setLabel(label)
        stated = size.rpartition(" ")[2]
        if stated.isdecimal() and self._rows < float(stated):
            logging.getLogger("ecell").warning(
                "%s may be truncated: it has %d rows, and its header says %s",
                *(_input.name_of(path), self._rows, stated),
            )

    def save(self, aFileName: FileName | None = None) -> None:
        self._write(self._path(aFileName), [self._data])

    def load(self, aFileName: FileName | None = None) -> None:
        is_packed = str(aFileName).lower().endswith(".ecd.gz")
        self._read(as_path(aFileName) if aFileName and is_packed else self._path(aFileName))


class DataFileManager:
    """ECD files that are saved and loaded together, each under its file name or else its key."""

    def __init__(self) -> None:
        self._files: dict[Any, ECDDataFile] = {}
        self._root: FileName = "."

    def getFileMap(self) -> dict[Any, ECDDataFile]:
        return self._files

    def getRootDirectory(self) -> FileName:
        return self._root

    def setRootDirectory(self, aRootDirectory: FileName) -> None:
        self._root = aRootDirectory

    def _paths(self) -> list[tuple[ECDDataFile, Path]]:
        return [
            (file, as_path(self._root) / file._path(file.getFileName() or str(key)))
            for key, file in self._files.items()
        ]

    def saveAll(self) -> None:
        make_folder(as_path(self._root))
        for file, path in self._paths():
            file._write(path, [file.getData()])

    def loadAll(self) -> None:
        for file, path in self._paths():
            file._read(path)
