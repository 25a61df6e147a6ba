"""Makes a study of a model, a table of time courses and some bounds."""

from __future__ import annotations

import logging
import math
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecell import _arguments, _input
from ecell._errors import ModelError, model_error
from ecell._model import Model
from ecell._result import Result
from ecell._tables import Row, Table, parse_table
from ecell.fitting._study import (
    Measurement,
    Observable,
    Parameter,
    Period,
    Place,
    Prior,
    Study,
    plain,
)

_TIME = re.compile(r"(time|t)( *[(\[/].*)?", re.IGNORECASE)
_NOISE = "noise"
# Of a column's largest magnitude. Below the first, the integrator's error would pass for noise.
_NOISE_RANGE = (1e-5, 1e2)

_log = logging.getLogger("ecell")


def read_measurements(
    model: Model, data: Any, bounds: Any, noise: Any, decimal: str | None
) -> Study:
    if model.time != 0:
        raise model_error("the model has been advanced", "reset it, or fit a fresh copy")
    table = _table(data, decimal)
    study = Study(model, {}, [], {}, {"": [Period(0.0, {})]}, [])
    for name, limits in _arguments.items("parameters", bounds):
        study.parameters.append(_parameter(model, name, limits))
        study.names[name] = name
    times = [at for at, column in enumerate(table.columns) if column.lower() == "time"]
    clock = (times or [at for at, c in enumerate(table.columns) if _TIME.fullmatch(c)])[0]
    if len(times) > 1:
        raise table.error("there are several columns of times", "put all rows under one")
    for at, column in enumerate(table.columns):
        if at == clock or not column or column.endswith("-sd"):
            continue
        cells = (table.value(row.cells[at], row.line) for row in table.rows)
        if column not in model and all(cell is None or math.isnan(cell) for cell in cells):
            _log.info("the column '%s' has no numbers, and is left out", column)
        else:
            study.measurements += _column(study, table, at, clock)
    if not study.measurements:
        raise table.error("the table has no measurement", "add a column named as in the model")
    for column in table.columns:
        if column.endswith("-sd") and column.removesuffix("-sd") not in study.observables:
            raise table.error(f"the column '{column}' is the deviation of no other")
    _add_noise(study, noise)
    return study


def _table(data: Any, decimal: str | None) -> Table:
    if isinstance(data, (str, os.PathLike)):
        content, name = _input.read_bytes(data), _input.name_of(data)
        return parse_table(content, name, _TIME.fullmatch, "a column 'time'", decimal)
    if isinstance(data, Result):
        data = {name: data[name] for name in ("time", *data.columns)}
    elif _TIME.fullmatch(str(getattr(getattr(data, "index", None), "name", ""))):
        data = data.reset_index()
    columns = [
        (name, _arguments.reals(name, cells)) for name, cells in _arguments.items("data", data)
    ]
    if not any(_TIME.fullmatch(name) for name, _ in columns):
        raise model_error("the data have no column 'time'")
    if len({len(cells) for _, cells in columns}) > 1:
        raise model_error("the columns of the data are not equally long")
    rows = zip(*([name, *map(repr, cells)] for name, cells in columns), strict=True)
    return Table("data", list(enumerate(map(list, rows))), ".")


def _parameter(model: Model, name: str, limits: Any) -> Parameter:
    if isinstance(limits, str) or not hasattr(limits, "__len__") or len(limits) not in (2, 3):
        expected = "(lower, upper) or (lower, upper, scale)"
        raise _arguments.wrong(f"the bounds of {name}", expected, limits)
    lower, upper = (_arguments.real(f"each bound of {name}", limit) for limit in limits[:2])
    scale = str(limits[2]) if len(limits) == 3 else "log10" if lower > 0 else "lin"
    value = _arguments.real(name, model[name])
    model.copy()[name] = value  # which fails now if a rule determines it
    return Parameter(name, value, True, lower, upper, scale)


def _column(study: Study, table: Table, at: int, clock: int) -> list[Measurement]:
    """Return a column's measurements. Replicates repeat a time, or the name of a column."""
    column = table.columns[at]
    name = column.removesuffix("-mean")
    try:
        _arguments.real(name, study.model[name])
    except ModelError as error:
        raise table.error(f"the column '{column}': {error.problem}", error.fix) from None
    place = Place(table.name, table.line)
    study.names[name] = name
    study.observables[name] = Observable(plain(name, place), plain(f"{name}-sd", place))
    found = []
    for row in table.rows:
        value, time = row.read(row.cells[at], column), row.read(row.cells[clock], "time")
        if math.isnan(value):
            continue
        if math.isnan(time):
            raise row.error("this row has measurements, but no time")
        place = Place(table.name, row.line)
        overrides = {}
        if f"{name}-sd" in table.positions:
            overrides[f"{name}-sd"] = plain(_deviation(row, f"{name}-sd"), place)
        found.append(Measurement(name, "", time, value, overrides, place))
    return found


def _deviation(row: Row, column: str) -> float:
    deviation = row.number(column)
    if not 0 < deviation < math.inf:
        fix = "give one above 0, or leave out the measurement"
        raise row.error(f"'{row.text(column)}' in the column '{column}' is no deviation", fix)
    return deviation


def _add_noise(study: Study, noise: Any) -> None:
    """Give each column without deviations of its own a parameter ``X-sd``."""
    measured = dict.fromkeys(each.observable for each in study.measurements)
    study.observables = {name: study.observables[name] for name in measured}
    stated = dict.fromkeys(measured, noise) if not isinstance(noise, Mapping) else dict(noise)
    if unknown := stated.keys() - measured.keys():
        raise model_error(f"the noise is given for '{min(unknown)}', which is not measured")
    for name in measured:
        values = [m.value for m in study.measurements if m.observable == name and not m.overrides]
        if not values:
            continue
        if stated.get(name) is not None:
            deviation = _arguments.real(_NOISE, stated[name])
            if not 0 < deviation < math.inf:
                raise _arguments.wrong(_NOISE, "above 0", deviation)
            study.parameters.append(Parameter(f"{name}-sd", deviation, is_estimated=False))
            continue
        size = float(np.abs(values).max(where=np.isfinite(values), initial=0)) or 1.0
        lower, upper = (size * factor for factor in _NOISE_RANGE)
        # A start is far from the data, so its noise had best be as large as they are.
        starts = Prior("uniform", (size / 2, size))
        study.parameters.append(
            Parameter(f"{name}-sd", size / 2, True, lower, upper, "log10", starts=starts)
        )
