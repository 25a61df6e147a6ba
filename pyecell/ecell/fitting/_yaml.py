"""Reads a small YAML file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ecell import _input
from ecell._errors import model_error

_MAX_LENGTH = 1 << 20
_MAX_NESTING = 64
_MAX_VALUES = 100_000


def read_yaml(path: Path) -> Any:
    import yaml

    text, name = _input.read_text(path), _input.name_of(path)
    if not text.strip():
        raise model_error("the file is empty", file=name)
    fix = "give the problem's YAML file, or a model with its data and parameters"
    if len(text) > _MAX_LENGTH:
        problem = f"as YAML, it is larger than the limit of {_MAX_LENGTH >> 20} MiB"
        raise model_error(problem, fix, file=name)
    try:
        if excess := _excess(text):
            raise model_error(excess, file=name)
        return yaml.safe_load(text)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
        problem = f"this is not a PEtab problem, or its YAML is faulty or truncated: {cause}"
        raise model_error(problem, fix, file=name, line=mark and mark.line + 1) from None


def _excess(text: str) -> str | None:
    """Measure the document as if its aliases were written out, which checking it amounts to."""
    import yaml

    count, deepest = 0, 0
    anchors: dict[str | None, tuple[int, int]] = {}  # the values and the depth of each
    opened: list[tuple[str | None, int, int]] = []
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count, deepest))
            anchors[event.anchor] = 1, _MAX_NESTING  # One that holds itself has no end.
            count, deepest = count + 1, len(opened)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, outer = opened.pop()
            anchors[anchor] = count - before, deepest - len(opened)
            deepest = max(deepest, outer)
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = 1 + len(event.value) // 100, 0
            count += anchors[event.anchor][0]
        elif isinstance(event, yaml.AliasEvent):
            values, depth = anchors.get(event.anchor, (1, 0))
            count, deepest = count + values, max(deepest, len(opened) + depth)
        if count > _MAX_VALUES:
            return f"the YAML expands to more than the limit of {_MAX_VALUES:,} values"
        if deepest > _MAX_NESTING:
            return f"the YAML nests deeper than the limit of {_MAX_NESTING}"
    return None
