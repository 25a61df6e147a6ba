"""Files of any size, in each format and of each shape, for scaling.py."""

import gzip
import io
import zipfile

CORE = "http://www.sbml.org/sbml/level3/version2/core"
COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"
TIME = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'
CELL = '<compartment id="c" size="1" constant="true"/>'


def ci(name):
    return f"<ci>{name}</ci>"


def cn(value):
    return f"<cn>{value}</cn>"


def apply(operator, *terms):
    head = operator if operator.startswith("<") else f"<{operator}/>"
    return f"<apply>{head}{''.join(terms)}</apply>"


def holding(tag, attributes, term):
    maths = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{term}</math>'
    return f"<{tag} {attributes}>{maths}</{tag}>"


def parameter(name, value=1):
    return f'<parameter id="{name}" value="{value}" constant="false"/>'


def species(name, compartment="c"):
    return (
        f'<species id="{name}" compartment="{compartment}" initialAmount="1" constant="false" '
        'hasOnlySubstanceUnits="false" boundaryCondition="false"/>'
    )


def reaction(name, reactant, product, law=None):
    def side(tag, name):
        item = f'<speciesReference species="{name}" stoichiometry="1" constant="true"/>'
        return f"<{tag}>{item}</{tag}>"

    sides = side("listOfReactants", reactant) + side("listOfProducts", product)
    law = holding("kineticLaw", "", law or apply("times", ci("k"), ci(reactant)))
    return f'<reaction id="{name}" reversible="false">{sides}{law}</reaction>'


def rule(kind, name, term):
    return holding(f"{kind}Rule", f'variable="{name}"', term)


def lists(**items):
    return "".join(
        f"<listOf{name}>\n" + "\n".join(listed) + f"\n</listOf{name}>\n"
        for name, listed in items.items()
    )


def sbml(body, after=None):
    """`after` follows the model. It declares comp, and so libSBML reads the file."""
    comp = "" if after is None else f' xmlns:comp="{COMP}" comp:required="true"'
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<sbml xmlns="{CORE}" level="3" version="2"{comp}>'
        f'\n<model id="m">\n{body}</model>{after or ""}</sbml>\n'
    )


def ring(n):
    return lists(
        Compartments=[CELL],
        Species=[species(f"S{i}") for i in range(n)],
        Parameters=[parameter("k")],
        Reactions=[
            reaction(
                f"R{i}", f"S{i}", f"S{(i + 1) % n}", apply("times", cn(1 + i % 7), ci(f"S{i}"))
            )
            for i in range(n)
        ],
    )


def decay(name, rate):
    return rule("rate", name, apply("minus", apply("times", rate, ci(name))))


def chain_of_rules(n):
    links = [rule("assignment", f"p{i + 1}", apply("sin", ci(f"p{i}"))) for i in range(n)]
    return lists(
        Parameters=[parameter(f"p{i}") for i in range(n + 1)],
        Rules=[*reversed(links), decay("p0", ci(f"p{n}"))],
    )


def chain_of_initial_assignments(n):
    return lists(
        Parameters=[parameter(f"p{i}") for i in range(n + 1)],
        InitialAssignments=[
            holding("initialAssignment", f'symbol="p{i + 1}"', apply("sin", ci(f"p{i}")))
            for i in reversed(range(n))
        ],
        Rules=[decay("p0", ci(f"p{n}"))],
    )


def algebraic_rules(n):
    return lists(
        Parameters=[parameter("x"), *(parameter(f"p{i}") for i in range(n))],
        Rules=[
            decay("x", cn(1)),
            *(holding("algebraicRule", "", apply("minus", ci(f"p{i}"), ci("x"))) for i in range(n)),
        ],
    )


def events(n, firing):
    """Each sets a concentration. The first few fire, at five times."""

    def event(i):
        trigger = apply("gt", TIME, cn(0.1 + 0.2 * (i % 5) if i < firing else 1 + i))
        assignment = holding("eventAssignment", f'variable="S{i}"', cn(2))
        return (
            '<event useValuesFromTriggerTime="true">'
            + holding("trigger", 'initialValue="true" persistent="true"', trigger)
            + lists(EventAssignments=[assignment])
            + "</event>"
        )

    return lists(
        Compartments=[CELL],
        Species=[species(f"S{i}") for i in range(n)],
        Rules=[decay(f"S{i}", cn(1)) for i in range(n)],
        Events=map(event, range(n)),
    )


