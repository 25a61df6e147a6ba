"""Writes CSV whose numbers read back exactly, and whose text stays text in a spreadsheet."""

import re
from collections.abc import Iterable, Sequence

# A spreadsheet that is set to another delimiter starts a cell after it, whatever the quotes.
_SIGN = r"[-=+@\uff0b\uff0d\uff1d\uff20]"
_FORMULA = re.compile(
    rf'\A(?=[\s"\0-\x1f\u200b\ufeff]*{_SIGN})|(?<=[;\t\r\n])(?=(?:[^\S\t\r\n]|")*{_SIGN})'
)


def csv_cell(text: str) -> str:
    text = _FORMULA.sub("'", text)
    if any(character in text for character in ',;"\t\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text


def csv_lines(rows: Iterable[Sequence[object]]) -> bytes:
    lines = (
        ",".join(csv_cell(cell) if isinstance(cell, str) else str(cell) for cell in row) + "\n"
        for row in rows
    )
    return "".join(lines).encode(errors="backslashreplace")
