"""Solves a random model by the SBML specification, with SciPy and nothing of E-Cell's."""

import bisect
import functools
import math

import numpy as np
from properties.random_models import DURATION, FUNCTIONS
from scipy.integrate import solve_ivp

TIMES = np.linspace(0, DURATION, 14)
_NAMES = {
    name: getattr(math, name) for name in ("sin", "cos", "exp", "log", "sqrt", "tanh", "floor")
}
for _name, (_arguments, _body) in FUNCTIONS.items():
    _NAMES[_name] = eval(f"lambda {', '.join(_arguments)}: {_body}", _NAMES)


class Unsuitable(Exception):
    """The model chatters, or its events never end."""


@functools.lru_cache(maxsize=1000)
def _compiled(formula):
    for call in ("delay(", "rateOf("):  # These take a name, not its value
        head, *calls = formula.split(call)
        formula = call.join([head, *(f"'{rest[:2]}'{rest[2:]}" for rest in calls)])
    return compile(formula, "<formula>", "eval")


class Instant(dict):
    """What each symbol means at one time. In `state`, a species is an amount."""

    def __init__(self, model, time, state, past=None):
        super().__init__(time=time)
        self.model, self.state, self.past = model, state, past

    def value(self, formula):
        return eval(_compiled(formula), _NAMES, self)

    def unit(self, name):
        """The amount that one of a symbol stands for."""
        species = self.model.species.get(name)
        return self[species.compartment] if species and not species.is_amount else 1

    def __missing__(self, name):
        self[name] = value = self._meaning(name)
        return value

    def _meaning(self, name):
        model = self.model
        if name in self.state:
            return self.state[name] / self.unit(name)
        if name in model.assignment_rules:
            return self.value(model.assignment_rules[name])
        if name in model.cubic_rules:
            total = self.value(model.cubic_rules[name])
            return 2 / 3**0.5 * math.sinh(math.asinh(1.5 * 3**0.5 * total) / 3)
        if name in model.reactions:
            return self.rate(model.reactions[name].law, model.reactions[name])
        if name in model.initial_assignments:
            return self.value(model.initial_assignments[name])
        if name in model.species:
            species = model.species[name]
            size = 1 if species.starts_as_amount else self[species.compartment]
            return model.values[name] * size / self.unit(name)
        if name in model.values:
            return model.values[name]
        if name == "delay":
            return lambda symbol, lag: (self.past(self["time"] - lag) if self.past else self)[
                symbol
            ]
        if name == "rateOf":
            return self._rate_of
        if name[0] == "n":
            return next(iter(model.reactions[f"R{name[1:]}"].reactants.values()))
        raise KeyError(name)

    def rate(self, law, reaction):
        if not reaction.local_values:
            return self.value(law)
        code = _compiled(law)
        symbols = {
            name: self[name]
            for name in code.co_names
            if name[1:].isdigit() or name in ("time", "delay")
        }
        return eval(code, _NAMES, symbols | reaction.local_values)

    def _growth(self, name):
        """d/dt of the logarithm of a symbol's unit."""
        species = self.model.species.get(name)
        if not species or species.is_amount:
            return 0
        size = species.compartment
        if size in self.model.assignment_rules:  # c (1 + sin(k0 t) / 3)
            phase = self["k0"] * self["time"]
            return self["k0"] * math.cos(phase) / (3 + math.sin(phase))
        return self.velocity(size) / self[size]

    def _rate_of(self, name):
        return self.velocity(name) / self.unit(name) - self[name] * self._growth(name)

    def velocity(self, name):
        """d/dt of an item of the state."""
        if name in self.model.rate_rules:
            rate = self.value(self.model.rate_rules[name])
            return (rate + self[name] * self._growth(name)) * self.unit(name)
        species = self.model.species.get(name)
        if not species or not species.mass:
            return 0
        return (self[species.factor] if species.factor else 1) * sum(
            (each.products.get(name, 0) - each.reactants.get(name, 0)) * self[reaction]
            for reaction, each in self.model.reactions.items()
        )

    def column(self, column):
        name = column.strip("[]")
        amount = self[name] * self.unit(name)
        return amount if name == column else amount / self[self.model.species[name].compartment]


