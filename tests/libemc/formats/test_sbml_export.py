"""SBML that we write is valid, and means what the model does."""

import math
import re

import numpy as np
import pytest

import ecell

N_A = 6.0221367e23


def errors_in(path):
    return [finding for finding in ecell.validate(path) if ": error: " in finding]


def build(*entities, stepper="ODEStepper"):
    """Make a model from (class, FullID, properties) triples, in a root of 2 litres."""
    model = ecell.loads(
        f'<eml><stepper class="{stepper}" id="s"/><system class="System" id="/">'
        '<property name="StepperID"><value>s</value></property></system></eml>'
    )
    for class_name, full_id, properties in (variable("/:SIZE", Value=2), *entities):
        model.create(class_name, full_id, **properties)
    return model


def variable(address, **properties):
    return "Variable", f"Variable:{address}", properties


def process(class_name, name, *references, **properties):
    listed = [[target.split(":")[-1], f":{target}", number] for target, number in references]
    return class_name, f"Process:/:{name}", {"VariableReferenceList": listed, **properties}


def rule(expression):
    return variable("/:x", Value=0), process(
        "AssignmentRuleProcess", "rule", ("/:x", 0), Target="x", Expression=expression
    )


@pytest.fixture(params=["ecell", "roadrunner"])
def run_exported(request, tmp_path):
    """Return a function that saves a model, and gives some of its values at t = 1."""
    peer = pytest.importorskip(request.param)

    def run(model, *names):
        path = tmp_path / "exported.xml"
        model.save(path)
        assert errors_in(path) == []
        if peer is ecell:
            values = ecell.load(path).simulate(1, points=2, select=names, rtol=1e-10).values
        else:
            runner = peer.RoadRunner(str(path))
            runner.integrator.relative_tolerance = 1e-10
            values = np.array(runner.simulate(0, 1, 2, list(names)))
        return pytest.approx(list(values[-1]), rel=1e-6)

    return run


def test_e_cell_laws_keep_their_units(run_exported):
    # [A]' = -2 k [A]^2, and B halves in each T.
    model = build(
        ("System", "System:/:inner", {}),
        variable("/:A", MolarConc=1e-18),
        variable("/inner:A", Value=100),
        variable("/inner:B", Value=7, Fixed=1),
        process("MassActionFluxProcess", "join", ("/:A", -2), ("/inner:B", 1), k=1e18),
        (
            "DecayFluxProcess",
            "Process:/inner:decay",
            {"T": 0.5, "VariableReferenceList": [["S0", ":.:A", -1]]},
        ),
    )
    assert run_exported(model, "A", "inner_A", "B") == [2e-18 * N_A / 3, 25, 7]


def test_fluxes_into_a_size_and_beside_a_rate_rule_become_rate_rules(run_exported):
    model = build(
        variable("/:A", Value=1),
        variable("/:C", Value=0),
        process("ConstantFluxProcess", "grow", ("/:SIZE", 1), ("/:A", 2), k=3),
        process("RateRuleProcess", "drift", ("/:A", 0), Target="A", Expression="10"),
        process(
            "ExpressionAssignmentProcess",
            "look",
            ("/:C", 2),
            ("/:A", 0),
            Expression="A.NumberConc * f",
            f=0.5,
        ),
    )
    assert run_exported(model, "root", "A", "C") == [5, 17, 17 / 5]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 - (<t> - 3) - <t> + 2 * <t> * (<t> + 1)**3 / 4", 6),
        ("rem(-7 * <t>, 3) + 10 * fmod(-7 * <t>, 3)", -8),
        ("(<t> > 0.5) + xor(<t>, 0) + !(<t> && 1)", 2),
        ("piecewise(1, <t> < 0, 2, <t> - 2, 3)", 2),
        ("min(<t>, 3) + max(<t>, 3) + sqrt(4 * <t>) + log10(100 * <t>) + fact(3 * <t>)", 14),
        (
            "sec(<t>) + asinh(<t>) + pow(2, <t>) + exp(-INF * (1 + <t>))",
            1 / math.cos(1) + math.asinh(1) + 2,
        ),
        (" + ".join(f"{i} * <t> - 1" for i in range(600)), 179_700 - 600),
    ],
    ids=lambda text: str(text)[:20],
)
def test_expressions_keep_their_value(run_exported, expression, value):
    assert run_exported(build(*rule(expression)), "x") == [value]


