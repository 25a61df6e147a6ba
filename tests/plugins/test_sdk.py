"""Each kind of class that the SDK offers does what its equations say."""

import math
import pickle
from functools import partial

import numpy as np
import pytest
from checkpointing import assert_goes_on
from numpy.testing import assert_allclose, assert_array_equal

import ecell

CLOCK = {"stepper": "DiscreteTimeStepper", "settings": "StepInterval 1;"}
X = 2.5


@pytest.fixture
def load(cell, sdk_plugins):
    return partial(cell, sdk_plugins)


def assert_moments(values, mean, variance):
    """Allow 4 standard errors on each."""
    fourth = np.mean((values - values.mean()) ** 4)
    assert abs(values.mean() - mean) < 4 * math.sqrt(variance / len(values))
    assert abs(values.var() - variance) < 4 * math.sqrt((fourth - variance**2) / len(values))


def test_a_formula_has_a_rate_and_a_propensity(load, process):
    model = load(process("PairingProcess", x=-2, k=0.5), x=3)
    result = model.simulate(4)
    assert_allclose(result["x"], 3 / (1 + 3 * result.time), rtol=1e-7)
    # The last molecule has no partner, though the rate would still be positive.
    assert model.simulate(100, method="ssa")["x"][-1] == 1


def test_a_formula_has_exact_sensitivities(load, process):
    model = load(process("PairingProcess", x=-2, k=0.5), x=3)
    result = model.simulate(4, select=["x"], sensitivities=["Process:/:p:k"])
    exact = -18 * result.time / (1 + 3 * result.time) ** 2
    assert_allclose(result.sensitivities[:, 0, 0], exact, rtol=1e-6, atol=1e-9)


FORMULAS = [
    -X + 3 / X - 1,
    math.sqrt(X) + math.exp(X) * math.log(10),
    math.sin(X) + 2 * math.cos(X) + 3 * math.tan(X) + 4 * math.tanh(X),
    2 + 30 + 250 + 1 - X,
    2 + 4 + 16,
    2,
    math.atan(X) + 7,
    X / 2 + 2,
    X**3,
    X**2 - 2 * X + 0.25,
]


@pytest.mark.parametrize(("which", "expected"), list(enumerate(FORMULAS)))
def test_the_functions_of_a_formula(load, process, which, expected):
    text = process("FormulaProcess", y=1, Which=which, Text='"x.Value^3"', Terms="1 -2 0.25")
    assert load(text, x=X).simulate(7)["y"][-1] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("properties", "complaint"),
    [
        ({"Text": '"nothing + 1"'}, "nothing"),
        ({"Text": '"1"', "Terms": "1 two"}, "'two' is not a number"),
    ],
)
def test_a_mistake_in_a_formula_names_the_process(load, process, properties, complaint):
    with pytest.raises(ecell.ModelError, match=complaint) as caught:
        load(process("FormulaProcess", y=1, **properties))
    assert caught.value.entity == "Process:/:p"


@pytest.mark.parametrize("class_name", ["StatedRootProcess", "OpaqueRootProcess"])
def test_an_equation_is_solved(load, process, class_name):
    members = process("ConstantFluxProcess", x=1, k=1, name="growth") + process(class_name, y=1)
    result = load(members, "DAEStepper", x=1, y=2).simulate(7)
    assert_allclose(result["y"], np.cbrt(1 + result.time), rtol=1e-6)


def test_an_opaque_flux_follows_its_properties(load, process):
    model = load(process("OpaqueDecayProcess", x=-1, y=1, k=0.5), x=10)
    model.run(1)
    model["Process:/:p:k"] = 2
    model.run(1)
    assert model["x"] == pytest.approx(10 * math.exp(-2.5), rel=1e-7)
    assert model["Process:/:p:Activity"] == pytest.approx(2 * model["x"])


def test_an_opaque_flux_on_a_stochastic_stepper_is_sampled(load, process):
    model = load(process("OpaqueDecayProcess", x=-1, y=1), "DiscreteEventStepper", x=20, rtol=None)
    left = model.ensemble(1, points=2, runs=500, select=["x"]).values[:, -1, 0]
    assert_array_equal(left, left.round())
    assert_moments(left, 20 / math.e, 20 / math.e * (1 - 1 / math.e))


def test_a_propensity_of_time_gives_a_poisson_count(load, process):
    model = load(process("AgeingProcess", y=1, k=2), rtol=None)
    assert_moments(model.ensemble(3, points=2, runs=1000, select=["y"]).values[:, -1, 0], 9, 9)


def test_an_exception_names_the_process_and_leaves_the_model_usable(load, process):
    model = load(process("FailingProcess", x=1, k=2))
    with pytest.raises(ecell.SimulationError, match="the table ends here") as caught:
        model.run(5)
    assert caught.value.entity == "Process:/:p" and model.time < 2 + 1e-6
    model["Process:/:p:k"] = 100
    model.run(5 - model.time)
    assert model["x"] == pytest.approx(5)


def test_a_missing_reference_is_named(load):
    with pytest.raises(ecell.Error, match="a reference named x") as caught:
        load("Process FailingProcess( p ) {}").run(1)
    assert caught.value.entity == "Process:/:p"