def compartments(n):
    return lists(
        Compartments=[CELL.replace('"c"', f'"c{i}"') for i in range(n)],
        Species=[species(f"S{i}", f"c{i}") for i in range(n)],
        Parameters=[parameter("k")],
        Reactions=[reaction(f"R{i}", f"S{i}", f"S{(i + 1) % n}") for i in range(n)],
    )


def functions(n):
    def function(i):
        body = f"<lambda><bvar>{ci('x')}</bvar>{apply('plus', ci('x'), cn(i / n))}</lambda>"
        return holding("functionDefinition", f'id="f{i}"', body)

    return lists(
        FunctionDefinitions=map(function, range(n)),
        Parameters=[parameter(f"p{i}") for i in range(n)],
        Rules=[decay(f"p{i}", apply(ci(f"f{i}"), ci(f"p{i}"))) for i in range(n)],
    )


def long_sum(n):
    total = apply("plus", *(ci(f"p{i}") for i in range(n)))
    return lists(
        Parameters=[parameter("total"), *(parameter(f"p{i}") for i in range(n))],
        Rules=[rule("rate", "total", total), *(decay(f"p{i}", cn(1)) for i in range(n))],
    )


def submodels(n, reactions=3):
    uses = "".join(f'<comp:submodel comp:id="u{i}" comp:modelRef="unit"/>\n' for i in range(n))
    unit = f'<comp:modelDefinition id="unit">{ring(reactions)}</comp:modelDefinition>'
    return sbml(
        f"<comp:listOfSubmodels>{uses}</comp:listOfSubmodels>",
        f"<comp:listOfModelDefinitions>{unit}</comp:listOfModelDefinitions>",
    )


def large_submodel(n):
    return submodels(1, n)


def net(**blocks):
    return "".join(
        f"begin {name}\n" + "".join(f"{i} {x}\n" for i, x in enumerate(items, 1)) + f"end {name}\n"
        for name, items in blocks.items()
    )