def test_sbml_keeps_its_ids_and_structure(load, reaction, run_exported, tmp_path):
    model = load(
        model='conversionFactor="f"',
        compartments='<compartment id="c" size="2" name="a &lt;cell&gt;"/>',
        species='<species id="A" compartment="c" initialConcentration="3"/>'
        '<species id="E" compartment="c" initialAmount="4" constant="true"/>',
        parameters='<parameter id="f" constant="true"/><parameter id="k" value="0"/>',
        initial='<initialAssignment symbol="f">{(times 2 c)}</initialAssignment>',
        reactions=reaction(
            "A",
            "",
            '{(times k A E)}<listOfLocalParameters><localParameter id="k" value="0.25"/>'
            "</listOfLocalParameters>",
        ),
        constraints="<constraint>{(gt A 0)}</constraint>",
        events='<event id="tick"><trigger>{(gt time 0.25)}</trigger><delay>{0.5}</delay>'
        '<priority>{1}</priority><listOfEventAssignments><eventAssignment variable="k">{A}'
        "</eventAssignment></listOfEventAssignments></event>",
    )
    assert run_exported(model, "[A]", "k", "f") == [3 * math.exp(-1), 3 * math.exp(-0.25), 4]
    again = ecell.load(tmp_path / "exported.xml")
    assert (again.outputs, again["R.k"], again["System:/:c:Name"]) == (["[A]"], 0.25, "a <cell>")
    assert "Process:/:tick" in again.processes


def test_equations_delays_and_rates_survive(tmp_path):
    model = build(
        variable("/:x", Value=0),
        variable("/:y", Value=0),
        process("ConstantFluxProcess", "make", ("/:x", 1), k=2),
        process(
            "ExpressionAlgebraicProcess",
            "tie",
            ("/:y", 1),
            ("/:x", 0),
            Expression="y - delay(x, 0.25) - x.Velocity",
        ),
    )
    model.save(path := tmp_path / "exported.xml")
    assert errors_in(path) == []
    assert ecell.load(path).simulate(1, select=["y"])["y"][-1] == pytest.approx(3.5)


def test_a_fast_reaction_needs_version_1(tmp_path):
    model = build(
        variable("/:A", Value=3),
        variable("/:B", Value=0),
        process("ReactionProcess", "R", ("/:A", -1), ("/:B", 1), Expression="A - 2 * B", Fast=1),
    )
    model.save(path := tmp_path / "exported.xml")
    assert errors_in(path) == []
    assert ecell.load(path).simulate(1, select=["A"])["A"][-1] == pytest.approx(2)


def test_a_stochastic_reaction_is_written_as_its_propensity(tmp_path, caplog):
    model = build(
        variable("/:A", Value=5),
        process("GillespieProcess", "join", ("/:A", -2), k=2 * N_A),
        stepper="DiscreteEventStepper",
    )
    model.save(tmp_path / "exported.xml")
    assert ecell.load(tmp_path / "exported.xml")["join"] == pytest.approx(5 * 4)
    assert re.search("stochastic.*join", caplog.text)


@pytest.mark.parametrize(
    ("class_name", "properties", "stepper", "cause"),
    [
        ("ExpressionAssignmentProcess", {"Expression": "x + 1"}, "DiscreteTimeStepper", "fires"),
        (
            "InitialAssignmentProcess",
            {"Target": "x", "Expression": "normal(0, 1)"},
            "ODEStepper",
            "random",
        ),
        (
            "RateRuleProcess",
            {"Target": "x", "Expression": "rateOf(sin(<t>))"},
            "ODEStepper",
            "rate of change",
        ),
    ],
)
def test_what_sbml_cannot_say_is_refused(tmp_path, class_name, properties, stepper, cause):
    model = build(
        variable("/:x"), process(class_name, "odd", ("/:x", 1), **properties), stepper=stepper
    )
    with pytest.raises(ecell.ModelError, match=f"(?s)Process:/:odd.*SBML cannot express.*{cause}"):
        model.save(tmp_path / "exported.xml")
    assert list(tmp_path.iterdir()) == []


def test_validation_gives_each_finding_its_line(sbml, tmp_path):
    path = tmp_path / "model.xml"
    path.write_text(
        sbml(
            parameters='<parameter id="k" constant="true"/>',
            rules='<assignmentRule variable="k">{1}</assignmentRule>',
        )
    )
    (finding,) = errors_in(path)
    assert re.match(rf"{re.escape(str(path))}:5: error: .*constant", finding)
    ecell.load(path).save(tmp_path / "model.eml")
    assert ecell.validate(tmp_path / "model.eml") == []


def test_no_formula_is_saved_deeper_than_it_can_be_read(tmp_path):
    def nested(depth):
        return (
            ecell.Builder().ode("x", "abs(1 + " * depth + "time" + ")" * depth, initial=0).build()
        )

    nested(490).save(tmp_path / "deep.xml")
    with pytest.raises(ecell.ModelError, match="994 levels"):
        nested(500).save(tmp_path / "deep.xml")
    assert ecell.load(tmp_path / "deep.xml").simulate(2)["x"][-1] == pytest.approx(2 * 490 + 2)