class Solution:
    """The differential equations and events of a model, from 0 to DURATION."""

    def __init__(self, model):
        self.model = model
        first = Instant(model, 0.0, {})
        ruled = model.assignment_rules | model.cubic_rules
        self._names = [name for name in model.values if name not in ruled]
        state = np.array([first.column(name) for name in self._names], dtype=float)
        self._scales = [first["c0"] if name[0] in "cSB" else 1 for name in self._names]
        self.starts, self._pieces = [], []
        self._truths = [event.initial_value for event in model.events]
        self._pending = []
        self._stops = {DURATION, *model.kinks}
        self._budget = 30_000
        self.firings = 0
        time = 0.0
        self._note_jump(time)
        while time < DURATION:
            time, state = self._advance(time, self._settle(time, state))

    def at(self, time):
        piece = bisect.bisect_right(self.starts, time) - 1
        if piece < 0:  # Initial values and assignments hold at all earlier times
            return Instant(self.model, time, {})
        return self._instant(time, self._pieces[piece](time))

    def table(self, times=TIMES):
        return np.array([[*map(self.at(time).column, self.model.columns())] for time in times])

    def _instant(self, time, state):
        past = self.at if time >= 0 else None
        return Instant(self.model, time, dict(zip(self._names, state.tolist(), strict=True)), past)

    def _rates(self, time, state):
        self._budget -= 1
        if self._budget < 0:
            raise Unsuitable
        return [*map(self._instant(time, state).velocity, self._names)]

    def _triggers(self, time, state):
        instant = self._instant(time, state)
        return [instant.value(event.trigger) for event in self.model.events]

    def _note_jump(self, time):
        if self.model.lag:
            self._stops.update(time + n * self.model.lag for n in (1, 2, 3))

    def _advance(self, time, state):
        """Integrate until an event is due or a trigger changes."""
        ends = [*self._stops, *(due for due, _, _ in self._pending), time + (self.model.lag or 1)]
        end = min(each for each in ends if each > time)
        atol = 1e-13 * np.array(self._scales)
        piece = solve_ivp(
            self._rates,
            (time, end),
            state,
            "DOP853",
            rtol=1e-11,
            atol=atol,
            dense_output=True,
            max_step=0.2,
        ).sol
        self.starts.append(time)
        self._pieces.append(piece)
        grid = np.linspace(time, end, 2 + int(100 * (end - time)) * bool(self.model.events))
        for low, high, later in zip(grid, grid[1:], piece(grid[1:]).T, strict=False):
            if self._triggers(high, later) != self._truths:
                while low < (middle := (low + high) / 2) < high:
                    is_same = self._triggers(middle, piece(middle)) == self._truths
                    low, high = (middle, high) if is_same else (low, middle)
                return high, piece(high)
        return end, piece(end)

    def _settle(self, time, state):
        """Execute the events that are due, one at a time."""
        state = state.copy()
        while True:
            instant = self._instant(time, state)
            self._notice(instant, self._triggers(time, state))
            due = [item for item in self._pending if item[0] <= time]
            if not due:
                return state
            item = max(due, key=lambda item: item[1].priority)
            self._pending.remove(item)
            _, event, values = item
            for name, value in (values or _assigned(event, instant)).items():
                state[self._names.index(name)] = value * instant.unit(name)
            self._note_jump(time)
            self.firings += 1
            if self.firings > 25:
                raise Unsuitable

    def _notice(self, instant, truths):
        for event, was, now in zip(self.model.events, self._truths, truths, strict=True):
            if now and not was:
                due = instant["time"] + instant.value(event.delay or "0")
                values = _assigned(event, instant) if event.uses_trigger_values else None
                self._pending.append((due, event, values))
            elif was and not now and not event.is_persistent:
                self._pending = [item for item in self._pending if item[1] is not event]
        self._truths = truths


def _assigned(event, instant):
    return {name: instant.value(formula) for name, formula in event.assignments.items()}
