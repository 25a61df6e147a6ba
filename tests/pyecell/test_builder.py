"""Each thing that the builder can say, against its closed form."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import ecell
from ecell import Builder


def assert_follows(builder, name, exact, duration=2):
    result = builder.build(rtol=1e-9).simulate(duration, points=8, select=[name])
    assert_allclose(result[name], exact(result.time), rtol=1e-6, atol=1e-8)


def test_a_bimolecular_reaction_follows_mass_action():
    builder = Builder().species(A=4, B=4, C=0).parameters(k=0.5).reaction("A + B -> C", "k")
    assert_follows(builder, "C", lambda t: 4 - 4 / (1 + 2 * t))
    assert builder.build().outputs == ["A", "B", "C"]


@pytest.mark.parametrize("equation", ["2 A -> B", "2A -> B", "A + A -> B", "2*A->B"])
def test_a_constant_applies_to_concentrations(equation):
    builder = Builder().compartment("cell", 4).species({"[A]": 3}, B=0, compartment="cell")
    assert_follows(builder.reaction(equation, 0.5), "[A]", lambda t: 3 / (1 + 3 * t))
    assert builder.build().outputs == ["[A]", "B"]


def test_compartments_nest_and_reactions_cross_them():
    builder = Builder().compartment("cell", 4).compartment("nucleus", "cell / 8", inside="cell")
    builder.species(A=0, compartment="cell").species(N=0, compartment="nucleus")
    builder.reaction("-> A", 0.5).reaction("A -> N", rate="[A] * cell")
    assert_follows(builder, "[N]", lambda t: 4 * (t - 1 + np.exp(-t)))


def test_a_catalyst_and_a_boundary_species_are_not_used_up():
    builder = Builder().species(E=2, P=0).species(S=3, boundary=True)
    assert_follows(builder.reaction("S + E -> 0.5 P + E", 1), "P", lambda t: 3 * t)


@pytest.mark.parametrize("law", [{"k": (2, 1)}, {"rate": "2 * A - B"}])
def test_a_reversible_reaction_relaxes_to_equilibrium(law):
    builder = Builder().species(A=3, B=0).reaction("A <-> B", **law)
    assert_follows(builder, "A", lambda t: 1 + 2 * np.exp(-3 * t))


def test_one_molecule_cannot_dimerise():
    builder = Builder().species(A=1, B=0).reaction("2 A <-> B", (100, 1), name="pair")
    model = builder.build(method="ssa", seed=1)
    assert "pair_forward" in model and "pair_reverse" in model
    assert model.simulate(10)["B"].max() == 0


def test_a_fast_reaction_stays_at_equilibrium():
    builder = Builder().species(A=3, B=0).reaction("A <-> B", (2, 1), fast=True)
    assert_follows(builder.reaction("B ->", 1.5), "B", lambda t: 2 * np.exp(-t))


def test_plain_odes_and_rules():
    builder = Builder().ode("x", "v", initial=1).ode("v", "-w^2 * x", initial=0).parameters(w=3)
    builder.rule("y", "x + t + time")
    assert_follows(builder, "y", lambda t: np.cos(3 * t) + 2 * t)
    assert builder.build().outputs == ["x", "v", "y"]


def test_an_expression_reads_the_rate_of_a_reaction():
    builder = Builder().species(A=1).reaction("A ->", 2, name="loss").ode("x", "loss", initial=0)
    assert_follows(builder, "x", lambda t: 1 - np.exp(-2 * t))


def test_an_initial_expression_follows_its_parameters():
    model = Builder().parameters(n=2).species(A="10 * n").build()
    model["n"] = 3
    assert model["A"] == 30


def test_an_algebraic_equation_determines_its_unknown():
    builder = Builder().ode("x", "-y", initial=1).parameters(y=0.5).algebraic("y", "y^3 = 8 * x^3")
    assert_follows(builder, "y", lambda t: 2 * np.exp(-2 * t))


def test_a_delay_reads_the_past():
    builder = Builder().ode("x", "-delay(x, 1)", initial=1)
    assert_follows(builder, "x", lambda t: 1 - t + np.maximum(t - 1, 0) ** 2 / 2)


def test_an_event_assigns_after_its_delay():
    builder = Builder().ode("x", 1, initial=0).parameters(seen=0)
    builder.event("x >= 0.5 and seen == 0", {"seen": "x", "x": 0}, delay=0.25)
    assert_follows(builder, "seen", lambda t: 0.5 * (t > 0.75))
    assert_follows(builder, "x", lambda t: t - 0.75 * (t > 0.75))


def test_processes_go_to_the_steppers_that_they_name():
    builder = Builder().species(X=0).parameters(ticks=0)
    builder.stepper("genes", "DiscreteEventStepper").reaction("-> X", 50, stepper="genes")
    builder.stepper("clock", "DiscreteTimeStepper", StepInterval=0.25)
    model = builder.assignment("ticks", "ticks + 1", stepper="clock").build(seed=1)
    model.run(1.1)
    assert model["ticks"] == 4 and model["X"] > 0 and model["X"].is_integer()


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1 * 4", 2),
        ("1e-1*.5 + 2.", 2.05),
        ("exp(1) + pi", math.e + math.pi),
        ("1 > 2 or 1 < 2 and not(3 < 2)", 1),
        ("and(1, 0) + max(1 < 2, 3 > 2)", 1),
        ("lambda * Name + e5", 7),
        (-math.inf, -math.inf),
        pytest.param(" + ".join(["Name"] * 10_000), 30_000, id="long"),
    ],
)
def test_expressions_have_their_ordinary_meaning(expression, value):
    builder = Builder().parameters({"lambda": 2}, Name=3, e5=1).rule("y", expression)
    assert builder.build()["y"] == approx(value)


def test_a_species_may_take_the_name_that_a_reaction_would_get():
    builder = Builder().reaction("R1 ->", 1).species(R1=1)
    assert_follows(builder, "R1", lambda t: np.exp(-t))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda b: b.reaction("A + B", 1), "arrow"),
        (lambda b: b.reaction("A -> B -> A", 1), "arrow"),
        (lambda b: b.reaction("->", 1), "no species"),
        (lambda b: b.reaction("A B -> A", 1), "'A B'"),
        (lambda b: b.reaction("A -> B"), "either"),
        (lambda b: b.reaction("A -> B", 1, rate="A"), "either"),
        (lambda b: b.reaction("A <-> B", 1), "pair"),
        (lambda b: b.reaction("A -> B", (1, 2)), "one constant"),
        (lambda b: b.reaction("A -> C", 1), "'C' in the reaction 'A -> C' is not declared"),
        (lambda b: b.reaction("A -> speed", 1), "must be a species"),
        (lambda b: b.reaction("A -> B", "sped"), "did you mean speed"),
        (lambda b: b.reaction("A -> B", rate="A *", name="bind"), "bind"),
        (lambda b: b.reaction("A -> B", 1, stepper="absent"), "absent"),
        (lambda b: b.rule("y", "0 < A < 1"), "chains"),
        (lambda b: b.rule("y", "not A > 1"), "brackets"),
        (lambda b: b.rule("y", "[speed]"), "must be a species"),
        (lambda b: b.rule("y", "z").rule("z", "y"), "cycle"),
        (lambda b: b.algebraic("A", "A + B"), "equals sign"),
        (lambda b: b.ode("x", 1), "not declared"),
        (lambda b: b.species(A=2), "twice"),
        (lambda b: b.species({"a b": 1}), "letters"),
        (lambda b: b.species(C=1, compartment="cell"), "no compartment"),
        (lambda b: b.parameters(pi=3), "meaning"),
        (lambda b: b.parameters(k=None), "number"),
        (lambda b: b.stepper("s", "ODESteper"), "ODEStepper"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(ecell.ModelError, match=message):
        mistake(Builder().species(A=1, B=1).parameters(speed=1)).build()