def net_reactions(n):
    """Sixteen reactions to a species, as in the largest sample."""
    count = n // 16
    pairs = ((i % count + 1, (i + i // count + 1) % count + 1) for i in range(n))
    return net(
        parameters=["k 0.01"],
        species=[f"A{i}() {1 + i % 5}" for i in range(count)],
        reactions=[f"{a},{b} {b},{b} k" for a, b in pairs],
        groups=["all " + ",".join(map(str, range(1, count + 1)))],
    )


def net_functions(n):
    return net(
        species=["A() 1"],
        functions=["f0() A", *(f"f{i + 1}() sin(f{i}())" for i in range(n))],
        reactions=[f"1 0 f{n}"],
        groups=["A 1"],
    )


def em_reaction(i, source, target):
    return (
        f"Variable Variable(S{i}) {{ Value 1; }}\nProcess ExpressionFluxProcess(R{i}) {{\n"
        f'Expression "S.Value * S.Value";\n'
        f"VariableReferenceList [S {source} -1] [P {target} 1];\n}}\n"
    )


def em_system(path, members):
    return f"System System({path}) {{\nStepperID ode;\n{members}}}\n"


def em(members, more=""):
    size = "Variable Variable(SIZE) { Value 1; }\n"
    return "Stepper ODEStepper(ode) {}\n" + em_system("/", size + members) + more


def em_reactions(n):
    return em("".join(em_reaction(i, f":.:S{i}", f":.:S{(i + 1) % n}") for i in range(n)))


def em_macros(n):
    body = em_reaction("@(i)", ":.:S@(i)", f":.:S@((i + 1) % {n})")
    return em(f"@[for i in range({n})]{body}@[end for]")


def em_systems(n):
    members = (em_reaction(0, ":.:S0", f":/c{(i + 1) % n}:S0") for i in range(n))
    return em("", "".join(em_system(f"/c{i}", x) for i, x in enumerate(members)))


def as_eml(text):
    from ecell._ecell3 import eml_text, loading

    return eml_text.format_eml(loading.parse_em(text.encode()))


def zipped(name, text):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return packed.getvalue()


def sedml(n):
    """A report of every species."""
    path = "/sbml:sbml/sbml:model/sbml:listOfSpecies/sbml:species"
    variable = '<variable id="v{0}" taskReference="t" target="' + path + "[@id='S{0}']\"/>"
    generators = (
        holding("dataGenerator", f'id="g{i}"', ci(f"v{i}")).replace(
            "<math", lists(Variables=[variable.format(i)]) + "<math"
        )
        for i in range(n)
    )
    sets = lists(DataSets=(f'<dataSet id="d{i}" dataReference="g{i}"/>' for i in range(n)))
    body = lists(
        Models=['<model id="m" language="urn:sedml:language:sbml" source="model.xml"/>'],
        Simulations=[
            '<uniformTimeCourse id="s" initialTime="0" outputStartTime="0" outputEndTime="1" '
            'numberOfSteps="10"><algorithm kisaoID="KISAO:0000019"/></uniformTimeCourse>'
        ],
        Tasks=['<task id="t" modelReference="m" simulationReference="s"/>'],
        DataGenerators=generators,
        Outputs=[f'<report id="r">{sets}</report>'],
    )
    root = f'xmlns="http://sed-ml.org/sed-ml/level1/version4" xmlns:sbml="{CORE}"'
    text = f'<sedML {root} level="1" version="4">{body}</sedML>'
    return {"run.sedml": text, "model.xml": sbml(ring(n))}


def petab(n):
    """Ten measurements under each condition."""

    def table(*rows):
        return "".join("\t".join(map(str, row)) + "\n" for row in rows)

    kinds = ("condition", "measurement", "observable")
    files = "".join(f", {kind}_files: [{kind}s.tsv]" for kind in kinds)
    return {
        "problem.yaml": "format_version: 1\nparameter_file: parameters.tsv\n"
        f"problems: [{{sbml_files: [model.xml]{files}}}]\n",
        "model.xml": sbml(compartments(3)),
        "parameters.tsv": table(
            [
                "parameterId",
                "parameterScale",
                "lowerBound",
                "upperBound",
                "nominalValue",
                "estimate",
            ],
            ("k", "log10", 0.1, 10, 1, 1),
        ),
        "conditions.tsv": table(("conditionId", "S0"), *((f"e{i}", i) for i in range(n // 10 + 1))),
        "observables.tsv": table(
            ("observableId", "observableFormula", "noiseFormula"), ("y", "S1", 1)
        ),
        "measurements.tsv": table(
            ("observableId", "simulationConditionId", "time", "measurement"),
            *(("y", f"e{i // 10}", i % 10, 1.5) for i in range(n)),
        ),
    }


def _model(body):
    return lambda n: sbml(body(n))


# By name: the smaller size, and what makes a model's content, or several files by their names.
SHAPES = {
    "SBML reactions": (4096, _model(ring)),
    "SBML reactions, gzipped UTF-16": (
        4096,
        lambda n: gzip.compress(sbml(ring(n)).encode("utf-16"), 1),
    ),
    "SBML reactions, through libSBML": (4096, lambda n: sbml(ring(n), "")),
    "SBML reactions, in an archive": (4096, lambda n: zipped("model.xml", sbml(ring(n)))),
    "SBML compartments": (2000, _model(compartments)),
    "SBML functions": (2000, _model(functions)),
    "SBML events, of which 100 fire": (1000, lambda n: sbml(events(n, 100))),
    "SBML events, of which half fire": (1000, lambda n: sbml(events(n, n // 2))),
    "SBML assignment rules in a chain": (2000, _model(chain_of_rules)),
    "SBML initial assignments in a chain": (2000, _model(chain_of_initial_assignments)),
    "SBML algebraic rules": (1000, _model(algebraic_rules)),
    "SBML terms in a sum": (1500, _model(long_sum)),
    "SBML terms in a sum, through libSBML": (1500, lambda n: sbml(long_sum(n), "")),
    "SBML submodels": (250, submodels),
    "SBML reactions in a submodel": (1000, large_submodel),
    ".net reactions": (58_276, net_reactions),
    ".net functions in a chain": (2000, net_functions),
    "EML reactions": (2000, lambda n: as_eml(em_reactions(n))),
    "EML Systems": (2000, lambda n: as_eml(em_systems(n))),
    "EM reactions": (1000, em_reactions),
    "EM reactions from a macro": (500, em_macros),
    "SED-ML data generators": (500, sedml),
    "PEtab measurements": (2000, petab),
}
