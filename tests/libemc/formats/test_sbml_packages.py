"""Hierarchical composition and flux balance."""

import math

import pytest

import ecell

PACKAGES = "http://www.sbml.org/sbml/level3/version1"
COMP = f'xmlns:comp="{PACKAGES}/comp/version1" comp:required="true"'
DECAY = {
    "parameters": '<parameter id="x" value="1"/><parameter id="k" value="1"/>',
    "rules": '<rateRule variable="x">{(minus (times k x))}</rateRule>',
}


def submodels(*items):
    elements = "".join(f'<comp:submodel comp:id="{id}" {rest}' for id, rest in items)
    return f"<comp:listOfSubmodels>{elements}</comp:listOfSubmodels>"


def definitions(**bodies):
    items = (
        f'<comp:modelDefinition id="{id}">{x}</comp:modelDefinition>' for id, x in bodies.items()
    )
    return f"<comp:listOfModelDefinitions>{''.join(items)}</comp:listOfModelDefinitions>"


def using(source, model='comp:modelRef="inner"'):
    """Return the parts of a model whose submodel `sub` comes from another file."""
    return {
        "root": COMP,
        "inside": submodels(("sub", 'comp:modelRef="outer"/>')),
        "after": "<comp:listOfExternalModelDefinitions><comp:externalModelDefinition"
        f' comp:id="outer" comp:source="{source}" {model}/></comp:listOfExternalModelDefinitions>',
    }


def final(model, name):
    return pytest.approx(model.simulate(1, points=2, select=[name], rtol=1e-10)[name][-1])


def test_instances_are_replaced_deleted_and_rescaled_separately(load):
    deletion = '<comp:listOfDeletions><comp:deletion comp:metaIdRef="law"/></comp:listOfDeletions>'
    rules = DECAY["rules"].replace("<rateRule", '<rateRule metaid="law"')
    model = load(
        root=COMP,
        parameters='<parameter id="slow" value="4" constant="true"/><parameter id="k" value="3">'
        '<comp:listOfReplacedElements><comp:replacedElement comp:submodelRef="b" comp:idRef="k"/>'
        "</comp:listOfReplacedElements></parameter>",
        inside=submodels(
            ("a", 'comp:modelRef="decay"/>'),
            ("b", 'comp:modelRef="decay"/>'),
            ("c", 'comp:modelRef="decay" comp:timeConversionFactor="slow"/>'),
            ("d", f'comp:modelRef="decay">{deletion}</comp:submodel>'),
        ),
        after=definitions(
            decay=f"<listOfParameters>{DECAY['parameters']}</listOfParameters>"
            f"<listOfRules>{rules}</listOfRules>"
        ),
    )
    for name, rate in {"a": 1, "b": 3, "c": 0.25, "d": 0}.items():
        assert final(model, f"{name}__x") == math.exp(-rate)


def test_a_replacement_that_moves_outwards_keeps_its_users_in_deeper_submodels(load):
    inner_k = 'comp:submodelRef="a" comp:idRef="k"'
    model = load(
        root=COMP,
        parameters=f'<parameter id="k" value="3"><comp:replacedBy {inner_k}/></parameter>',
        inside=submodels(("a", 'comp:modelRef="middle"/>')),
        after=definitions(
            middle='<listOfParameters><parameter id="k" value="2"><comp:listOfReplacedElements>'
            f"<comp:replacedElement {inner_k}/></comp:listOfReplacedElements></parameter>"
            "</listOfParameters>" + submodels(("a", 'comp:modelRef="decay"/>')),
            decay=f"<listOfParameters>{DECAY['parameters']}</listOfParameters>"
            f"<listOfRules>{DECAY['rules']}</listOfRules>",
        ),
    )
    assert model["k"] == 2
    assert final(model, "a__a__x") == math.exp(-2)


def test_an_id_that_starts_like_its_submodel_stays_apart(load):
    parameters = DECAY["parameters"] + '<parameter id="a__k" value="5"/>'
    model = load(
        root=COMP,
        inside=submodels(("a", 'comp:modelRef="decay"/>')),
        after=definitions(
            decay=f"<listOfParameters>{parameters}</listOfParameters>"
            f"<listOfRules>{DECAY['rules']}</listOfRules>"
        ),
    )
    assert final(model, "a__x") == math.exp(-1)


