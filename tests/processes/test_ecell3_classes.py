"""The classes that only E-Cell 3 models use."""

import math

import numpy as np
import pytest
from pytest import approx

from ecell import Builder, ModelError

N_A = 6.0221367e23


def model_of(values, stepper="ODEStepper", **properties):
    return Builder().species(values).stepper("own", stepper, **properties).build()


def add(model, class_name, name, references, **properties):
    listed = [[alias, f":.:{target}", n] for alias, target, n in references]
    model.create(class_name, f"Process:/:{name}", VariableReferenceList=listed, **properties)


def test_ping_pong():
    model = model_of({"A": 2 * N_A, "B": 3 * N_A, "P": N_A, "Q": 4 * N_A, "E": 10})
    references = [("S0", "A", -1), ("S1", "B", -1), ("P0", "P", 1), ("P1", "Q", 1), ("C0", "E", 0)]
    constants = {"KmS0": 2, "KmS1": 3, "KmP0": 5, "KmP1": 7, "KiS0": 4, "KiP1": 8}
    add(model, "PingPongBiBiFluxProcess", "R", references, KcF=6, KcR=1.5, Keq=2, **constants)
    denominator = 1.5 * (6 + 6 + 6 + 3) + 3 * (7 + 20 + 4 + 3.5)
    assert model["R"] == approx(6 * 1.5 * 10 * (6 - 2) / denominator)


@pytest.mark.parametrize("stepper", ["ESSYNSStepper", "DiscreteTimeStepper", "ODEStepper"])
@pytest.mark.parametrize(
    ("class_name", "matrix"),
    [
        ("SSystemProcess", {"SSystemMatrix": [[0, 0, 0, 1, 2, 0], [3, 1, 0, 0, 0, 0]]}),
        ("GMAProcess", {"GMASystemMatrix": [[-1, 0, [2, 0], [0, 0]], [1, 2, [1, 0], [1, 0]]]}),
    ],
)
def test_power_laws_take_their_rows_in_sorted_order(class_name, matrix, stepper):
    # A' = -A^2 and B' = 3 A.
    model = model_of({"A": 1, "B": 1}, stepper)
    add(model, class_name, "R", [("P0", "B", 1), ("P1", "A", 1)], StepperID="own", **matrix)
    model.run(3)
    assert (model["A"], model["B"]) == approx((1 / 4, 1 + 3 * math.log(4)), rel=1e-5)


def test_a_matrix_of_the_wrong_size_is_refused():
    with pytest.raises(ModelError, match="a row has 3 items, not 4"):
        add(model_of({"A": 1}), "SSystemProcess", "R", [("_", "A", 1)], SSystemMatrix=[[1, 2, 3]])


def test_an_expression_event_assigns_in_turn_at_each_crossing():
    model = model_of({"A": 0, "B": 0})
    assignments = [["A", "A.Value + 1"], ["B", "A.NumberConc * 10"]]
    references = [("A", "A", 1), ("B", "B", 2)]
    add(
        model,
        "ExpressionEventProcess",
        "E",
        references,
        Trigger="gt(cos(<t>), 0)",
        Delay="1",
        EventAssignmentList=assignments,
    )
    result = model.simulate(times=[0.9, 1, 10], select=["A", "B"])
    assert result.values.tolist() == [[0, 0], [1, 20], [2, 40]]


def distribution(inflows, reactions, irreversible=()):
    """Return a model whose Variables gain `inflows`, with one QuasiDynamicFluxProcess a column."""
    names = [f"x{i}" for i in range(len(inflows))]
    model = model_of(dict.fromkeys(names, 0), "FluxDistributionStepper")
    for name, inflow in zip(names, inflows, strict=True):
        add(model, "ExpressionFluxProcess", f"in_{name}", [("_", name, 1)], Expression=str(inflow))
    for j, column in enumerate(reactions):
        references = [("_", name, float(n)) for name, n in zip(names, column, strict=True)]
        add(
            model,
            "QuasiDynamicFluxProcess",
            f"v{j}",
            references,
            StepperID="own",
            Irreversible=int(j in irreversible),
        )
    return model


@pytest.mark.parametrize("seed", range(12))
def test_flux_distribution_is_the_pseudo_inverse_without_negative_irreversible_fluxes(seed):
    random = np.random.default_rng(seed)
    stoichiometry = random.integers(-1, 2, size=(3 + seed % 3, 5)).astype(float)
    stoichiometry[:, 4] = stoichiometry[:, 0] - stoichiometry[:, 1]
    inflows = random.normal(size=len(stoichiometry))
    irreversible = [1, 2, 4][: seed % 4]
    model = distribution(inflows, stoichiometry.T, irreversible)
    while True:
        fluxes = -np.linalg.pinv(stoichiometry, 1e-9) @ inflows
        negative = [j for j in irreversible if fluxes[j] < -1e-12]
        if not negative:
            break
        stoichiometry[:, negative] = 0
    assert [model[f"v{j}"] for j in range(5)] == approx(fluxes, abs=1e-9)


def test_an_irreversible_flux_stops_when_its_inflow_turns():
    model = distribution(["cos(<t>)"], [[-1]], irreversible=[0])
    assert model.simulate(times=[1.5, 3], select="x0")["x0"] == approx(
        [0, math.sin(3) - 1], abs=1e-5
    )


def test_an_assignment_on_an_ode_stepper_overrules_a_reaction():
    model = model_of({"A": 0, "B": 0})
    add(model, "ExpressionAssignmentProcess", "hold", [("A", "A", 1)], Expression="5")
    add(model, "MassActionFluxProcess", "R", [("_", "A", -1), ("_", "B", 1)], k=1)
    model.run(2)
    assert (model["A"], model["B"]) == approx((5, 10))


def test_a_size_of_zero_is_an_error_only_where_a_concentration_needs_it():
    model = model_of({"A": 8})
    model.create("Variable", "Variable:/:SIZE", Value=0)
    add(model, "DecayFluxProcess", "decay", [("S0", "A", -1)], T=1)
    assert model.simulate(1, select="A")["A"][-1] == approx(4, rel=1e-5)
    with pytest.raises(ModelError, match="SIZE is 0"):
        add(model, "MassActionFluxProcess", "R", [("_", "A", -1)], k=1)


def test_rng_seed_fixes_the_run():
    def course(seed):
        model = model_of({"A": 1000}, "NRStepper", RngSeed=seed)
        add(model, "TauLeapProcess", "R", [("_", "A", -1)], k=1, StepperID="own")
        return list(model.simulate(1, select="A")["A"])

    assert course("7") == course("7") != course("8")
    assert course("TIME") != course("TIME")


def test_a_tuning_property_changes_nothing():
    def final(**properties):
        builder = Builder().stepper("default", "ODEStepper", **properties)
        return builder.ode("x", "-x", initial=1).build().simulate(1)["x"][-1]

    assert final(Uround=1e-3, isStiff=0, MaxIterationNumber=1, NextTime=5) == final()
