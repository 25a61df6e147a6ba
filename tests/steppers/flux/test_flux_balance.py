"""One linear program, through Model.flux_balance."""

import logging
import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import ecell
from ecell import Builder, ModelError


def chain(supply=10.0, demand=0.0):
    """Makes 1 B of 2 A."""
    builder = Builder().species(A=0, B=0).parameters(supply=supply, demand=demand)
    builder.reaction("-> A", bounds=(0, "supply"), name="uptake")
    builder.reaction("2 A -> B", bounds=(0, math.inf), name="join")
    return builder.reaction("B ->", bounds=("demand", math.inf), name="export")


def test_the_result_has_each_reaction_and_the_objective():
    model = chain().objective("3 * export + 1", name="gain").build()
    assert model.flux_balance() == {"uptake": 10, "join": 5, "export": 5, "gain": 16}
    assert (model["join"], model["gain"], model["gain.Feasible"], model.time) == (5, 16, 1, 0)


def test_an_objective_can_be_minimised():
    assert chain(demand=2).objective("uptake", maximize=False).build().flux_balance()["uptake"] == 4


def test_it_takes_the_bounds_as_they_stand():
    model = chain().objective("export").build()
    for supply in (4, 1e-20, 3e15, 0):
        model["supply"] = supply
        assert model.flux_balance()["export"] == supply / 2


@pytest.mark.parametrize("unit", [1e-18, 1, 1e12])
@pytest.mark.parametrize(("supply", "demand"), [(10, 5.0001), (-1, 0), (10, math.inf)])
def test_an_infeasible_problem_gives_nan(supply, demand, unit):
    model = chain(supply * unit, demand * unit).objective("export").build()
    assert all(map(math.isnan, model.flux_balance().values()))
    assert (model["export"], model["objective.Feasible"]) == (0, 0)


def test_a_species_on_both_sides_counts_by_its_net_change():
    builder = chain().reaction("A + B -> 3 B", bounds=(0, 1), name="copy")
    assert builder.objective("export").build().flux_balance()["export"] == approx(6.5)


def test_reactions_need_no_metabolite_to_balance():
    builder = Builder().species(X=0, boundary=True).reaction("X ->", bounds=(-1, 2), name="v")
    assert builder.objective("-v").build().flux_balance() == {"v": -1, "objective": 1}


@pytest.mark.parametrize(
    ("builder", "message"),
    [
        (chain(math.inf).objective("export"), "(?s)objective.*unbounded"),
        (chain(math.nan).objective("export"), "(?s)uptake.*upper bound is NaN"),
        (chain().objective("NaN * export"), "(?s)export.*weight"),
        (chain(), "no objective"),
    ],
)
def test_a_problem_with_no_answer_is_refused_and_can_still_be_read(builder, message):
    model = builder.build()
    assert model["demand"] == 0
    with pytest.raises(ModelError, match=message):
        model.flux_balance()
    with pytest.raises(ModelError, match=message):
        model.simulate(1)


def test_a_model_with_rate_laws_alone_is_refused():
    with pytest.raises(ModelError, match="no reactions for flux balance"):
        Builder().species(A=1).reaction("A ->", 1).build().flux_balance()


@pytest.mark.parametrize(
    ("objective", "message"),
    [("export * join", "not linear"), ("time * export", "weight changes continuously")],
)
def test_an_objective_that_is_no_fixed_weighted_sum_is_refused(objective, message):
    with pytest.raises(ModelError, match=message):
        chain().objective(objective).build().simulate(1)


def test_a_time_course_of_bounds_alone_gives_the_fluxes_and_says_so(caplog):
    model = chain().objective("export").build()
    model.flux_balance()
    assert not caplog.records
    with caplog.at_level(logging.WARNING, "ecell"):
        result = model.simulate(5, points=3)
    assert result.columns == model.outputs == ["uptake", "join", "export", "objective"]
    assert result.values.tolist() == [[10, 5, 5, 5]] * 3
    assert "nothing in this model changes with time" in caplog.text


@pytest.mark.parametrize("seed", range(40))
def test_random_problems_agree_with_highs(seed):
    random = np.random.default_rng(seed)
    matrix = random.integers(-2, 3, (5, 10)) * (random.random((5, 10)) < 0.5)
    matrix[0, ~matrix.any(axis=0)] = 1
    lower = random.choice([-math.inf, -3, 0, 0, 0, 1], 10)
    upper = random.choice([1, 2, 5, math.inf, math.inf], 10)
    weights = random.integers(-1, 3, 10)
    builder = Builder().species({f"M{i}": 0 for i in range(5)})
    for j, column in enumerate(matrix.T):
        sides = (
            " + ".join(f"{n} M{i}" for i, n in enumerate(s * column) if n > 0) for s in (-1, 1)
        )
        builder.reaction(" -> ".join(sides), bounds=(lower[j], upper[j]), name=f"v{j}")
    model = builder.objective(" + ".join(f"{w} * v{j}" for j, w in enumerate(weights))).build()

    bounds = np.column_stack([lower, upper])
    expected = linprog(-weights, A_eq=matrix, b_eq=np.zeros(5), bounds=bounds)
    if expected.status == 3:
        with pytest.raises(ModelError, match="unbounded"):
            model.flux_balance()
    else:
        optimum = -expected.fun if expected.success else math.nan
        assert model.flux_balance()["objective"] == approx(optimum, abs=1e-9, nan_ok=True)


def test_e_coli_core_has_its_published_optimum(outside_data, capfd):
    fluxes = ecell.load(outside_data("e_coli_core.xml")).flux_balance()
    assert len(fluxes) == 96 and fluxes["obj"] == approx(0.8739215069684301, rel=1e-12)
    assert capfd.readouterr() == ("", "")
