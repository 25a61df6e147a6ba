"""The exact methods against solutions of the master equation."""

import math

import numpy as np
import pytest
from master_equation import assert_drawn_from, assert_poisson, final_values, solve

import ecell

pytestmark = pytest.mark.parametrize("method", ["ssa", "direct", "nrm", "rssa"])


def test_birth_and_death_is_poisson(method):
    builder = ecell.Builder().species(X=0).reaction("-> X", 10).reaction("X ->", 0.5)
    assert_poisson(final_values(builder.build(method=method), 3, "X"), 20 * (1 - math.exp(-1.5)))


def test_dimerisation_follows_its_master_equation(method):
    builder = ecell.Builder().species(A=21, D=0).reaction("2 A <-> D", (0.05, 0.8))
    exact = solve(
        11, 0, 1.0, [(1, lambda d: 0.05 * (21 - 2 * d) * (20 - 2 * d)), (-1, lambda d: 0.8 * d)]
    )
    assert_drawn_from(final_values(builder.build(method=method), 1, "D"), exact)


def test_laws_of_third_order_and_of_no_order_follow_their_master_equation(method):
    builder = ecell.Builder().species(X=5).reaction("3 X -> 2 X", 0.002)
    builder.reaction("-> X", rate="2 + 9 * X^2 / (50 + X^2)").reaction("X ->", 0.2)
    jumps = [
        (-1, lambda x: 0.002 * x * (x - 1) * (x - 2) + 0.2 * x),
        (1, lambda x: 2 + 9 * x**2 / (50 + x**2)),
    ]
    assert_drawn_from(final_values(builder.build(method=method), 4, "X"), solve(60, 5, 4, jumps))


def test_a_reaction_without_its_reactants_does_not_fire(method):
    builder = ecell.Builder().species(X=7, Y=0, E=0, Z=0, W=2.5)
    builder.reaction("2 X -> Y", rate=5).reaction("E -> E + Z", rate=5).reaction("W ->", 5)
    result = builder.build(method=method).simulate(100, 2, select=["X", "Y", "Z", "W"], seed=1)
    assert list(result.values[-1]) == [1, 3, 0, 0.5]


def test_a_large_network_with_rates_of_many_sizes_has_its_poisson_law(method):
    # With births and first-order steps alone, each count is Poisson about the ODE's solution.
    size, random = 30, np.random.default_rng(3)
    builder = ecell.Builder().species({f"X{i}": 0 for i in range(size)}).reaction("-> X0", 40)
    matrix = np.zeros((size + 1, size + 1))
    matrix[0, size] = 40
    for i in range(size):
        for j in ((i + 1) % size, *random.choice(size, 2)):
            k = 10 ** random.uniform(-3, 1.5)
            builder.reaction(f"X{i} -> X{j}", k)
            matrix[i, i] -= k
            matrix[j, i] += k
    means = np.linalg.matrix_power(np.eye(size + 1) + matrix / 2**26, 2**27)[:size, size]
    model = builder.build(method=method)
    for i in np.argsort(means)[-2:]:
        assert_poisson(final_values(model, 2, f"X{i}", runs=1500), means[i])


def test_a_propensity_survives_the_collapse_of_a_far_larger_one(method):
    builder = ecell.Builder().species(A=3, X=0).reaction("A ->", 1e18).reaction("-> X", 3.3)
    assert_poisson(final_values(builder.build(method=method), 2, "X"), 6.6)


def test_one_molecule_that_feeds_a_fast_reaction_wastes_few_candidates(method):
    builder = ecell.Builder().species(E=0, P=0).reaction("-> E", 1).reaction("E -> P", 1e9)
    result = builder.build(method=method).simulate(1000, 2, select=["P"], seed=1)
    assert abs(result["P"][-1] - 1000) < 4 * math.sqrt(1000)
    assert result.stats.get("rejected_candidates", 0) < 4 * result.stats["steps"]


def test_a_changed_parameter_takes_effect_at_once(method):
    builder = ecell.Builder().species(X=0).parameters(k=1e-9).reaction("-> X", "k")
    model = builder.event("time >= 1", {"k": 4}).event("time >= 3", {"k": 0}).build(method=method)
    assert_poisson(final_values(model, 5, "X"), 8)


def test_an_event_sees_every_jump(method):
    builder = ecell.Builder().species(X=0).parameters(when=0).reaction("-> X", 2)
    times = final_values(builder.event("X == 3", {"when": "time"}).build(method=method), 30, "when")
    # The third arrival of a Poisson process has mean 3 / 2 and variance 3 / 4.
    assert abs(times.mean() - 1.5) < 4 * math.sqrt(0.75 / len(times))


def test_a_coefficient_is_taken_when_the_reaction_fires(method):
    model = ecell.loads(
        """<eml><stepper class="DiscreteEventStepper" id="S"/>
        <system class="System" id="/"><property name="StepperID"><value>S</value></property>
          <variable class="Variable" id="X">
            <property name="Value"><value>1</value></property></variable>
          <variable class="Variable" id="N">
            <property name="Value"><value>5</value></property></variable>
          <process class="ReactionProcess" id="R">
            <property name="Expression"><value>1</value></property>
            <property name="StoichiometryList">
              <value><value>X</value><value>X</value></value></property>
            <property name="VariableReferenceList">
              <value><value>X</value><value>:.:X</value><value>1</value></value>
              <value><value>N</value><value>:.:N</value><value>-1</value></value></property>
          </process></system></eml>""",
        method=method,
    )
    assert model.simulate(200, 2, select=["X"], seed=1)["X"][-1] == 2**5


def test_the_path_does_not_depend_on_the_output_grid_or_on_how_a_run_is_split(method):
    builder = ecell.Builder().species({f"X{i}": 20 for i in range(10)}).ode("u", "1 - u", initial=0)
    for i in range(10):
        builder.reaction(f"X{i} + X{(i + 3) % 10} -> 2 X{(i + 1) % 10}", 0.3)
        builder.reaction(f"X{i} -> X{(i + 7) % 10}", 5 if i else "3 * u * (1 + sin(time))")
    model = builder.build(method=method, seed=5)
    names = [f"X{i}" for i in range(10)]
    expected = list(model.simulate(16, 2, select=names).values[-1])
    assert list(model.simulate(16, 1001, select=names).values[-1]) == expected
    model.step(7)
    model.run(1 - model.time)
    for _ in range(60):
        model = model.copy()
        model.run(0.25)
    assert [model[name] for name in names] == expected
