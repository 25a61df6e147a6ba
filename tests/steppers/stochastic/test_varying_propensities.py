"""Propensities that change between jumps. Births at a rate a(t) are Poisson about its integral."""

import math

import pytest
from master_equation import assert_binomial, assert_poisson, final_values

import ecell

pytestmark = pytest.mark.parametrize("method", ["direct", "nrm", "rssa", "tau"])


def births(rate):
    return ecell.Builder().species(X=0).reaction("-> X", rate=rate, name="birth")


@pytest.mark.parametrize(
    ("rate", "duration", "integral"),
    [
        ("time", 6, 18),
        ("2 * (1 + sin(5 * time))", 3, 6 + 0.4 * (1 - math.cos(15))),
        ("piecewise(5e6, time > 2 && time < 2.000001, 0)", 10, 5),
        ("time * time - 2 * time + 1", 4, 28 / 3),
        ("9 * exp(-time)", 1e6, 9),
        ("1e3 * exp(-1e4 * (time - 50)^2)", 100, 10 * math.sqrt(math.pi)),
        ("1 / sqrt(abs(time * time - 2))", 2, math.pi / 2 + math.acosh(math.sqrt(2))),
        ("floor(time)", 4.5, 8),
        ("3 * (1 + time) / (1 + 2 * time - time)", 2, 6),
    ],
)
def test_births_follow_the_integral_of_their_rate(method, rate, duration, integral):
    model = births(rate).build(method=method)
    assert_poisson(final_values(model, duration, "X", runs=1500), integral)


def test_deaths_follow_their_integrated_hazard(method):
    model = ecell.Builder().species(X=30).reaction("X ->", "time").build(method=method)
    assert_binomial(final_values(model, 1.2, "X"), 30, math.exp(-0.72))


def test_a_bound_chosen_while_the_reactant_was_absent_still_holds(method):
    builder = ecell.Builder().species(A=20, B=0, C=0).reaction("A -> B", 1)
    model = builder.reaction("B -> C", "1 / (1 + time)").build(method=method)
    # A molecule that turns into B at s is still B at 3 with probability (1 + s) / 4.
    assert_binomial(final_values(model, 3, "B"), 20, (2 - 5 * math.exp(-3)) / 4)


def test_births_follow_a_flow_that_decays_into_its_own_noise(method):
    model = births("10 * u + u^1.5").ode("u", "-u", initial=1).build(method=method)
    assert_poisson(final_values(model, 200, "X", runs=1500), 10 + 2 / 3)


def test_a_growing_volume_slows_a_reaction_of_second_order(method):
    builder = ecell.Builder().compartment("V", 1).species(A=25, E=2, compartment="V")
    model = builder.ode("V", "V").reaction("A + E -> E", 0.5).build(method=method)
    assert_binomial(final_values(model, 2, "A"), 25, math.exp(-(1 - math.exp(-2))))


def test_births_follow_the_past_of_a_count(method):
    model = births("4 * delay(G, 1)").species(G=1).reaction("G ->", 1).build(method=method)
    sample = final_values(model, 30, "X")
    # X is Poisson about 4 (1 + T), with T exponential: mean 8, variance 8 + 16.
    assert abs(sample.mean() - 8) < 4 * math.sqrt(24 / len(sample))


def test_a_jump_takes_from_an_amount_that_a_flow_fills(method):
    builder = ecell.Builder().species(A=0, N=0).reaction("-> A", 1, name="fill")
    model = builder.reaction("A -> N", rate=1e6, name="take").build(assign={"take": method})
    result = model.simulate(10.5, 2, select=["A", "N"], seed=1)
    assert list(result.values[-1]) == pytest.approx([0.5, 10])


@pytest.mark.parametrize("rate", ["max(0, -time)", "piecewise(1, time - floor(time) > 2, 0)"])
def test_a_propensity_that_stays_zero_for_ever_does_not_hang(method, rate):
    assert births(rate).build(method=method).simulate(5000, 3)["X"][-1] == 0


@pytest.mark.parametrize(
    ("rate", "when"),
    [("2 - time", 2), ("1e-2 * sin(time)", math.pi), ("1 + sqrt(3 - time)", 3), ("1 / time", 0)],
)
def test_a_propensity_that_turns_invalid_is_an_error_then_and_not_before(method, rate, when):
    model = births(rate).build(method=method, seed=1)
    if when:
        model.simulate(0.99 * when)
    with pytest.raises(ecell.SimulationError, match="birth") as caught:
        model.simulate(100)
    assert caught.value.time == pytest.approx(when, abs=1e-9)