def source_of_x(law, local):
    """Return the body of a model in which `x` is made at the rate `law`, and `p` is 3."""
    return (
        '<listOfCompartments><compartment id="c" size="1"/></listOfCompartments>'
        '<listOfSpecies><species id="x" compartment="c" initialAmount="0"/></listOfSpecies>'
        '<listOfParameters><parameter id="p" value="3" constant="true"/></listOfParameters>'
        '<listOfReactions><reaction id="R"><listOfProducts>'
        '<speciesReference species="x" stoichiometry="1"/></listOfProducts>'
        f'<kineticLaw>{{{law}}}<listOfLocalParameters><localParameter id="{local}" value="2"/>'
        "</listOfLocalParameters></kineticLaw></reaction></listOfReactions>"
    )


@pytest.mark.parametrize(
    "body",
    [source_of_x("outer", "k"), source_of_x("k", "k").replace('species="x"', 'species="S"')],
    ids=["in maths", "in an attribute"],
)
def test_what_a_submodel_does_not_define_is_not_taken_from_the_main_model(load, body):
    with pytest.raises(ecell.ModelError, match=r"a__(outer|S)"):
        load(
            root=COMP,
            compartments='<compartment id="c" size="1"/>',
            species='<species id="S" compartment="c" initialAmount="0"/>',
            parameters='<parameter id="outer" value="9" constant="true"/>',
            inside=submodels(("a", 'comp:modelRef="m"/>')),
            after=definitions(m=body),
        )


def test_a_local_parameter_hides_nothing_that_the_merging_brings_into_its_law(load):
    model = load(
        root=COMP,
        parameters='<parameter id="k" value="5" constant="true"><comp:listOfReplacedElements>'
        '<comp:replacedElement comp:submodelRef="replaced" comp:idRef="p"/>'
        "</comp:listOfReplacedElements></parameter>",
        inside=submodels(
            ("plain", 'comp:modelRef="m"/>'),
            ("replaced", 'comp:modelRef="m"/>'),
            ("slow", 'comp:modelRef="m" comp:timeConversionFactor="k"/>'),
            ("large", 'comp:modelRef="m" comp:extentConversionFactor="k"/>'),
            ("a", 'comp:modelRef="prefixed"/>'),
        ),
        after=definitions(
            m=source_of_x("(times k p)", "k"), prefixed=source_of_x("(times a__p p)", "a__p")
        ),
    )
    for name, rate in {"plain": 6, "replaced": 10, "slow": 6 / 5, "large": 30, "a": 6}.items():
        assert final(model, f"{name}__x") == rate
    assert model["plain__R.k"] == model["replaced__R.k_"] == 2


def test_a_submodel_keeps_its_own_conversion_factor(load):
    model = load(
        root=COMP,
        inside=submodels(("a", 'comp:modelRef="m"/>')),
        after=definitions(m=source_of_x("k", "k")).replace('id="m"', 'id="m" conversionFactor="p"'),
    )
    assert final(model, "a__x") == 2 * 3


def test_the_main_models_conversion_factor_reaches_species_that_have_none(load):
    model = load(
        root=COMP,
        model='conversionFactor="f"',
        parameters='<parameter id="f" value="5" constant="true"/>',
        inside=submodels(("a", 'comp:modelRef="m"/>')),
        after=definitions(m=source_of_x("k", "k")),
    )
    assert final(model, "a__x") == 2 * 5


def test_a_conversion_factor_is_not_dropped_between_two_submodels(load):
    outer = source_of_x("k", "k") + submodels(("b", 'comp:modelRef="inner"/>'))
    both = definitions(inner=source_of_x("k", "k"), outer=outer)
    both = both.replace('id="outer"', 'id="outer" conversionFactor="p"')
    parts = {"root": COMP, "inside": submodels(("a", 'comp:modelRef="outer"/>'))}
    with pytest.raises(ecell.ModelError, match="give the model 'inner' a conversionFactor"):
        load(**parts, after=both)
    mended = load(**parts, after=both.replace('id="inner"', 'id="inner" conversionFactor="p"'))
    assert final(mended, "a__b__x") == 2 * 3


