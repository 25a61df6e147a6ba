"""All that the monitor holds of one model, and the changes that a user can make to it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import ecell
from ecell_frontends._monitor.catalogue import ROOT, Catalogue, path_of
from ecell_frontends._monitor.history import History
from ecell_frontends._monitor.step_log import StepLog

T = TypeVar("T")

MOST_TRACES = 20
COLOURS = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf"),
    *("#bcbd22", "#7f7f7f", "#393b79", "#ad494a", "#637939", "#e7ba52", "#7b4173", "#6baed6"),
    *("#fd8d3c", "#74c476", "#9e9ac8", "#000000"),
)


class Style(NamedTuple):
    colour: str
    is_shown: bool = True


class Range(NamedTuple):
    """The ends of a slider. Between positive ends it moves by ratios."""

    low: float
    high: float

    @staticmethod
    def around(value: float) -> Range:
        if not math.isfinite(value) or value == 0:
            return Range(0.0, 1.0)
        return Range(value / 10, value * 10) if value > 0 else Range(2 * value, 0.0)

    def value_at(self, fraction: float) -> float:
        low, high = self
        value = low * (high / low) ** fraction if low > 0 else low + (high - low) * fraction
        return float(f"{value:.4g}") if high - low > 0.1 * abs(high) else value

    def fraction_of(self, value: float) -> float:
        low, high = self
        value = min(value, high) if value > low else low
        return math.log(value / low, high / low) if low > 0 else (value - low) / (high - low)


def refusal(problem: str) -> ecell.ModelError:
    return ecell.ModelError(problem, problem=problem)


@dataclass
class State:
    """Every field but `model` is replaced and never altered, so that copies can share it."""

    title: str
    model: ecell.Model
    catalogue: Catalogue
    span: float = 100.0
    """The width of the strip chart, and the length of a time course."""
    notes: str = ""
    origin: object = field(default_factory=object)
    """The same for all States that come from one opening of a model."""
    revision: object = field(default_factory=object)
    """Another after each change to the model."""
    options: Mapping[str, Any] = field(default_factory=dict)
    initial: Mapping[str, float] = field(default_factory=dict)
    """The initial values that the user has set, which a model forgets when it is reset."""
    traces: Mapping[str, Style] = field(default_factory=dict)
    sliders: Mapping[str, Range] = field(default_factory=dict)
    history: History = field(default_factory=History)
    steps: StepLog = field(default_factory=StepLog)
    elapsed: float = 0.0
    """The seconds that the run has spent computing."""

    def copy(self) -> State:
        return replace(self, model=self.model.copy())

    def start(self) -> ecell.Model:
        """Return the edited model at time 0."""
        model = self.model.copy()
        model.reset(parameters=False)
        for name, value in self.initial.items():
            model[name] = value
        return model

    def rewind(self) -> None:
        self.model, self.elapsed = self.start(), 0.0
        self.history, self.steps = History(self.history.names), StepLog()
        self.revision = object()

    def sample(self) -> None:
        """Add the present values to the history."""
        values = [self.model[name] for name in self.traces]
        self.history = self.history.extended([self.model.time], values)

    def set_span(self, span: float) -> None:
        if not 1e-100 < span < 1e100:
            raise refusal("the time span must be a number above 0")
        self.span = span

    def follow(self, names: Iterable[str]) -> None:
        """Trace just these names from now on."""
        names = list(dict.fromkeys(names))
        if len(names) > MOST_TRACES:
            raise refusal(f"at most {MOST_TRACES} values can be traced; remove one first")
        used = {self.traces[name].colour for name in names if name in self.traces}
        free = (colour for colour in COLOURS if colour not in used)
        self.traces = {name: self.traces.get(name) or Style(next(free)) for name in names}
        self.history = self.history.with_names(names)

    def toggle_trace(self, name: str) -> None:
        if name in self.traces:
            self.follow(each for each in self.traces if each != name)
        else:
            self.model.simulate(0, 1, select=[name])
            self.follow([*self.traces, name])

    def restyle(self, name: str, **style: Any) -> None:
        if name in self.traces:
            self.traces = {**self.traces, name: self.traces[name]._replace(**style)}

    def add_slider(self, name: str) -> None:
        start = self.start()
        value = start[name]
        start.simulate(0, 1, select=[], set={name: value})
        self.sliders = {**self.sliders, name: Range.around(value)}

    def remove_slider(self, name: str) -> None:
        self.sliders = {each: ends for each, ends in self.sliders.items() if each != name}

    def set_slider_end(self, name: str, end: str, value: float) -> None:
        ends = self.sliders[name]._replace(**{end: value})
        if not -math.inf < ends.low < ends.high < math.inf:
            raise refusal("a slider's left end must be below its right end")
        self.sliders = {**self.sliders, name: ends}

    def set(self, name: str, value: object, *, at_start: bool = False) -> None:
        """Set any property. What Processes change is set for now, or else only `at_start`."""
        is_state = isinstance(value, float) and self._is_forgotten(name, value)
        if not (is_state and at_start and self.model.time > 0):
            self.model[name] = value
        if is_state and isinstance(value, float) and (at_start or self.model.time == 0):
            self.initial = {**{k: v for k, v in self.initial.items() if k != name}, name: value}
        self._changed(is_structural=not isinstance(value, float))

    def _is_forgotten(self, name: str, value: float) -> bool:
        """Return whether a reset takes a value back, as it does for all but parameters."""
        model = self.model.copy()
        for probe in (value, 2 * abs(value) + 1 if math.isfinite(value) else 1.0):
            try:
                model[name] = probe
            except ecell.ModelError:
                continue
            model.reset(parameters=False)
            if not math.isclose(model[name], probe, rel_tol=1e-12):
                return True
        return False

    def configure(self, **options: Any) -> None:
        self.model.configure(**options)
        self.model.copy().run(0)  # A method refuses what it cannot run only as it starts
        self.options = {**self.options, **options}
        self._changed(is_structural=False)

    def assign(self, process: str, method: str) -> None:
        """Move a Process to a method of its own, or with none back to the model's."""
        assigned = {**self.options.get("assign", {}), process: method}
        self.configure(assign={name: own for name, own in assigned.items() if own})

    @property
    def species_quantity(self) -> str:
        """What a new species is: the same as the model's first."""
        quantities = (entry.quantity for entry in self.catalogue.of_group("Variables"))
        return next((quantity for quantity in quantities if quantity != "number"), "amount")

    def add_variable(self, name: str, value: float, system: str | None) -> None:
        """Add a species to a System, or with none a parameter."""
        self._check_new(name)
        full_id = f"Variable:{path_of(system or ROOT)}:{name}"
        quantity = self.species_quantity if system else "number"
        measure = "NumberConc" if quantity == "concentration" else "Value"
        self.model.create("Variable", full_id, Quantity=quantity, **{measure: value})
        self._changed()
        if system:
            output = self.catalogue.name_of(full_id)
            if f"{full_id}:Value" not in self.model.outputs:
                self.model[f"{ROOT}:Outputs"] = [*self.model.outputs, output]
            self.follow([*self.traces, output][:MOST_TRACES])

    def add_reaction(self, name: str, equation: str, rate: str) -> None:
        self._check_new(name)
        self.set_reaction(name, equation, rate)

    def set_reaction(self, name: str, equation: str | None, rate: str | None) -> None:
        self.model.set_reaction(name, equation, rate)
        self._changed()

    def remove(self, *full_ids: str) -> None:
        assigned = self.options.get("assign", {})
        if any(name in assigned for name in full_ids):
            self.configure(assign={k: v for k, v in assigned.items() if k not in full_ids})
        self.model.delete(*full_ids)
        self._changed()

    def _check_new(self, name: str) -> None:
        if not (name.isascii() and name.isidentifier()):
            raise refusal("an id has letters, digits and _, and starts with no digit")
        if self.catalogue.has_id(name):
            raise refusal(f"the model already has something named '{name}'")

    def _changed(self, is_structural: bool = True) -> None:
        self.revision = object()
        if is_structural:
            self.catalogue = Catalogue(self.model)
            self.take_view(self)
            self.initial = {k: v for k, v in self.initial.items() if self._is_forgotten(k, v)}
        if len(self.history):
            self.sample()

    def take_view(self, other: State) -> None:
        """Show what `other` shows so far as this model has it, and keep what only this one has."""

        def merged(mine: Mapping[str, T], theirs: Mapping[str, T]) -> dict[str, T]:
            kept = {name: item for name, item in mine.items() if name not in other.model}
            return {name: item for name, item in {**theirs, **kept}.items() if name in self.model}

        self.span, self.sliders = other.span, merged(self.sliders, other.sliders)
        self.traces = merged(self.traces, other.traces)
        self.follow(list(self.traces)[:MOST_TRACES])
