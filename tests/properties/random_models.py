"""Seeded random models, as plain data whose formulas are Python's.

Every species has a mass, and every reaction and event keeps the total mass. Every id is a letter
and a number. Concentrations and rates are near 1, whatever the sizes are.
"""

import itertools
import random
from dataclasses import dataclass, field

DURATION = 4.0
FUNCTIONS = {
    "saturate": (("u", "half"), "u / (half + u)"),
    "hill": (("u", "half", "n"), "saturate(u**n, half**n)"),
}


@dataclass
class Species:
    compartment: str
    mass: int
    """0 for one on the boundary."""
    is_amount: bool
    starts_as_amount: bool
    factor: str | None = None


@dataclass
class Reaction:
    reactants: dict[str, int]
    products: dict[str, int]
    law: str
    local_values: dict[str, float]
    is_reversible: bool = False
    stoichiometry_id: str | None = None
    """The id of its first reactant's stoichiometry."""


@dataclass
class Event:
    trigger: str
    assignments: dict[str, str]
    delay: str | None
    priority: int
    is_persistent: bool
    initial_value: bool
    uses_trigger_values: bool


@dataclass
class RandomModel:
    values: dict[str, float] = field(default_factory=dict)
    """As the file states them, for compartments (c…), species (S…, B…) and parameters."""
    species: dict[str, Species] = field(default_factory=dict)
    reactions: dict[str, Reaction] = field(default_factory=dict)
    initial_assignments: dict[str, str] = field(default_factory=dict)
    assignment_rules: dict[str, str] = field(default_factory=dict)
    rate_rules: dict[str, str] = field(default_factory=dict)
    cubic_rules: dict[str, str] = field(default_factory=dict)
    """Algebraic rules y + y³ = formula."""
    events: list[Event] = field(default_factory=list)
    lag: float | None = None
    """That of every `delay`."""
    kinks: list[float] = field(default_factory=list)
    """The times at which a formula is not smooth."""

    def masses(self):
        """The weights of the conserved total."""
        return {
            name: each.mass / self.values.get(each.factor, 1)
            for name, each in self.species.items()
            if each.mass
        }

    def columns(self):
        return [*self.values, *(f"[{name}]" for name in self.species), *self.reactions]


@dataclass(frozen=True)
class Kind:
    name: str
    molecules: int | None = None
    """If given, amounts are whole and up to this, and every law is a propensity."""
    is_smooth: bool = False
    """Without events, switches, delays and algebraic rules."""
    has_feedback: bool = True
    """Whether rate rules and events involve the reacting species."""


GENERAL = Kind("general")
SMOOTH = Kind("smooth", is_smooth=True)
ABUNDANT = Kind("abundant", molecules=3000)
SCARCE = Kind("scarce", molecules=4, has_feedback=False)
SCARCE_SMOOTH = Kind("scarce and smooth", molecules=4, has_feedback=False, is_smooth=True)


def random_models(kind, seed):
    """Yield models without end."""
    source = random.Random(f"{kind.name} {seed}")
    while True:
        model = _Maker(kind, source).make()
        sides = (each.reactants | each.products for each in model.reactions.values())
        idle = set(model.masses()).difference(*sides)
        # An algebraic rule could as well determine a species that takes part in no reaction.
        if not any(name in rule for name in idle for rule in model.cubic_rules.values()):
            yield model


