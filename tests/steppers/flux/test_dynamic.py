"""Flux balance with bounds that move."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy.optimize import linprog

import ecell
from ecell import Builder, ModelError, SimulationError


def overflow(supply, upkeep=0.0, capacity=2.0):
    """Substrate yields 3 E by respiration, up to its capacity, and 1 E by fermentation."""
    builder = Builder().species(S=0, E=0)
    builder.reaction("-> S", bounds=(0, supply), name="uptake")
    builder.reaction("S -> 3 E", bounds=(0, capacity), name="respire")
    builder.reaction("S -> E", bounds=(0, math.inf), name="ferment")
    builder.reaction("E ->", bounds=(upkeep, math.inf), name="upkeep")
    return builder.reaction("E ->", bounds=(0, math.inf), name="grow").objective("grow")


def energy(supply, capacity=2.0):
    return supply + 2 * np.minimum(supply, capacity)


def batch(upkeep=0.0):
    builder = overflow("food", upkeep).ode("food", "-uptake", initial=8)
    return builder.ode("mass", "grow", initial=0)


def test_an_ode_follows_the_fluxes_through_a_change_of_basis():
    result = batch().build().simulate(5, select=["food", "mass", "ferment"], rtol=1e-10)
    time, food, switch = result.time, 8 * np.exp(-result.time), math.log(4)
    mass = 8 - food + 4 * np.minimum(time, switch) + 2 * np.maximum(2 - food, 0)
    assert_allclose(result.values.T, [food, mass, np.maximum(food - 2, 0)], rtol=1e-8, atol=1e-8)
    assert result.stats["linear_programs"] == 2


def test_the_default_outputs_leave_out_the_steady_metabolites():
    assert batch().build().simulate(1).columns == ["food", "mass"]


def test_infeasibility_is_located_and_stops_every_flux():
    builder = batch(upkeep=3).parameters(at=0).event("objective.Feasible == 0", {"at": "time"})
    select = ["at", "food", "uptake", "upkeep", "objective.Feasible"]
    result = builder.build().simulate(10, points=2, select=select, rtol=1e-10)
    assert result.values[-1] == approx([math.log(8), 1, 0, 0, 0], abs=1e-8)


@pytest.mark.parametrize("clock", ["time", "x"])
def test_feasibility_comes_back_at_a_located_time(clock):
    builder = overflow(f"1 + sin({clock})", upkeep=1.5).ode("x", 1, initial=0).parameters(at=0, n=0)
    builder.event("objective.Feasible == 1", {"at": "time", "n": "n + 1"})
    result = builder.build().simulate(300 * math.pi, points=2, select=["n", "at"])
    assert result.values[-1] == approx([150, 300 * math.pi - math.pi / 6], abs=1e-7)


def test_an_event_can_relax_the_demand_that_cannot_be_met():
    builder = batch("need").parameters(need=3).event("objective.Feasible == 0", {"need": 0})
    result = builder.build().simulate(5, select=["food", "objective.Feasible"], rtol=1e-10)
    assert_allclose(result["food"], 8 * np.exp(-result.time), rtol=1e-8)
    assert result["objective.Feasible"].all()


def test_a_short_pulse_in_a_bound_is_not_stepped_over():
    builder = overflow("piecewise(5, time > 70 and time < 70.001, 1)").ode(
        "x", "ferment", initial=0
    )
    assert builder.build().simulate(100, points=2)["x"][-1] == approx(0.003)


def test_bounds_that_start_equal_or_crossed_part_the_right_way():
    for start in (0, 1):
        result = overflow(f"time - {start}").build().simulate(5, select=["grow"])
        assert_allclose(result["grow"], energy(np.maximum(result.time - start, 0)), atol=1e-8)


@pytest.mark.parametrize("unit", [1e-15, 1, 1e9])
def test_bounds_that_move_together_along_an_edge_cost_no_more_solutions(unit):
    supply, capacity = f"{unit} * x", f"{unit} * (1 + time)"
    builder = overflow(supply, capacity=capacity).ode("x", 1, initial=1)
    result = builder.build().simulate(10, select=["grow"])
    assert_allclose(result["grow"], 3 * unit * (1 + result.time), rtol=1e-12)
    assert result.stats["linear_programs"] == 1


@pytest.mark.parametrize("seed", range(25))
def test_degenerate_random_networks_stay_optimal(seed):
    random = np.random.default_rng(seed)
    matrix = random.integers(-1, 2, (6, 14)) * (random.random((6, 14)) < 0.5)
    matrix[0, ~matrix.any(axis=0)] = 1
    waves = ["0", "1", "2", "1 + sin(time)", "1 + cos(2 * time)", "0.5 + sin(3 * time)"]
    lower, upper = random.choice([0, 0, 0, 1, 4], 14), random.choice([1, 2, 3, 3, 4, 4, 5], 14)
    weights = random.integers(0, 2, 14)
    builder = Builder().species({f"M{i}": 0 for i in range(6)})
    for j, column in enumerate(matrix.T):
        sides = (" + ".join(f"M{i}" for i in np.flatnonzero(column == s)) for s in (-1, 1))
        bounds = (f"-({waves[lower[j]]})", waves[upper[j]])
        builder.reaction(" -> ".join(sides), bounds=bounds, name=f"v{j}")
    model = builder.objective(" + ".join(f"{w} * v{j}" for j, w in enumerate(weights))).build()
    select = ["objective.Feasible", "objective", *(f"v{j}" for j in range(14))]
    result = model.simulate(7, points=30, select=select)

    assert result.stats["linear_programs"] < 200
    for t, (is_feasible, value, *fluxes) in zip(result.time, result.values, strict=True):
        now = np.array([0, 1, 2, 1 + math.sin(t), 1 + math.cos(2 * t), 0.5 + math.sin(3 * t)])
        bounds = np.column_stack([-now[lower], now[upper]])
        expected = linprog(-weights, A_eq=matrix, b_eq=np.zeros(6), bounds=bounds)
        assert is_feasible == expected.success
        if expected.success:
            assert value == approx(-expected.fun, abs=1e-7)
            assert_allclose(matrix @ fluxes, 0, atol=1e-7)
            assert_allclose(np.clip(fluxes, *bounds.T), fluxes, atol=1e-7)


def test_jumps_in_bounds_and_weights_take_effect_at_once():
    model = overflow("supply").parameters(supply=1).ode("mass", "grow", initial=0)
    model = model.event("time >= 1", {"supply": 4}).build()
    model.run(2)
    model["supply"] = 3
    model.run(1)
    assert model["mass"] == approx(3 + 8 + 7)
    builder = ecell.Builder(model).parameters(w=1).objective("w * grow")
    result = builder.event("time >= 4", {"w": -1}).build().simulate(2)
    assert result["mass"][-1] == approx(18 + 7)


def enzyme_model():
    builder = overflow("enzyme").species(enzyme=0).ode("mass", "grow", initial=0)
    builder.reaction("-> enzyme", 2).reaction("enzyme ->", 1)
    return builder.build(method="ssa", seed=1)


def test_bounds_follow_stochastic_reactions():
    result = enzyme_model().simulate(50, points=501, select=["enzyme", "grow"])
    assert result["enzyme"].max() > 3
    assert_allclose(result["grow"], energy(result["enzyme"]), atol=1e-12)


def test_an_ensemble_is_the_same_on_any_number_of_threads():
    one, four = (enzyme_model().ensemble(5, runs=64, threads=n) for n in (1, 4))
    assert_array_equal(one.values, four.values)
    assert not one.errors and one["mass"][:, -1].std() > 0


def test_copies_and_divided_runs_give_the_same_bits():
    whole, parts = batch(upkeep=3).build(), batch(upkeep=3).build()
    whole.run(4)
    for _ in range(16):
        parts = parts.copy()
        parts.run(0.25)
    assert (parts["food"], parts["mass"]) == (whole["food"], whole["mass"])


@pytest.mark.parametrize("name", ["batch.eml", "batch.xml"])
def test_a_model_survives_being_saved(tmp_path, name):
    model = batch(upkeep=3).build()
    model.save(tmp_path / name)
    assert_allclose(ecell.load(tmp_path / name).simulate(4).values, model.simulate(4).values)


def test_sbml_cannot_say_feasible(tmp_path):
    model = batch().event("objective.Feasible == 0", {"food": 8}).build()
    with pytest.raises(ModelError, match="Feasible"):
        model.save(tmp_path / "batch.xml")


def test_an_initial_assignment_cannot_read_a_flux():
    with pytest.raises(ModelError, match="initial value"):
        batch().parameters(first="grow").build()


def test_sliding_along_the_edge_of_feasibility_is_an_error():
    builder = overflow("food", upkeep=3).ode("food", "0.5 - uptake", initial=2)
    with pytest.raises(SimulationError, match="as soon as the fluxes stop") as caught:
        builder.build().simulate(10)
    assert caught.value.time == approx(math.log(3), rel=1e-4)


@pytest.mark.parametrize(
    ("supply", "message"),
    [("sqrt(2 - time)", "upper bound is NaN"), ("piecewise(1, time < 2, INF)", "stay finite")],
)
def test_a_bound_that_stops_being_a_number_ends_the_run_there(supply, message):
    with pytest.raises(SimulationError, match=message) as caught:
        overflow(supply).build().simulate(5)
    assert (caught.value.time, caught.value.entity) == (approx(2), "Process:/:uptake")


@pytest.mark.parametrize(
    ("supply", "message"), [("1 + grow", "cycle"), ("objective.Feasible", "reads Feasible")]
)
def test_a_bound_cannot_read_the_solution(supply, message):
    with pytest.raises(ModelError, match=message):
        overflow(supply).build().simulate(1)


def test_e_coli_core_grows_on_glucose_until_it_cannot_pay_its_upkeep(outside_data):
    builder = Builder(ecell.load(outside_data("e_coli_core.xml")))
    builder.ode("biomass", "obj * biomass", initial=0.1)
    builder.ode("glucose", "R_EX_glc__D_e * biomass", initial=10)
    model = builder.bounds("R_EX_glc__D_e", lower="-10 * glucose / (5 + glucose)").build()
    result = model.simulate(12)
    assert result.columns == ["biomass", "glucose"]
    # Respiration makes 17.5 ATP of one glucose in this network, and upkeep takes 8.39.
    least_uptake = 8.39 / 17.5
    assert result["glucose"][-1] == approx(5 * least_uptake / (10 - least_uptake), rel=1e-7)


def test_a_delay_remembers_the_fluxes():
    builder = overflow("time").ode("x", "delay(grow, 1)", initial=0)
    result = builder.build().simulate(5, points=2, select=["x"], rtol=1e-9)
    assert result["x"][-1] == approx(6 + 14)


def test_a_declared_stepper_runs_the_balance_and_nothing_else():
    builder = batch().stepper("metabolism", "FluxBalanceStepper")
    assert builder.build().simulate(1).stats["methods"]["metabolism"] == "simplex"
    with pytest.raises(ModelError, match="only reactions that have flux bounds"):
        builder.species(X=1).reaction("X ->", 1, stepper="metabolism").build().simulate(1)
