"""The arguments that the analyses share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ecell import _arguments, _core
from ecell._analysis.tables import Array
from ecell._errors import model_error


class Seeds(NamedTuple):
    """Row i is the derivative of what ``names[i]`` is set to, by each parameter."""

    names: list[str]
    parameters: list[str]
    rows: Array


def seeds(given: object) -> Seeds:
    """Convert `sensitivities`: None, names, or a mapping of names to rows."""
    if not isinstance(given, Mapping):
        names = [] if given is None else _arguments.names("sensitivities", given)
        return Seeds(names, names, np.eye(len(names)))
    names = _arguments.names("sensitivities", given)
    expected = "a list of names, or map names to equally long rows of finite numbers"
    try:
        rows = np.array(list(given.values()), float) if given else np.empty((0, 0))
    except (TypeError, ValueError):
        raise _arguments.wrong("sensitivities", expected, given) from None
    if rows.ndim != 2 or not np.isfinite(rows).all():
        raise _arguments.wrong("sensitivities", expected, given)
    return Seeds(names, [f"parameter {j}" for j in range(rows.shape[1])], rows)


def begin(
    simulator: _core.Simulator, select: object, set: object, options: Mapping[str, object]
) -> _core.Analysis:
    """Return a copy of the model to analyse."""
    request = _core.Request()
    request.options = _arguments.options(options)
    if select is not None:
        request.select = _arguments.names("select", select)
    request.set = _arguments.settings(set)
    return simulator.analysis(request)


def choice(what: str, value: object, choices: tuple[str, ...]) -> str:
    word = _arguments.text(what, value)
    if word not in choices:
        fix = _core.suggest(word, list(choices), "use " + " or ".join(choices))
        raise model_error(f"{what} cannot be '{word}'", fix)
    return word
