"""Makes a State of a file, an upload or an example, with a first choice of what to show."""

from __future__ import annotations

import html
import math
import os
import re
import runpy
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ecell
from ecell import _input
from ecell_frontends._monitor.catalogue import Catalogue, is_assigned
from ecell_frontends._monitor.history import Array
from ecell_frontends._monitor.messages import diverted
from ecell_frontends._monitor.state import Range, State

_FIRST_TRACES = 8
_FIRST_SLIDERS = 6
_NOTES_WITHIN = 1 << 18  # bytes from the start of a file


class Example(NamedTuple):
    file: str
    span: float
    traces: tuple[str, ...] = ()


EXAMPLES = {
    "Repressilator": Example("repressilator.xml", 1000),
    "Light control, on four Steppers": Example("four_steppers.eml", 300),
    "A small whole cell": Example(
        "whole_cell.py", 18, ("mass", "cAMP", "activator", "glucose_uptake", "lactose_uptake")
    ),
    "A chain of conversions": Example("pathway.em", 50),
}


def open_example(title: str) -> State:
    file, span, traces = EXAMPLES[title]
    path = Path(__file__).with_name("examples") / file
    model = runpy.run_path(str(path))["build"]() if path.suffix == ".py" else ecell.load(path)
    state = open_model(model, file, _notes(path.read_bytes()), span)
    state.follow(traces or state.traces)
    return state


def open_file(path: str | os.PathLike[str]) -> State:
    model = ecell.load(path)
    notes = _notes(_input.read_bytes(path)) if Path(path).is_file() else ""
    return open_model(model, Path(path).name.encode(errors="replace").decode(), notes)


def open_upload(name: str, data: bytes) -> State:
    try:
        model = ecell.loads(data, trusted=False)
    except ecell.Error as error:
        raise ecell.ModelError(f"{name} cannot be opened: {error}") from error
    return open_model(model, name, _notes(data))


def open_model(model: ecell.Model, title: str, notes: str = "", span: float | None = None) -> State:
    """Take over a model, which stays at the time at which it stands."""
    state = State(title, model, Catalogue(model), notes=notes)
    names = model.outputs or [f"{x}:Value" for x in model.variables if not model[f"{x}:Fixed"]]
    outputs = [_shortest(state.catalogue, name) for name in names]
    outputs = [name for name in outputs if not name.endswith(":SIZE")]
    time, values = _survey(model, outputs)
    state.span = span or _span(time, values)
    if len(outputs) > _FIRST_TRACES:
        movement = np.ptp(values[time <= state.span], axis=0) if len(time) else np.zeros(1)
        outputs = [outputs[i] for i in sorted(np.argsort(-movement, kind="stable")[:_FIRST_TRACES])]
    state.follow(outputs)
    for name in islice(_parameters(model, state.catalogue), _FIRST_SLIDERS):
        state.sliders = {**state.sliders, name: Range.around(model[name])}
    model.start_profile()
    return state


def _shortest(catalogue: Catalogue, name: str) -> str:
    return catalogue.name_of(*name.rsplit(":", 1)) if name.count(":") == 3 else name


@diverted(None)
def _survey(model: ecell.Model, names: list[str]) -> tuple[Array, Array]:
    """Return a rough course over many orders of time, as far as a few hundred steps reach."""
    times = np.append(0.0, np.logspace(-6, 6, 97))
    try:
        result = model.simulate(
            times=model.time + times, select=names, method="ode", rtol=1e-4, max_steps=500
        )
    except ecell.Error as error:
        partial = getattr(error, "result", None)
        if partial is None:
            return np.zeros(1), np.zeros((1, len(names)))
        result = partial
    values = np.nan_to_num(result.values, posinf=0.0, neginf=0.0)
    return times[: len(result)], values


def _span(time: Array, values: Array) -> float:
    """Return a round time by which the values have settled, or else the survey has ended."""
    if values.size == 0:
        return 100.0
    is_moving = (np.abs(values - values[-1]) > 0.02 * np.ptp(values, axis=0)).any(axis=1)
    settled = time[np.flatnonzero(is_moving)[-1] + 1] if is_moving.any() else math.inf
    if settled >= 1e6:
        return 100.0
    power = math.floor(math.log10(settled))
    spans = [float(f"{n}e{power}") for n in (1, 2, 5, 10)]
    return next(x for x in spans if x >= settled or 2 * x > time[-1])


def _parameters(model: ecell.Model, catalogue: Catalogue) -> Iterator[str]:
    """Yield the numbers that the model reads and does not compute."""
    for entry in islice(catalogue.of_group("Parameters"), 200):
        links = model.links(entry.full_id)
        is_computed = any(
            x.coefficient or is_assigned(model, x.process, x.name) for x in links[:50]
        )
        if links and not is_computed and not entry.full_id.endswith(":SIZE"):
            yield catalogue.name_of(entry.full_id, "Value")
    yield from (name for name in model.names if re.fullmatch(r"\w+\.\w+|Process(:[^:]+){3}", name))


def _notes(data: bytes) -> str:
    """Return the words of an SBML model's notes, which a loaded model does not keep."""
    text = ""
    with suppress(ecell.ModelError):  # An archive or a checkpoint is no text.
        text = _input.decode(_input.unpack(data, ""), "")[:_NOTES_WITHIN].partition("<listOf")[0]
    notes = text.partition("<notes>")[2].partition("</notes>")[0]
    return " ".join(html.unescape(re.sub(r"<[^<>]*>", " ", notes)).split())
