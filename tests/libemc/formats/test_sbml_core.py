"""The meaning of each part of SBML core, against closed forms."""

import logging
import math

import pytest

import ecell

CELL = '<compartment id="c" size="2"/>'
A = '<species id="A" compartment="c" initialConcentration="3"/>'


def final(model, *names, duration=1.0):
    values = model.simulate(duration, points=2, select=names).values[-1]
    return pytest.approx(list(values) if len(names) > 1 else values[0], rel=1e-7)


def local(name, value):
    item = f'<localParameter id="{name}" value="{value}"/>'
    return f"<listOfLocalParameters>{item}</listOfLocalParameters>"


def event(trigger, variable, value, attributes="", extra="", trigger_attributes=""):
    return (
        f"<event {attributes}><trigger {trigger_attributes}>{{{trigger}}}</trigger>{extra}"
        f'<listOfEventAssignments><eventAssignment variable="{variable}">{{{value}}}'
        "</eventAssignment></listOfEventAssignments></event>"
    )


@pytest.mark.parametrize(("only_substance", "rate"), [("false", 0.5), ("true", 1.0)])
def test_a_species_means_its_concentration_unless_it_says_not(load, reaction, only_substance, rate):
    species = A.replace("/>", f' hasOnlySubstanceUnits="{only_substance}"/>')
    model = load(compartments=CELL, species=species, reactions=reaction("A", "", "{A}"))
    assert final(model, "A", "[A]", "c") == [6 * math.exp(-rate), 3 * math.exp(-rate), 2]


def test_the_default_outputs_are_what_changes_as_the_maths_has_it(load):
    model = load(
        compartments=CELL,
        species=A + '<species id="B" compartment="c" initialAmount="1" constant="true"/>'
        '<species id="undefined" compartment="c"/>'
        '<species id="C" compartment="c" initialAmount="1" hasOnlySubstanceUnits="true"/>',
        parameters='<parameter id="p" value="0"/><parameter id="q" value="0"/>',
        rules='<rateRule variable="p">{1}</rateRule>',
    )
    assert model.simulate(1).columns == ["[A]", "C", "p"]


def test_growth_dilutes_all_but_a_driven_concentration(load):
    model = load(
        compartments='<compartment id="c" size="2" constant="false"/>',
        species=A + '<species id="B" compartment="c" initialAmount="2"/>',
        rules='<rateRule variable="c">{2}</rateRule><rateRule variable="B">{1}</rateRule>',
    )
    assert final(model, "A", "[A]", "B", "[B]") == [6, 1.5, 8, 2]


def test_a_boundary_species_is_not_consumed(load, reaction):
    model = load(
        compartments=CELL,
        species=A.replace("/>", ' boundaryCondition="true"/>')
        + '<species id="B" compartment="c" initialAmount="0"/>',
        reactions=reaction("A", "2.5 B", "{A}"),
    )
    assert final(model, "A", "B", "R") == [6, 7.5, 3]


@pytest.mark.parametrize("name", ["k", "A", "pi", "Priority", "self", "R"])
def test_a_local_parameter_hides_any_other_name(load, reaction, name):
    model = load(
        compartments=CELL,
        species=A,
        parameters='<parameter id="k" value="100"/>',
        reactions=reaction("A", "", f"{{@{name}}}" + local(name, 2)),
    )
    assert final(model, "A") == 4
    model[f"R.{name}"] = 1
    assert final(model, "A") == 5


@pytest.mark.parametrize("name", ["SIZE", "self", "_", "exp", "N_A", "INF", "Value", "ode", "time"])
def test_any_id_can_name_a_species(load, reaction, name):
    species = A.replace('"A"', f'"{name}"')
    model = load(compartments=CELL, species=species, reactions=reaction(name, "", f"{{@{name}}}"))
    assert final(model, name, "c") == [6 * math.exp(-0.5), 2]


def test_ids_of_our_making_yield_to_the_models(load):
    model = load(
        parameters='<parameter id="x"/><parameter id="x_rule" value="5"/>',
        rules='<assignmentRule variable="x">{x_rule}</assignmentRule>',
    )
    assert (model["x"], model["x_rule"]) == (5, 5)


def test_initial_assignments_come_in_any_order_and_size_the_species(load):
    model = load(
        compartments='<compartment id="c"/>',
        species=A,
        parameters='<parameter id="p"/><parameter id="q" value="2"/>',
        initial='<initialAssignment symbol="c">{(times 2 p)}</initialAssignment>'
        '<initialAssignment symbol="p">{(plus q 1)}</initialAssignment>',
    )
    assert model["A"] == 18
    model["q"] = 0
    assert model["A"] == 6


def test_a_species_conversion_factor_overrules_the_models(load, reaction):
    model = load(
        model='conversionFactor="f"',
        compartments=CELL,
        species=A + '<species id="B" compartment="c" initialAmount="0" conversionFactor="g"/>',
        parameters='<parameter id="f" value="2"/><parameter id="g" value="5"/>',
        reactions=reaction("A", "3 B", "{1}"),
    )
    assert final(model, "A", "B") == [4, 15]


