"""Steady states and their sensitivities, against closed forms."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecell
from ecell import Builder

searches = pytest.mark.parametrize("search", ["newton", "integration"])


def binding(unit=1.0):
    builder = Builder().species(A=3 * unit, B=2 * unit, C=0).parameters(on=1 / unit, off=2)
    return builder.reaction("A + B <-> C", ("on", "off"))


def brusselator(b):
    builder = Builder().parameters(a=1, b=b).ode("x", "a - (b + 1) * x + x^2 * y", initial=1.5)
    return builder.ode("y", "b * x - x^2 * y", initial=2).build()


@searches
@pytest.mark.parametrize("unit", [1e-24, 1, 1e20])
def test_totals_and_signs_are_kept(search, unit):
    """(3 - C)(2 - C) = 2 C has the roots 1 and 6."""
    model = binding(unit).build()
    state = model.steady_state(["A", "B", "C"], search=search)
    assert_allclose(list(state.values()), np.array([2, 1, 1]) * unit, rtol=1e-12)
    assert (state.found_by, state.stable, state.isolated) == (search, True, True)
    assert state.residual < 1e-14
    assert_allclose(state.eigenvalues, [-5])
    assert (model["C"], model.time) == (0, 0)


def test_a_scarce_species_keeps_its_digits():
    state = binding().build().steady_state(["B"], set={"off": 1e-14})
    assert state["B"] == pytest.approx(2e-14, rel=1e-9, abs=0)


@searches
def test_a_slow_leak_is_followed_to_its_end(search):
    model = binding().reaction("C ->", 1e-8).build()
    state = model.steady_state(["A", "B", "C"], search=search)
    assert_allclose(list(state.values()), [1, 0, 0], atol=1e-12)


def test_an_unstable_state_is_reported_so(caplog):
    state = brusselator(3).steady_state()
    assert state == pytest.approx({"x": 1, "y": 3})
    assert (state.stable, state.stability) == (False, "unstable")
    assert_allclose(state.eigenvalues, [0.5 + 0.75**0.5 * 1j, 0.5 - 0.75**0.5 * 1j])
    assert "unstable" in caplog.text


def test_integration_gives_where_the_run_goes():
    model = Builder().ode("x", "x * (1 - x) * (x - 0.4)", initial=0.41).build()
    assert model.steady_state(search="integration")["x"] == pytest.approx(1)
    assert model.steady_state(set={"x": 0.4 - 1e-6}, search="integration")["x"] == 0


@searches
def test_a_state_that_is_not_isolated_is_that_which_the_run_reaches(search):
    builder = Builder().species(A=4, B=0, C=0).parameters(p=1, q=3)
    model = builder.reaction("A -> B", "p").reaction("A -> C", "q").build()
    state = model.steady_state(["A", "B", "C"], sensitivities=["p", "A"], search=search)
    assert state == pytest.approx({"A": 0, "B": 1, "C": 3}, rel=1e-6)
    assert (state.isolated, state.stability) == (False, "marginal")
    assert_allclose(state.sensitivities, [[0, 0], [0.75, 0.25], [-0.75, 0.75]], atol=1e-6)


def test_an_epidemic_ends_at_its_final_size():
    builder = Builder().species(S=0.99, I=0.01).reaction("S + I -> 2 I", 2).reaction("I ->", 1)
    s = builder.build().steady_state("S")["S"]
    assert s < 0.5 and math.log(s / 0.99) == pytest.approx(2 * (s - 1), rel=1e-6)


def test_what_decays_like_a_power_reaches_zero():
    model = Builder().species(A=2, B=0).reaction("2 A -> B", 1).build()
    assert model.steady_state(["A", "B"]) == pytest.approx({"A": 0, "B": 1}, abs=1e-8)


def test_a_reaction_that_is_turned_off_leaves_a_total():
    model = binding().parameters(leak=0).reaction("C ->", "leak").build()
    state = model.steady_state("C")
    assert (state["C"], state.found_by, state.stable) == (pytest.approx(1), "newton", True)
    with pytest.raises(ecell.SimulationError, match="no finite sensitivity to leak"):
        model.steady_state("C", sensitivities="leak")


@pytest.mark.parametrize(
    ("extend", "expected"),
    [
        (lambda m: m.event("time > 1e7", {"u": 5}), 5),
        (lambda m: m.event("x > 0.5", {"u": 5}, delay=1e6), 5),
        (lambda m: m.rule("u", "piecewise(1, time < 1e8, 4)"), 4),
        (lambda m: m.rule("u", "2 + exp(-time / 1e5)"), 2),
        (lambda m: m.rule("u", "time / (1 + time)"), 1),
        (lambda m: m.rule("u", "1 + delay(x, 0.5) / 2"), 2),
        (lambda m: m.algebraic("u", "u^3 + x = 10"), 2),
    ],
)
def test_time_events_delays_and_algebraic_rules(extend, expected):
    model = extend(Builder().parameters(u=1).ode("x", "u - x", initial=0)).build()
    assert model.steady_state("x")["x"] == pytest.approx(expected, rel=1e-8)


def test_stability_takes_in_algebraic_rules_and_not_delays():
    builder = Builder().parameters(u=1).ode("x", "u - x", initial=0)
    assert_allclose(
        builder.algebraic("u", "u^3 + x = 10").build().steady_state().eigenvalues, -13 / 12
    )
    delayed = Builder().ode("x", "1 - delay(x, 3)", initial=0).build().steady_state()
    assert (delayed["x"], delayed.stability, delayed.stable) == (1, "unknown", False)


def test_a_late_dose_changes_the_totals_and_their_sensitivities():
    model = binding().parameters(dose=2).event("time > 1e4", {"B": "B + dose"}).build()
    state = model.steady_state("C", sensitivities="dose")
    c = (9 - math.sqrt(33)) / 2
    assert state["C"] == pytest.approx(c)
    assert state.sensitivities.item() == pytest.approx((3 - c) / (9 - 2 * c), rel=1e-6)


def test_an_output_that_goes_on_changing_is_nan(caplog):
    builder = binding().rule("wave", "sin(time)").rule("late", "C * (1 - exp(-time))")
    state = builder.build().steady_state(["wave", "late"])
    assert math.isnan(state["wave"]) and state["late"] == pytest.approx(1)
    assert "wave goes on changing" in caplog.text


@searches
@pytest.mark.parametrize(
    ("rate", "word"),
    [
        ("1e-9", "diverges"),
        ("1 + x^2", "diverges"),
        ("1 + abs(x)", "diverges"),
        ("exp(-x)", "diverges"),
        ("sin(time) - x", "oscillates"),
        ("piecewise(-1, x > 0, 1)", "comes to rest"),
        ("sqrt(x) - 2 - x", "NaN"),
    ],
)
def test_no_steady_state_is_an_error_that_says_why(rate, word, search):
    model = Builder().ode("x", rate, initial=1).build()
    with pytest.raises(ecell.SimulationError, match=f"no steady state.*{word}"):
        model.steady_state(search=search, max_steps=20_000)


def test_a_run_that_lacks_steps_is_not_said_to_diverge():
    model = Builder().ode("x", "2 - x", initial=1).build()
    with pytest.raises(ecell.SimulationError, match="still drifts"):
        model.steady_state(search="integration", max_steps=8)


def test_limit_cycles_and_resets_oscillate():
    with pytest.raises(ecell.SimulationError, match="oscillates between"):
        brusselator(3).steady_state(search="integration", max_steps=20_000)
    sawtooth = Builder().ode("x", "2 - x", initial=0).event("x > 1", {"x": 0}).build()
    with pytest.raises(ecell.SimulationError, match="oscillates between"):
        sawtooth.steady_state(max_steps=20_000)


@searches
def test_sensitivities_follow_parameters_totals_and_assignments(search):
    """F = on (A0 - C)(B0 - C) - off C = 0, and dF/dC = -5."""
    model = binding().parameters(g=1).rule("seen", "g * C^2").build()
    state = model.steady_state(
        ["C", "A", "seen"], sensitivities=["on", "off", "A", "g"], search=search
    )
    by = np.array([2, -1, 1, 0]) / 5
    assert_allclose(state.sensitivities, [by, [0, 0, 1, 0] - by, 2 * by + [0, 0, 0, 1]], atol=1e-12)


def yielding(rules=""):
    """A -> n B at the rate A - B, from A = 6 and with n = 2."""
    mathml = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'.format
    flags = 'hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"'
    rule = (
        f'<listOfRules><assignmentRule variable="n">{mathml(rules)}</assignmentRule></listOfRules>'
    )
    return ecell.loads(f"""
    <sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>
    <listOfCompartments><compartment id="c" size="1" constant="true"/></listOfCompartments>
    <listOfSpecies>
      <species id="A" compartment="c" initialAmount="6" {flags}/>
      <species id="B" compartment="c" initialAmount="0" {flags}/>
    </listOfSpecies>{rule if rules else ""}
    <listOfReactions><reaction id="R" reversible="true">
      <listOfReactants><speciesReference species="A" stoichiometry="1" constant="true"/>
      </listOfReactants>
      <listOfProducts><speciesReference id="n" species="B" stoichiometry="2" constant="false"/>
      </listOfProducts>
      <kineticLaw>{mathml("<apply><minus/><ci>A</ci><ci>B</ci></apply>")}</kineticLaw>
    </reaction></listOfReactions></model></sbml>""")


def test_a_coefficient_as_the_parameter_moves_the_conservation_law():
    """n A + B = 6 n, so that A = 6 n / (n + 1)."""
    state = yielding().steady_state("A", sensitivities="n")
    assert (state["A"], state.sensitivities.item()) == pytest.approx((4, 2 / 3), rel=1e-6)
    with pytest.raises(ecell.ModelError, match="changes the stoichiometry"):
        yielding().continuation("n", 1, 3)


def test_a_coefficient_that_moves_conserves_nothing():
    """With n = A, B = (36 - A^2) / 2."""
    model = yielding("<ci>A</ci>")
    assert model.structure().totals == {}
    assert model.steady_state("A")["A"] == pytest.approx(math.sqrt(37) - 1, rel=1e-6)


def test_pre_equilibration_hands_its_sensitivities_on():
    model = Builder().parameters(a=2, k=4).ode("x", "a - k * x", initial=0).build()
    rest = model.steady_state("x", sensitivities="k", search="integration")
    rows = {"x": rest.sensitivities[0], "k": [1]}
    result = model.simulate(1, set={**rest, "a": 0}, sensitivities=rows, rtol=1e-10)
    expected = -(2 / 16 + result.time / 2) * np.exp(-4 * result.time)
    assert_allclose(result.sensitivities[:, 0, 0], expected, rtol=1e-7)


def test_any_method_gives_the_state_of_the_rate_equations():
    assert binding().build(method="ssa").steady_state("C")["C"] == pytest.approx(1)


def test_a_model_in_which_nothing_moves():
    state = Builder().parameters(k=2).build().steady_state("k", sensitivities="k")
    assert (state, state.stable, state.sensitivities.tolist()) == ({"k": 2}, True, [[1]])


def test_the_result_is_a_dict_that_pickles_and_saves(tmp_path):
    state = pickle.loads(
        pickle.dumps(binding().build().steady_state(["A", "C"], sensitivities="A"))
    )
    assert isinstance(state, dict) and state.stable
    state.save(tmp_path / "state.csv")
    header, first, _ = (tmp_path / "state.csv").read_text().splitlines()
    assert header == "name,value,d/dA" and first.startswith("A,2.0")
    with pytest.raises(KeyError, match="nothing named 'B'"):
        state["B"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"select": ["AA"]}, "did you mean"),
        ({"search": "newtn"}, "did you mean newton"),
        ({"set": {"A": "x"}}, "a number"),
        ({"tolerance": 1}, "not supported"),
        ({"method": "eulr"}, "no method"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ecell.ModelError, match=message):
        binding().build().steady_state(**arguments)


def test_a_rise_from_zero_that_runs_out_of_steps_is_not_said_to_diverge():
    model = Builder().ode("x", "1 - x", initial=0).build(max_step=1e-5, max_steps=5000)
    with pytest.raises(ecell.SimulationError, match=r"(?s)still drifts.*raise max_steps"):
        model.steady_state(search="integration")