class _Maker:
    def __init__(self, kind, source):
        self.kind, self.source, self.model = kind, source, RandomModel()
        self.pick = source.choice
        self.scale = kind.molecules or self.pick([1, 1, 1e-15, 1e-6, 1e4])
        self.signals = []  # Positive formulas that laws may read
        self.knobs = []  # Parameters that events may set

    def chance(self, probability):
        return self.source.random() < probability

    def number(self, low=0.3, high=2.0):
        return round(self.source.uniform(low, high), 6)

    def declare(self, letter, value):
        name = f"{letter}{sum(each[0] == letter for each in self.model.values)}"
        self.model.values[name] = value
        return name

    def named(self, letters):
        return [name for name in self.model.values if name[0] in letters]

    def concentration(self, name):
        species = self.model.species[name]
        return f"({name} / {species.compartment})" if species.is_amount else name

    def moment(self):
        self.model.kinks.append(self.number(0.1, DURATION))
        return self.model.kinks[-1]

    def make(self):
        for _ in range(3):
            self.declare("k", self.number())
        for _ in range(self.pick([1, 2, 3])):
            self.add_compartment()
        for mass in [1, 1, 2, self.pick([1, 2, 3])][: self.pick([3, 4])]:
            self.add_species(mass)
        for _ in range(self.pick([0, 1, 2])):
            self.add_boundary_species()
        for _ in range(self.pick([0, 1, 2, 3, 4])):
            self.add_signal()
        for _ in range(self.pick([2, 3, 4, 6])):
            self.add_reaction()
        self.add_observers()
        for priority in self.source.sample(range(9), self.pick([0, 1, 2, 4])):
            if not self.kind.is_smooth:
                self.add_event(priority)
        return self.model

    def add_compartment(self):
        size = self.number() * self.scale
        name = self.declare("c", size)
        if self.chance(0.15):
            self.model.rate_rules[name] = f"{self.number(-0.2, 0.2)} * {name}"
        elif self.chance(0.15):
            self.model.assignment_rules[name] = f"{size} * (1 + sin(k0 * time) / 3)"
        elif self.chance(0.2):
            self.model.initial_assignments[name] = f"{size} * sqrt(k1)"

    def add_species(self, mass):
        compartment = self.pick(self.named("c"))
        is_whole = mass and self.kind.molecules
        species = Species(compartment, mass, self.chance(0.4), bool(is_whole) or self.chance(0.5))
        value = self.number() * (self.scale if species.starts_as_amount else 1)
        if is_whole:
            value = self.source.randint(1, self.kind.molecules)
        name = self.declare("S" if mass else "B", 0 if mass > 1 and self.chance(0.5) else value)
        self.model.species[name] = species
        if not is_whole and self.chance(0.25):
            other = self.concentration(self.pick([*self.model.species]))
            level = "k2" if name in other else f"(k2 + {other} / 2)"
            self.model.initial_assignments[name] = self.in_its_unit(name, level)
        if mass and not is_whole and self.chance(0.15):
            species.factor = self.declare("f", self.number())
        return name

    def in_its_unit(self, name, concentration):
        species = self.model.species[name]
        return f"{concentration} * {species.compartment}" if species.is_amount else concentration

    def add_boundary_species(self):
        name = self.add_species(0)
        if self.chance(0.3):
            self.model.rate_rules[name] = f"{self.in_its_unit(name, 'k1')} - {name}"
        elif self.chance(0.3) and name not in self.model.initial_assignments:
            self.model.assignment_rules[name] = self.in_its_unit(name, "(1.5 + cos(2 * time))")

    def level(self, may_react=True):
        """A formula that is not negative."""
        species = self.named("SB" if may_react else "B")
        formulas = [*map(self.concentration, species), *self.named("k")]
        if may_react or not self.kind.has_feedback:
            formulas += [each for each in self.signals if may_react or each[0] in "xp"]
        return self.pick(formulas)

    def add_signal(self):
        model, form = self.model, self.pick(["rule", "rule", "rate", "knob", "cubic"])
        if form == "rate":
            name = self.declare("x", self.number())
            drive = self.level(self.kind.has_feedback)
            model.rate_rules[name] = f"{self.number()} * (saturate({drive}, 0.5) + 0.1 - {name})"
        elif form == "knob":
            name = self.declare("p", self.number())
            self.knobs.append(name)
            if self.chance(0.4):
                model.initial_assignments[name] = f"0.2 + {self.level(self.kind.has_feedback)}"
        elif form == "cubic" and self.kind is GENERAL:
            name = self.declare("y", 1.0)
            model.cubic_rules[name] = f"0.5 + {self.level()}"
        else:
            name = self.declare("a", 1.0)
            model.assignment_rules[name] = self.modulation()
        self.signals.append(name)

    def modulation(self):
        a, b, level = self.number(), self.number(), self.level()
        forms = [
            lambda: f"saturate({level}, {a})",
            lambda: f"(1 - hill({level}, {a}, {self.pick([2, 3, 4])}) / 2)",
            lambda: f"exp(-{a} * {level})",
            lambda: f"log(1.5 + {level})",
            lambda: f"(tanh({level} - {self.level()}) + 1.1)",
            lambda: f"({a} + {level}) ** -{b}",
            lambda: f"(1 + sin({3 * a} * time + {b}) / 1.1)",
        ]
        rough = [
            lambda: f"({a} if time > {self.moment()} else {b})",
            lambda: f"({a} if time >= {self.moment()} and not time > {self.moment()} else 0)",
            lambda: f"({a} if {level} > {self.number()} else {b})",
            lambda: f"min({level}, {a})",
            lambda: f"max(0, {a} - {level})",
            lambda: f"abs({level} - {a})",
            lambda: f"(1 + floor({a} * time)) / 3",
        ]
        if self.kind is GENERAL:
            rough += [self.delayed] * 2
        return self.pick(forms if self.kind.is_smooth else forms + rough)()

    def delayed(self):
        self.model.lag = self.model.lag or self.number(0.3, 1.5)
        name = self.pick(self.named("S"))
        unit = self.scale if self.model.species[name].is_amount else 1
        return f"saturate(delay({name}, {self.model.lag}), {unit})"

    def balanced_sides(self):
        species, reacting = self.model.species, self.named("S")
        sides = [
            side for n in (1, 2, 3) for side in itertools.combinations_with_replacement(reacting, n)
        ]
        pairs = [
            (left, right)
            for left, right in itertools.permutations(sides, 2)
            if sum(species[each].mass for each in left) == sum(species[each].mass for each in right)
            and len(left + right) <= self.pick([2, 3, 4])
        ]
        return [{name: side.count(name) for name in side} for side in self.pick(pairs)]

    def mass_action(self, constant, side):
        powers = (
            self.concentration(name) + (f" ** {n}" if n > 1 else "") for name, n in side.items()
        )
        return " * ".join([constant, *powers])

    def add_reaction(self):
        reactants, products = self.balanced_sides()
        if self.named("B") and self.chance(0.4):
            self.pick([reactants, products])[self.pick(self.named("B"))] = 1
        constant = self.pick(self.named("k"))
        reaction = Reaction(reactants, products, self.mass_action(constant, reactants), {})
        if self.chance(0.3):
            reaction.local_values[constant] = self.number()
        if self.chance(0.3):
            reaction.is_reversible = True
            reaction.law = f"({reaction.law} - {self.mass_action(str(self.number()), products)})"
        elif self.chance(0.4):
            reaction.law += f" * {self.modulation()}"
        if self.signals and self.chance(0.6):
            reaction.law += f" * {self.pick(self.signals)}"
        if self.chance(0.15):
            reaction.stoichiometry_id = f"n{len(self.model.reactions)}"
            reaction.law += f" / {reaction.stoichiometry_id}"
        reaction.law = f"{self.pick(self.named('c'))} * {reaction.law}"
        self.model.reactions[f"R{len(self.model.reactions)}"] = reaction

    def add_observers(self):
        model = self.model
        if self.kind.has_feedback and self.chance(0.4):
            flux = f"{self.pick([*model.reactions])} / {self.scale}"
            model.rate_rules[self.declare("z", 0.0)] = flux
        if self.kind is GENERAL and self.chance(0.3):
            model.assignment_rules[self.declare("z", 0.0)] = f"rateOf({self.pick(self.named('S'))})"

    def trigger(self):
        level = self.level(self.kind.has_feedback)
        forms = [
            f"time >= {self.number(0.1, DURATION)}",
            f"sin({self.number(2, 6)} * time) > {self.number(-0.9, 0.9)}",
            f"{level} > {self.number()}",
            f"{level} < {self.number()}",
            f"{level} > {self.number()} and time > {self.number()}",
            f"{level} < {self.number()} or cos({self.number(2, 6)} * time) < 0",
        ]
        return self.pick(forms + [event.trigger for event in self.model.events])

    def add_event(self, priority):
        model = self.model
        delay = self.pick([None, None, str(self.number(0.05, 1)), f"{self.number(0.1, 0.5)} * k0"])
        flags = [self.chance(0.5) for _ in range(3)]
        event = Event(self.trigger(), {}, delay, priority, *flags)
        free = [name for name in self.named("cBxp") if name not in model.assignment_rules]
        for name in self.source.sample(free, min(len(free), self.pick([1, 1, 2]))):
            if name[0] in "cB":
                event.assignments[name] = f"{name} * {self.number(0.7, 1.4)}"
            else:
                event.assignments[name] = f"0.2 + saturate({self.level(self.kind.has_feedback)}, 1)"
        if self.kind.has_feedback and self.chance(0.5):
            self.add_transfer(event)
        model.events.append(event)

    def add_transfer(self, event):
        """Turn some of one species into another."""
        masses, species = self.model.masses(), self.model.species
        giver, taker = self.source.sample(["S0", "S1"], 2)
        size = {
            name: "1" if species[name].is_amount else species[name].compartment
            for name in (giver, taker)
        }
        part = f"({giver} * {size[giver]} * {self.number(0.2, 0.8)})"
        if self.kind.molecules:
            part = f"floor{part}"
        event.uses_trigger_values = False
        event.assignments[giver] = f"{giver} - {part} / {size[giver]}"
        ratio = masses[giver] / masses[taker]
        event.assignments[taker] = f"{taker} + {ratio} * {part} / {size[taker]}"