@pytest.mark.parametrize("level", [(2, 4), (3, 2)])
def test_stoichiometry_may_vary(load, level):
    varying, rules = 'id="n">', {"rules": '<assignmentRule variable="n">{time}</assignmentRule>'}
    if level[0] == 2:
        varying, rules = "><stoichiometryMath>{time}</stoichiometryMath>", {}
    model = load(
        *level,
        compartments=CELL,
        species=A,
        reactions='<reaction id="R"><listOfProducts><speciesReference species="A" '
        f'stoichiometry="3"/><speciesReference species="A" {varying}</speciesReference>'
        "</listOfProducts><kineticLaw>{2}</kineticLaw></reaction>",
        **rules,
    )
    assert final(model, "A") == 6 + 2 * 3 + 1


def test_level_1_formulas_rules_and_denominators(load):
    model = load(
        1,
        2,
        compartments='<compartment name="c"/>',
        species='<species name="A" compartment="c" initialAmount="1"/>',
        parameters='<parameter name="pi" value="3"/><parameter name="p"/>',
        rules='<parameterRule name="p" formula="sqr(pi) + log(exp(2)) + log10(10) + 2^3"/>',
        reactions='<reaction name="R"><listOfReactants><speciesReference species="A" '
        'stoichiometry="1" denominator="2"/></listOfReactants><kineticLaw formula="A"/></reaction>',
    )
    assert final(model, "p", "A") == [20, math.exp(-0.5)]


def test_elements_without_maths_do_nothing(load):
    model = load(
        parameters='<parameter id="p" value="3"/>',
        initial='<initialAssignment symbol="p">{}</initialAssignment>',
        rules='<assignmentRule variable="p"/><algebraicRule/>',
        constraints="<constraint/>",
        reactions='<reaction id="R"/><reaction id="Q"><kineticLaw/></reaction>',
        events='<event/><event><trigger initialValue="false">{true}</trigger><priority/><delay/>'
        '<listOfEventAssignments><eventAssignment variable="p"/></listOfEventAssignments></event>',
    )
    assert final(model, "p") == 3


@pytest.mark.parametrize(
    ("parts", "value"),
    [
        ({}, 0.5),
        ({"extra": "<delay>{0.25}</delay>"}, 0.5),
        (
            {"extra": "<delay>{0.25}</delay>", "attributes": 'useValuesFromTriggerTime="false"'},
            0.75,
        ),
        ({"extra": "<delay>{0.25}</delay>", "trigger_attributes": 'persistent="false"'}, -1),
    ],
)
def test_event_options(load, parts, value):
    pulse = event("(lt 0.5 time 0.6)", "p", "time", **parts)
    assert final(load(parameters='<parameter id="p" value="-1"/>', events=pulse), "p") == value


def test_priorities_order_events_that_fire_at_the_start(load):
    def starting(value, priority):
        extra = f"<priority>{{{priority}}}</priority>"
        return event("true", "p", value, "", extra, 'initialValue="false"')

    model = load(parameters='<parameter id="p" value="0"/>', events=starting(1, 1) + starting(2, 5))
    assert final(model, "p") == 1


def test_an_event_assigns_a_concentration(load):
    model = load(compartments=CELL, species=A, events=event("(gt time 0.5)", "A", "5"))
    assert final(model, "A") == 10


def test_an_algebraic_rule_determines_the_symbol_that_has_no_value(load):
    model = load(
        parameters='<parameter id="x" value="3"/><parameter id="y"/>',
        rules="<algebraicRule>{(minus y (plus x time))}</algebraicRule>",
    )
    assert final(model, "x", "y") == [3, 4]


def test_delay_and_rate_of(load):
    model = load(
        compartments=CELL,
        species=A,
        parameters='<parameter id="past"/><parameter id="slope"/>',
        rules='<rateRule variable="A">{(times 2 time)}</rateRule>'
        '<assignmentRule variable="past">{(delay A 0.5)}</assignmentRule>'
        '<assignmentRule variable="slope">{(rateOf A)}</assignmentRule>',
    )
    assert final(model, "past", "slope") == [3.25, 2]


def test_a_fast_reaction_is_at_equilibrium(load, reaction):
    model = load(
        2,
        4,
        compartments=CELL,
        species=A + '<species id="B" compartment="c" initialAmount="0"/>',
        reactions=reaction(
            "A", "B", "{(minus (times 1e-6 A) (times 2e-6 B))}", 'id="R" fast="true"'
        ),
    )
    assert final(model, "A", "B") == [4, 2]


def test_a_constraint_warns_with_its_message(load, caplog):
    message = '<p xmlns="http://www.w3.org/1999/xhtml">Too <b>late</b> <i>now</i></p>'
    model = load(
        constraints=f"<constraint>{{(lt time 0.5)}}<message>{message}</message></constraint>"
    )
    with caplog.at_level(logging.WARNING):
        model.run(1)
    assert "Too late now" in caplog.text


