"""Rules, initial values and rates of change."""

import math

import pytest
from pytest import approx

from ecell import Builder, ModelError


def test_rules_hold_in_any_order():
    builder = Builder().parameters(c=0, b=0).rule("a", "b + 1").rule("b", "2 * c").rule("c", "time")
    assert builder.build().simulate(3, select=["a"])["a"][-1] == 7


def test_a_chain_of_twenty_thousand_rules_needs_no_deep_stack():
    builder = Builder().ode("x0", "-x20000", initial=1)
    for i in range(20_000, 0, -1):
        builder.rule(f"x{i}", f"x{i - 1} * 1.0001" if i % 2 else f"x{i - 1} / 1.0001")
    result = builder.build().simulate(1, select=["x0"], method="radau")
    assert result["x0"][-1] == approx(1 / math.e, rel=1e-5)


def test_a_cycle_of_rules_names_its_members():
    with pytest.raises(ModelError, match=r"cycle.*:a.*:b.*:c"):
        Builder().rule("a", "b").rule("b", "c + 1").rule("c", "a").rule("d", "a").build()


def test_a_cycle_of_initial_values_names_its_members():
    with pytest.raises(ModelError, match=r":a and .*:b form a cycle"):
        Builder().parameters(a="b", b="a + 1").build()


def test_a_reaction_may_not_change_what_a_rule_determines():
    with pytest.raises(ModelError, match="R1 changes that too"):
        Builder().species(A=1).reaction("A ->", 1).rule("A", "time").build()


def test_setting_a_value_moves_the_initial_assignments_until_the_model_advances():
    model = Builder().parameters(k=1, twice="2 * k", more="twice + 1").build()
    model["k"] = 5
    assert model["more"] == 11
    model["twice"] = 0
    model["k"] = 6
    assert model["more"] == 1
    model.run(1)
    model["twice"] = 9
    assert model["more"] == 1


def test_a_concentration_that_was_set_holds_in_a_size_set_later():
    model = Builder().compartment("cell", 1).species(S=1, compartment="cell").build()
    model["[S]"] = 3
    model["cell"] = 2
    assert (model["S"], model["[S]"]) == (6, 3)


def test_a_rate_rule_on_a_concentration_holds_as_the_size_changes():
    builder = Builder().compartment("cell", 1).species({"[S]": 1}, compartment="cell")
    builder.ode("[S]", 1).rule("cell", "exp(time)")
    assert builder.build().simulate(2, select=["S"])["S"][-1] == approx(3 * math.exp(2))


def test_rate_of_follows_the_chain_rule():
    builder = Builder().compartment("cell", 2).species(S=8, compartment="cell").ode("cell", 1)
    builder.reaction("S ->", rate=3).rule("square", "S^2 + time")
    model = builder.rule("a", "rateOf([S])").rule("b", "rateOf(square)").build()
    assert (model["a"], model["b"], model["S.Velocity"]) == (-3 / 2 - 8 / 4, -47, -3)


def test_a_rate_that_needs_itself_is_a_cycle():
    with pytest.raises(ModelError, match=r"cycle.*rate of change of Variable:/:x"):
        Builder().ode("x", "1 + rateOf(x) / 2", initial=0).build()


def test_a_draw_in_a_rate_is_refused():
    with pytest.raises(ModelError, match="random number"):
        Builder().ode("x", "normal(0, 1)", initial=0).build()


@pytest.mark.parametrize(
    ("draw", "mean", "variance"),
    [
        ("normal(3, 2)", 3, 4),
        ("normal(0, 1, 0, INF)", math.sqrt(2 / math.pi), 1 - 2 / math.pi),
        ("normal(0, 1, 20, 30)", 20.04975, 0.04963**2),
        ("uniform(1, 3)", 2, 1 / 3),
        ("bernoulli(0.3)", 0.3, 0.21),
        ("binomial(1000, 0.5)", 500, 250),
        ("binomial(2, 0.5, 1, 2)", 4 / 3, 2 / 9),
        ("chisquare(3)", 3, 6),
        ("exponential(4)", 0.25, 1 / 16),
        ("exponential(1, 5, INF)", 6, 1),
        ("gamma(2, 3)", 6, 18),
        ("laplace(1, 2)", 1, 8),
        ("lognormal(0, 0.25)", math.exp(1 / 32), math.exp(1 / 8) - math.exp(1 / 16)),
        ("poisson(7)", 7, 7),
        ("rayleigh(2)", math.sqrt(2 * math.pi), 8 - 2 * math.pi),
        ("atan(cauchy(0, 1))", 0, math.pi**2 / 12),
        ("uniform(0, 1) - uniform(0, 1)", 0, 1 / 6),
    ],
)
def test_draws_have_their_moments(draw, mean, variance):
    count = 20_000
    model = Builder().parameters(x=draw).build()
    values = model.ensemble(times=[0], runs=count, seed=1, select=["x"]).values.ravel()
    assert values.mean() == approx(mean, abs=4 * math.sqrt(variance / count))
    # Four standard errors of the variance at a kurtosis of 9, the largest here.
    assert values.var() == approx(variance, rel=4 * math.sqrt(8 / count))
