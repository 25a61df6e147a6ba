"""Reads tables as people and spreadsheets save them."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ecell import _input
from ecell._errors import ModelError, model_error

_MOST_TITLE_ROWS = 100
_BYTES_PER_CHARACTER = 50
_MISSING = ("", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))
_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019'", "--     ")
_NUMERAL = re.compile(r"[-+]?(?=[.,]?[0-9])(?P<digits>[0-9., ]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = r"[1-9][0-9]{{0,2}}(?:[ {group}][0-9]{{3}})+"
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_READABLE = {
    point: re.compile(rf"(?:[0-9]*|{_GROUPED.format(group=group)})(?:[{point}][0-9]*)?")
    for point, group in (".,", ",.")
}


@dataclass
class Row:
    table: Table
    line: int
    cells: list[str]

    def text(self, column: str) -> str:
        """Return a cell, which is empty if the table has no such column."""
        position = self.table.positions.get(column)
        return "" if position is None else self.cells[position]

    def number(self, column: str) -> float:
        """Return a cell's number, which is NaN if it is empty."""
        return self.read(self.text(column), column)

    def read(self, text: str, column: str) -> float:
        value = self.table.value(text, self.line)
        if value is None:
            fix = "correct it, or leave the cell empty"
            raise self.error(f"'{text}' in the column '{column}' is not a number", fix)
        return value

    def error(self, problem: str, fix: str | None = None) -> ModelError:
        return model_error(problem, fix, file=self.table.name, line=self.line)


class Table:
    """Rows of text under a header. The whole table decides what a comma in a number means."""

    def __init__(
        self,
        name: str,
        lines: list[tuple[int, list[str]]],
        decimal: str | None = None,
        delimiter: str = "\t",
    ) -> None:
        self.name, self._decimal, self._delimiter = name, decimal, delimiter
        (self.line, self.columns), *body = lines
        self.positions = {column: at for at, column in enumerate(self.columns) if column}
        width = len(self.columns)
        _input.require_memory(8 * width * len(body), name)
        self.rows = [Row(self, line, cells + [""] * (width - len(cells))) for line, cells in body]
        unnamed = [at for at, column in enumerate(self.columns) if not column]
        for row in self.rows:
            # pandas and R write the row's number first, under no name.
            if any(row.cells[width:]) or any(row.cells[at] for at in unnamed if at > 0):
                fix = "name every column; with decimal commas, save with semicolons or tabs"
                raise row.error("this row has a value under no name in the header", fix)
        self._signs: dict[str, tuple[str, int]] = {}  # by decimal sign, a number that proves it
        self._is_grouped = False
        for row in self.rows:
            for cell in row.cells:
                self._note_signs(cell, row.line)

    def error(self, problem: str, fix: str | None = None) -> ModelError:
        return model_error(problem, fix, file=self.name, line=self.line)

    def rename(self, columns: list[str]) -> None:
        """Give the columns names, no two of which may be the same."""
        self.columns, self.positions = columns, {}
        for at, column in enumerate(columns):
            if column and self.positions.setdefault(column, at) != at:
                raise self.error(f"there are two columns '{column}'")

    def _note_signs(self, cell: str, line: int) -> None:
        for text in cell.translate(_SIGNS).split(";"):
            match = _NUMERAL.fullmatch(text.strip())
            if match and not _EITHER.fullmatch(match[0]):
                possible = [p for p, form in _READABLE.items() if form.fullmatch(match["digits"])]
                if len(possible) == 1:
                    self._signs.setdefault(possible[0], (text, line))
                    self._is_grouped |= ("," if possible == ["."] else ".") in text

    def value(self, text: str, line: int) -> float | None:
        """Return the number in a cell: NaN if it is missing, and None if it is something else."""
        plain = text.translate(_SIGNS).strip()
        if plain.lower() in _MISSING:
            return math.nan
        if plain.lower().lstrip("+-") in ("inf", "infinity"):
            return -math.inf if plain.startswith("-") else math.inf
        match = _NUMERAL.fullmatch(plain)
        if not match:
            return None
        point = self._point(plain, line) if "," in plain or "." in plain else "."
        if not _READABLE[point].fullmatch(match["digits"]):
            return None
        return float(re.sub(r"[ ,]" if point == "." else r"[ .]", "", plain).replace(",", "."))

    def _point(self, text: str, line: int) -> str:
        """Return the decimal sign, or refuse a number that could be read in two ways."""
        if self._decimal is not None:
            return self._decimal
        sign = "," if "," in text else "."
        if len(self._signs) == 2:
            (first, at), (second, line) = sorted(self._signs.values(), key=lambda pair: pair[1])
            problem = f"'{second}' here and '{first}' on line {at} have different decimal signs"
        elif not _EITHER.fullmatch(text) or sign in self._signs or self._is_grouped:
            return next(iter(self._signs), ".")
        elif sign == "." and not self._signs and self._delimiter != ";":
            return "."
        else:
            whole, fraction = text.replace(sign, ""), text.replace(sign, ".")
            problem = f"'{text}' is ambiguous: it may mean {fraction} or {whole}"
        fix = "state the decimal sign with --decimal or decimal=, or save without grouping digits"
        raise model_error(problem, fix, file=self.name, line=line)


def parse_table(
    data: bytes,
    name: str,
    is_key: Callable[[str], object],
    wanted: str,
    decimal: str | None = None,
) -> Table:
    """Read the table whose header is the first row with a cell for which `is_key` holds."""
    if decimal not in (None, ".", ","):
        raise model_error(f"the decimal sign must be '.' or ',', but is {decimal!r}")
    text = _input.decode(data, name).translate(_INVISIBLE)
    if not text.strip():
        raise model_error("the file is empty", file=name)
    _input.require_memory(_BYTES_PER_CHARACTER * len(text), name)
    headers = []
    for delimiter in "\t;,| ":
        for count, (line, cells) in enumerate(_records(text, delimiter, name, is_strict=False)):
            if count > _MOST_TITLE_ROWS:
                break
            if any(map(is_key, cells)):
                # A title may hold the key too, but stands alone or is made of mere words.
                is_doubtful = sum(map(bool, cells)) == 1, delimiter == " "
                headers.append((is_doubtful, line, -len(cells), delimiter))
    if not headers:
        fix = f"give the table a header row with {wanted}"
        raise model_error(f"there is no header with {wanted}", fix, file=name)
    _, first, _, delimiter = min(headers, key=lambda header: header[:3])
    lines = [record for record in _records(text, delimiter, name) if record[0] >= first]
    body = [record for record in lines[1:] if record[1] != lines[0][1]]
    return Table(name, lines[:1] + body, decimal, delimiter)


def _records(
    text: str, delimiter: str, name: str, *, is_strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line and the cells of each row that is neither empty nor a comment."""
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first = 1
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            is_comment = cells and re.match(r"#(?!N/A|NV|DIV|VALUE|REF|NUM|NAME)", cells[0])
            if any(cells) and not is_comment:
                yield first, cells
            first = reader.line_num + 1
    except csv.Error as error:
        if is_strict:
            raise model_error(f"this is not a table: {error}", file=name, line=first) from None