def test_an_opaque_process_is_refused_where_a_formula_is_needed(load, process, tmp_path):
    model = load(process("OpaqueDecayProcess", x=-1), x=1)
    with pytest.raises(ecell.ModelError, match="Process:/:p"):
        model.simulate(1, sensitivities=["x"])
    with pytest.raises(ecell.ModelError, match="Process:/:p"):
        model.save(tmp_path / "model.xml")


@pytest.mark.parametrize(
    "twin", [ecell.Model.copy, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_state_and_random_numbers_follow_a_copy(load, process, twin):
    model = load(process("DiaryProcess"), **CLOCK)
    whole = model.simulate(times=np.arange(7) + 0.5)
    assert_allclose(whole["y"], np.cumsum(whole["x"]))
    assert np.all((np.diff(whole["x"]) > 0) & (np.diff(whole["x"]) < 1))
    model.run(3.5)
    for each in (twin(model), model):
        each.run(3)
        assert each["y"] == whole["y"][-1]
    model.reset()
    model.run(2.5)
    assert model["y"] == whole["y"][2]


def test_each_run_of_an_ensemble_has_its_own_state(load, process):
    model = load(process("DiaryProcess"), **CLOCK)
    one, two = (model.ensemble(3.5, runs=400, select=["y"], threads=n).values for n in (1, 2))
    assert_array_equal(one, two)
    # y = 3 u1 + 2 u2 + u3
    assert_moments(one[:, -1, 0], 3, 14 / 12)


def test_a_class_that_cannot_be_copied_runs_and_says_so(load, process):
    model = load(process("UniqueProcess"), **CLOCK)
    assert model.simulate(3.5)["y"][-1] == 3
    model.run(2.5)
    assert model["y"] == 2
    for action in (model.copy, partial(pickle.dumps, model)):
        with pytest.raises(ecell.Error, match="Process:/:p"):
            action()


def test_a_stepper_plans_its_own_times(load, process):
    decay = process("MassActionFluxProcess", x=-1, k=1)
    model = load(decay, "MidpointStepper", "StepInterval 0.125; Growth 2;", x=1)
    model.run(0.5)
    model = model.copy()
    model.run(0.5)
    assert model["x"] == pytest.approx(math.prod(1 - h + h * h / 2 for h in (0.125, 0.25, 0.5)))


HILL = """Process HillProcess( p ) { Vmax 3; K 1e-24; n 2.5;
                                     VariableReferenceList [ A :.:x 0 ] [ _ :.:y 1 ]; }"""


def test_the_hill_sample(load):
    model = load(HILL, x=4)
    odds = (4 / 2 / 6.0221367e23 / 1e-24) ** 2.5
    assert model.simulate(5)["y"][-1] == pytest.approx(5 * 3 * odds / (1 + odds))
    assert "half the limiting rate" in str(model.properties("p"))
    with pytest.raises(ecell.ModelError, match="out of range"):
        model["Process:/:p:K"] = 0


def test_the_division_sample(load, process):
    members = process("ConstantFluxProcess", x=1, k=1, name="growth", StepperID="ode")
    members += """Process DivisionProcess( p ) { Increment 1.9;
                      VariableReferenceList [ size :.:x ] [ _ :.:y ]; }"""
    model = load(members, x=10, y=64, **CLOCK)
    model.run(6.5)
    # It divides every other second, and each division halves the birth size's distance from 2.
    assert model["Process:/:p:Generation"] == 3 and model["y"] == 8
    assert model["Process:/:p:BirthSize"] == pytest.approx(2 + 8 / 2**3)
    with pytest.raises(ecell.ModelError, match="Generation"):
        model["Process:/:p:Generation"] = 0


@pytest.mark.parametrize("method", [None, "ssa"])
def test_the_burst_sample(load, method):
    members = """Process BurstProcess( p ) { k 1.5; b 4;
                     VariableReferenceList [ G :.:x 0 ] [ _ :.:y 1 ]; }"""
    model = load(members, "DiscreteEventStepper", x=2, rtol=None)
    runs = model.ensemble(2, points=2, runs=1000, select=["y"], method=method)
    # A Poisson number of bursts, 6 on average, whose sizes have the second moment b (1 + 2 b).
    assert_moments(runs.values[:, -1, 0], 6 * 4, 6 * 4 * 9)


def test_a_stored_stepper_goes_on_bit_for_bit(load, process):
    members = process("ConstantFluxProcess", x=1, k=1000, name="birth")
    model = load(members + process("MassActionFluxProcess", x=-1, k=1), x=1000)
    model.configure(method="langevin", step=0.05)
    assert assert_goes_on(model, 3, 3)["steps"] > 50


def test_the_langevin_sample(load, process):
    members = process("ConstantFluxProcess", x=1, k=1000, name="birth")
    model = load(members + process("MassActionFluxProcess", x=-1, k=1), x=1000)
    h = 0.05
    runs = model.ensemble(8, points=2, runs=1000, select=["x"], method="langevin", step=h)
    # The stationary variance v of the scheme solves v = (1 - h)^2 v + 2000 h.
    assert_moments(runs.values[:, -1, 0], 1000, 2000 / (2 - h))