def test_rate_of_is_refused_where_time_is_rescaled(load):
    inner = (
        '<listOfParameters><parameter id="x" value="0"/><parameter id="y" value="0"/>'
        '</listOfParameters><listOfRules><rateRule variable="x">{1}</rateRule>'
        '<rateRule variable="y">{(rateOf x)}</rateRule></listOfRules>'
    )
    parts = {
        "root": COMP,
        "parameters": '<parameter id="f" value="4" constant="true"/>',
        "after": definitions(inner=inner, outer=submodels(("b", 'comp:modelRef="inner"/>'))),
    }
    assert final(load(**parts, inside=submodels(("a", 'comp:modelRef="outer"/>'))), "a__b__y") == 1
    rescaled = submodels(("a", 'comp:modelRef="outer" comp:timeConversionFactor="f"/>'))
    with pytest.raises(ecell.ModelError, match="rateOf in a submodel with a timeConversionFactor"):
        load(**parts, inside=rescaled)


@pytest.mark.parametrize(("version", "prefix"), [(1, "comp"), (2, "comp"), (2, "parts")])
def test_each_file_finds_its_own_neighbours(sbml, tmp_path, version, prefix):
    (tmp_path / "my parts").mkdir()
    (tmp_path / "leaf.xml").write_text(sbml(3, version, model='id="inner"', **DECAY))
    (tmp_path / "my parts/middle.xml").write_text(sbml(model='id="inner"', **using("../leaf.xml")))
    top = sbml(**using("my%20parts/middle.xml", model=""))
    (tmp_path / "top.xml").write_text(
        top.replace("comp:", f"{prefix}:").replace(":comp", f":{prefix}")
    )
    assert final(ecell.load(tmp_path / "top.xml"), "sub__sub__x") == math.exp(-1)


def test_a_fault_in_another_file_is_located_there(sbml, tmp_path):
    (tmp_path / "leaf.xml").write_text(sbml(model='id="inner"', **DECAY).replace(">k<", ">q<"))
    (tmp_path / "top.xml").write_text(sbml(**using("leaf.xml")))
    with pytest.raises(ecell.ModelError, match=r"leaf\.xml:5: "):
        ecell.load(tmp_path / "top.xml")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("https://models.invalid/leaf.xml", "is a URL"),
        ("urn:miriam:biomodels.db:BIOMD0000000001", "is a URL"),
        ("{folder}/other.xml", "is an absolute path"),
        ("absent.xml", "'absent.xml' is missing"),
        ("top.xml", "cycle"),
        ("other.xml", "no model 'inner'"),
    ],
)
def test_a_source_that_cannot_be_used_is_named(sbml, tmp_path, source, cause):
    (tmp_path / "other.xml").write_text(sbml(model='id="other"'))
    (tmp_path / "top.xml").write_text(
        sbml(model='id="inner"', **using(source.format(folder=tmp_path)))
    )
    with pytest.raises(ecell.ModelError, match=cause):
        ecell.load(tmp_path / "top.xml")


def test_text_has_no_neighbours(load):
    with pytest.raises(ecell.ModelError, match="no folder"):
        load(**using("leaf.xml"))


def test_a_cycle_of_submodels_is_named(load):
    def holding(model):
        return submodels(("sub", f'comp:modelRef="{model}"/>'))

    with pytest.raises(ecell.ModelError, match="a -> b -> a"):
        load(root=COMP, inside=holding("a"), after=definitions(a=holding("b"), b=holding("a")))


def test_submodels_that_double_at_each_level_are_refused_unexpanded(load):
    def pair(level):
        return submodels(*((id, f'comp:modelRef="m{level}"/>') for id in "ab"))

    bodies = {f"m{level}": pair(level + 1) for level in range(40)}
    with pytest.raises(ecell.ModelError, match="more submodels than the limit"):
        load(root=COMP, inside=pair(0), after=definitions(**bodies, m40=""))


def test_a_replacement_of_nothing_is_named(load):
    with pytest.raises(ecell.ModelError, match="absent"):
        load(
            root=COMP,
            parameters='<parameter id="k" value="3"><comp:listOfReplacedElements>'
            '<comp:replacedElement comp:submodelRef="a" comp:idRef="absent"/>'
            "</comp:listOfReplacedElements></parameter>",
            inside=submodels(("a", 'comp:modelRef="empty"/>')),
            after=definitions(empty=""),
        )