@pytest.mark.parametrize(
    ("compartment", "species", "law"),
    [
        ('spatialDimensions="0"', 'initialAmount="1"', "{A}"),
        ("", 'initialAmount="1" hasOnlySubstanceUnits="true"', "{A}"),
    ],
)
def test_amounts_need_no_size(load, reaction, compartment, species, law):
    model = load(
        compartments=f'<compartment id="c" {compartment}/>',
        species=f'<species id="A" compartment="c" {species}/>',
        parameters='<parameter id="unused"/>',
        reactions=reaction("A", "", law),
    )
    assert final(model, "A") == math.exp(-1)
    assert math.isnan(model["unused"])


def test_concentrations_that_only_rules_change_need_no_size(load):
    rule = '<rateRule variable="A">{(minus A)}</rateRule>'
    model = load(compartments='<compartment id="c"/>', species=A, rules=rule)
    assert final(model, "[A]") == 3 * math.exp(-1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (' value="1"', "", r"(?s):6: .*'k' has no value, which reaction 'R' needs"),
        (' size="2"', "", r"(?s):4: .*'c' has no size"),
        (' initialConcentration="3"', "", r"(?s):5: .*'A' has no initial amount"),
        (' value="2"', "", r"(?s):7: .*local parameter 'm' has no value"),
        (' stoichiometry="1"', "", "stoichiometry of 'A' is undefined"),
        ('value="1"', 'value="1,5"', r"(?s):6: .*invalid SBML"),
        ('id="k"', 'id="A"', "declared twice"),
        ('compartment="c"', 'compartment="d"', "'d', which is not in the model"),
        ('species="A"', 'species="k"', "'k' is not a species"),
        ('size="2"', 'size="2" size="3"', "not well formed"),
        ("initialConc", 'initialAmount="1" initialConc', "both an initial amount"),
        ("listOfReactants", "listOfReactents", "listOfReactents"),
        ("listOfReactions", "listOfReaction", "listOfReaction"),
        ('level="3"', 'level="9"', "invalid SBML"),
    ],
)
def test_faults_are_named_with_their_line(sbml, reaction, old, new, cause):
    text = sbml(
        compartments=CELL,
        species=A,
        parameters='<parameter id="k" value="1"/>',
        reactions=reaction("A", "", "{(times k m A)}" + local("m", 2)),
    )
    with pytest.raises(ecell.ModelError, match=cause):
        ecell.loads(text.replace(old, new))


def test_a_reaction_needs_a_rate(load, reaction):
    with pytest.raises(ecell.ModelError, match=r"(?s)reaction 'R'.*no kinetic law"):
        load(compartments=CELL, species=A, reactions=reaction("A", "", ""))


def test_lines_are_counted_through_notes_and_comments(load):
    inert = "<notes>\n<p>\n</p></notes>\n<!-- <a>\n --><annotation><x:y\n/></annotation>\n"
    with pytest.raises(ecell.ModelError, match=r"(?s):11: .*declared twice"):
        load(parameters=f'<parameter id="k">{inert}</parameter>\n<parameter id="k"/>')


def test_harmless_faults_load(load, reaction, caplog):
    model = load(
        root='xmlns:x="http://www.sbml.org/sbml/level3/version1/req/version1" x:required="false"',
        compartments='<compartment id="c" size="2" units="1 furlong" sboTerm="none" metaid="1"/>',
        species=A.replace("/>", "><notes>no XHTML &nbsp;</notes><annotation/><notes/></species>"),
        parameters="",
        reactions=reaction("A", "", "{1}", 'id="R" colour="red"'),
    )
    assert final(model, "A") == 5
    assert "colour" in caplog.text


@pytest.mark.parametrize(
    ("package", "required"),
    [("qual/version1", "true"), ("multi/version1", "true"), ("fbc/version3", "false")],
)
def test_a_package_that_we_cannot_honour_is_refused(load, package, required):
    root = f'xmlns:p="http://www.sbml.org/sbml/level3/version1/{package}" p:required="{required}"'
    with pytest.raises(ecell.ModelError, match=f"package '{package.split('/')[0]}'"):
        load(root=root)


@pytest.mark.parametrize("ending", ["/>", "></csymbol>", "> </csymbol>"])
def test_a_csymbol_needs_no_text(sbml, ending):
    text = sbml(
        parameters='<parameter id="x"/>',
        rules='<assignmentRule variable="x">{(plus time 2)}</assignmentRule>',
    )
    assert final(ecell.loads(text.replace(">s</csymbol>", ending)), "x") == 3


def test_a_document_needs_a_model(sbml):
    with pytest.raises(ecell.ModelError, match="holds no model"):
        ecell.loads(sbml().replace("<model >", "").replace("</model>", ""))


def test_a_namespace_of_no_edition_is_refused():
    text = """<sbml xmlns="http://www.sbml.org/sbml/level2/version44" level="2" version="4"><model>
        <listOfReactions><reaction id="R"><listOfProducts><speciesReference species="B">
        <stoichiometryMath/>
        </speciesReference></listOfProducts></reaction></listOfReactions></model></sbml>"""
    with pytest.raises(ecell.ModelError, match="namespace"):
        ecell.loads(text)
