"""Lays out text for the prompt."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Escape the surrogates that stand for bytes of a file name or argument that are not UTF-8."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def counted(number: int, noun: str) -> str:
    """Return such as ``"1 Process"`` or ``"2 Processes"``."""
    ending = "" if number == 1 else "es" if noun.endswith("s") else "s"
    return f"{number:,} {noun}{ending}"


def abridged(names: Sequence[str], most: int = 6) -> str:
    """Join names with commas, and count those past the first few."""
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return rows of cells as lines of left-aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