def test_elements_without_maths_can_be_rescaled(load):
    model = load(
        root=COMP,
        parameters='<parameter id="f" value="4" constant="true"/>',
        inside=submodels(("a", 'comp:modelRef="m" comp:timeConversionFactor="f"/>')),
        after=definitions(
            m='<listOfParameters><parameter id="x" value="1"/></listOfParameters>'
            '<listOfInitialAssignments><initialAssignment symbol="x"/></listOfInitialAssignments>'
            '<listOfRules><rateRule variable="x"/><algebraicRule/></listOfRules>'
            "<listOfConstraints><constraint/></listOfConstraints>"
            '<listOfReactions><reaction id="R"><kineticLaw/></reaction></listOfReactions>'
            "<listOfEvents><event><trigger/><priority/><delay/><listOfEventAssignments>"
            '<eventAssignment variable="x"/></listOfEventAssignments></event></listOfEvents>'
        ),
    )
    assert final(model, "a__x") == 1


def test_a_whole_submodel_can_be_deleted_but_not_then_used(load):
    def nested(deletions, parameters="<parameter id='k' value='1'/>"):
        listed = f"<comp:listOfDeletions>{deletions}</comp:listOfDeletions>" if deletions else ""
        return load(
            root=COMP,
            parameters=parameters,
            inside=submodels(("a", f'comp:modelRef="middle">{listed}</comp:submodel>')),
            after=definitions(
                middle=submodels(("b", 'comp:modelRef="leaf"/>'), ("c", 'comp:modelRef="leaf"/>')),
                leaf='<listOfParameters><parameter id="x" value="1"/></listOfParameters>',
            ),
        )

    whole = '<comp:deletion comp:idRef="b"/>'
    assert nested(whole).variables == ["Variable:/:k", "Variable:/:a__c__x"]
    part = '<comp:deletion comp:idRef="b"><comp:sBaseRef comp:idRef="x"/></comp:deletion>'
    with pytest.raises(ecell.ModelError, match="deletes the submodel 'a__b'"):
        nested(whole + part)
    replaced = '<comp:replacedBy comp:submodelRef="a" comp:idRef="b"/>'
    with pytest.raises(ecell.ModelError, match="'a__b', which is a whole submodel"):
        nested("", f'<parameter id="k">{replaced}</parameter>')


@pytest.fixture(params=[1, 2], ids=["fbc 1", "fbc 2"])
def pathway(request, sbml, reaction):
    """Return a function that writes `-> A -> ` with an uptake of 1 to 4, used two at a time."""

    def write(sense="maximize", active="growth"):
        is_first = request.param == 1
        bounds = "" if is_first else 'fbc:lowerFluxBound="low" fbc:upperFluxBound="high"'
        old_bounds = "".join(
            f'<fbc:fluxBound fbc:reaction="uptake" fbc:operation="{sign}" fbc:value="{value}"/>'
            for sign, value in [("greaterEqual", 1), ("lessEqual", 4), ("lessEqual", 9)]
        )
        return sbml(
            3,
            1,
            root=f'xmlns:fbc="{PACKAGES}/fbc/version{request.param}" fbc:required="false"',
            model="" if is_first else 'fbc:strict="false"',
            compartments='<compartment id="c"/>',
            species='<species id="A" compartment="c"/>',
            parameters='<parameter id="low" value="1"/><parameter id="high" value="4"/>',
            reactions=reaction("", "A", "{0}", f'id="uptake" fast="false" {bounds}')
            + reaction("2 A", "", "", 'id="use" fast="false"'),
            inside=(
                f"<fbc:listOfFluxBounds>{old_bounds}</fbc:listOfFluxBounds>" if is_first else ""
            )
            + f'<fbc:listOfObjectives fbc:activeObjective="{active}">'
            f'<fbc:objective fbc:id="growth" fbc:type="{sense}"><fbc:listOfFluxObjectives>'
            '<fbc:fluxObjective fbc:reaction="use" fbc:coefficient="3"/>'
            "</fbc:listOfFluxObjectives></fbc:objective></fbc:listOfObjectives>",
        )

    return write


@pytest.mark.parametrize(("sense", "uptake"), [("maximize", 4), ("minimize", 1)])
def test_the_optimum_lies_on_a_bound_and_survives_export(pathway, sense, uptake, tmp_path):
    expected = pytest.approx({"uptake": uptake, "use": uptake / 2, "growth": 1.5 * uptake})
    model = ecell.loads(pathway(sense))
    model.save(tmp_path / "again.xml")
    assert dict(model.flux_balance()) == expected
    assert dict(ecell.load(tmp_path / "again.xml").flux_balance()) == expected


def test_an_unknown_objective_is_named(pathway):
    with pytest.raises(ecell.ModelError, match="objective 'yield'"):
        ecell.loads(pathway(active="yield"))
