"""A file at a limit of docs/limits.md works, and one past it is refused, both under caps."""

import gzip
import io
import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from saved_files import COMP, CORE, EML, MATHS, PETAB, SBML, sedml

X = "<ci>x</ci>"
MEBIBYTE = gzip.compress(b" " * 2**20)
LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))


def nested(opening, core, closing, depth):
    return opening * depth + core + closing * depth


def sbml(maths, functions=(), name="x"):
    """x' = maths. `functions` are the bodies of f0(x), f1(x) and so on."""
    defined = "".join(
        f'<functionDefinition id="f{i}">{MATHS.format(f"<lambda><bvar>{X}</bvar>{body}</lambda>")}'
        "</functionDefinition>"
        for i, body in enumerate(functions)
    )
    return (
        f"<sbml {CORE}><model><listOfFunctionDefinitions>{defined}</listOfFunctionDefinitions>"
        f'<listOfParameters><parameter id="{name}" value="0" constant="false"/></listOfParameters>'
        f'<listOfRules><rateRule variable="{name}">{MATHS.format(maths)}</rateRule></listOfRules>'
        "</model></sbml>"
    )


def call(i, argument=X):
    return f"<apply><ci>f{i}</ci>{argument}</apply>"


def plus(*terms):
    return f"<apply><plus/>{''.join(terms)}</apply>"


def sines(depth, core=X):
    return nested("<apply><sin/>", core, "</apply>", depth)


def calls(depth):
    return sbml(call(depth - 1), [X, *map(call, range(depth - 1))])


def doubling(depth, argument=X, name="x"):
    bodies = [X, *(plus(call(i), call(i)) for i in range(depth))]
    return sbml(call(depth, argument), bodies, name)


def level_1(formula):
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model>'
        '<listOfCompartments><compartment name="c"/></listOfCompartments>'
        '<listOfParameters><parameter name="x" value="0"/></listOfParameters><listOfRules>'
        f'<parameterRule name="x" type="rate" formula="{formula}"/></listOfRules></model></sbml>'
    )


def composed(depth, width, parameters=1):
    def holding(i):
        uses = (f'<comp:submodel comp:id="s{j}" comp:modelRef="d{i}"/>' for j in range(width))
        return f"<comp:listOfSubmodels>{''.join(uses)}</comp:listOfSubmodels>"

    listed = "".join(f'<parameter id="p{i}" value="1" constant="true"/>' for i in range(parameters))
    bodies = [f"<listOfParameters>{listed}</listOfParameters>", *map(holding, range(depth - 1))]
    defined = (
        f'<comp:modelDefinition id="d{i}">{x}</comp:modelDefinition>' for i, x in enumerate(bodies)
    )
    return (
        f'<sbml {CORE} {COMP}><model id="m">{holding(depth - 1)}</model>'
        f"<comp:listOfModelDefinitions>{''.join(defined)}</comp:listOfModelDefinitions></sbml>"
    )


def net(rate):
    return f"begin species\n1 A() 1\nend species\nbegin reactions\n1 1 0 {rate}\nend reactions\n"


def em(expression="1", value="1"):
    return (
        "Stepper ODEStepper(S) {}\nSystem System(/) { StepperID S;\n"
        f"Variable Variable(x) {{ Value {value}; }}\nProcess ExpressionFluxProcess(P) {{\n"
        f'Expression "{expression}"; VariableReferenceList [x :.:x 1]; }} }}\n'
    )


def eml_lists(depth):
    return EML.replace("0.5", nested("<value>", "0.5", "</value>", depth))


def systems(depth):
    return em() + "".join(f"System System({'/c' * i}) {{}}\n" for i in range(1, depth + 1))


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def claiming(size):
    """An archive whose directory says that its member has this size."""
    data = zipped({"m.xml": " " * 0x01020})
    return data.replace((0x01020).to_bytes(4, "little"), size.to_bytes(4, "little"))


def experiment(**parts):
    return {"a.sedml": sedml(**parts), "m.xml": SBML}


def repeated(depth, steps, width=1):
    def task(i):
        parts = f'<subTask task="t{i}"/>' * width
        return (
            f'<repeatedTask id="t{i + 1}" range="r{i}" resetModel="true"><listOfRanges>'
            f'<uniformRange id="r{i}" start="0" end="1" numberOfSteps="{steps}" type="linear"/>'
            f"</listOfRanges><listOfSubTasks>{parts}</listOfSubTasks></repeatedTask>"
        )

    return experiment(tasks="".join(map(task, range(depth))), task=f"t{depth}")


def observing(formula):
    return PETAB | {"o.tsv": PETAB["o.tsv"].replace("\tk\t", f"\t{formula}\t")}


ALIASES = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))
CHAIN = "".join(f"o{i}\to{i + 1}\t1\n" for i in range(60))
DECAY = "ecell.Builder().species(x=1).reaction('x ->', '1').build()"
LARGE, DEEP, MEMORY = "larger than the limit", "deeper than the limit of ", "GB.* are available"
# It loads, runs, and saves as EML and EM.
NOT_AS_SBML = "SBML cannot express a formula past the limit of 994 levels"

# By name: a model or several files, of which the first is opened, and a pattern of the outcome.
# A number stands for a file of that many zero bytes.
CASES = {
    **{
        f"a large {name}": ({name: 513 << 20}, f"{LARGE} of 512 MiB")
        for name in ("m.xml", "m.em", "a.sedml", "p.yaml", "d.csv", "m.old")
    },
    "a large model in gzip": (MEBIBYTE * 513, LARGE),
    "a large table in gzip": ({"d.csv": MEBIBYTE * 513}, LARGE),
    "a table beyond memory": ({"d.csv": gzip.compress(b"time,k\n" * 2**17) * 30}, MEMORY),
    "a large archive": (claiming(513 << 20), "more than the limit of 512 MiB"),
    "gzip in an archive": (zipped({"m.xml": MEBIBYTE * 513}), LARGE),
    "many members": (zipped({"m": ""}) * 100_001, "limit of 512 MiB in 100,000 files"),
    "entities": (f'<!DOCTYPE sbml [<!ENTITY e0 "ha">{LAUGHS}]>{sbml("&e12;")}', "XML entities"),
    "deep MathML": (sbml(sines(990)), "ok"),
    "deep MathML in an archive": (zipped({"m.xml": sbml(sines(990))}), "ok"),
    "deep MathML to validate": ({"m.check": sbml(sines(990))}, "ok"),
    "too deep MathML": (sbml(sines(100_000)), DEEP + "1000"),
    "a long sum": (gzip.compress(sbml(plus(X * 99_990)).encode()), "ok"),
    "too long a sum": (sbml(plus(X * 100_001)), "more terms than the limit of 100000"),
    "too many arguments": (sbml(f"<apply><max/>{X * 20_001}</apply>"), "limit of 20000"),
    "deep Level 1": (level_1(nested("sin(", "x", ")", 99_000)), NOT_AS_SBML),
    "too deep Level 1": (level_1(nested("(", "x", ")", 200_000)), "more terms than the limit"),
    "deep calls": (calls(1000), "ok"),
    "too deep calls": (calls(1001), DEEP + "1000"),
    "functions that double": (doubling(60), "expand to more than the limit"),
    "a long argument that doubles": (doubling(17, plus(X * 5000)), "expand to more than"),
    "a long name that doubles": (doubling(19, f"<ci>{'y' * 9000}</ci>", "y" * 9000), "expand to"),
    "relations that double": (sbml(nested(f"<apply><lt/>{X}", X, f"{X}</apply>", 60)), "expand to"),
    "deep submodels": (composed(99, 1), "ok"),
    "too deep submodels": (composed(100, 1), DEEP + "100"),
    "submodels that double": (composed(60, 2), "more submodels than the limit"),
    "large submodels": (composed(2, 99, 2000), "submodels expand to more than the limit"),
    "deep .net": (net(nested("sin(", "1", ")", 999)), "ok"),
    "too deep .net": (net(nested("(", "1", ")", 100_000)), DEEP + "1000"),
    "deep brackets": (em(nested("(", "x.Value", ")", 100_000)), "ok"),
    "a deep expression": (em(nested("sin(", "x.Value", ")", 20_000)), NOT_AS_SBML),
    "deep EM lists": (em(value=nested("[", "1", "]", 64)), "ok"),
    "too deep EM lists": (em(value=nested("[", "1", "]", 100_000)), DEEP + "64"),
    "deep EML lists": (eml_lists(64), "ok"),
    "too deep EML lists": (eml_lists(65), DEEP + "64"),
    "too deep lists for ecell.eml": ({"m.old": eml_lists(100_000)}, DEEP + "200"),
    "too deep markup": ({"m.em": nested("@[if 1]", em(), "@[end if]", 2000)}, DEEP),
    "endless markup": ({"m.em": "@{x = ' ' * 2**20}@[while 1]@x@[end while]"}, "limit of 512 MiB"),
    "endless includes": ({"m.em": "@include('m.em')"}, DEEP + "40"),
    "deep Systems": (systems(200), "ok"),
    "too deep Systems": (systems(201), DEEP + "200"),
    "too long an ID": (em().replace("(P)", f"({'P' * 10_001})"), "limit of 10000 characters"),
    "deep SED-ML maths": (experiment(maths=sines(190, "<ci>v</ci>")), "ok"),
    "too deep SED-ML maths": (experiment(maths=sines(100_000)), DEEP + "200"),
    "deep tasks": (repeated(15, 0), "ok"),
    "too deep tasks": (repeated(60, 0), DEEP),
    "tasks that multiply": (repeated(4, 999), "more simulations than the limit"),
    "tasks that double": (repeated(15, 0, 4), "more simulations than the limit"),
    "many steps": (experiment(steps=2_000_000_000), MEMORY),
    "large YAML": ({"p.yaml": "- 1\n" * 300_000}, f"{LARGE} of 1 MiB"),
    "deep YAML": ({"p.yaml": nested("[", "", "]", 100_000)}, DEEP + "64"),
    "YAML that doubles": ({"p.yaml": ALIASES + "format_version: *a40"}, "limit of 100,000 values"),
    "a deep PEtab formula": (observing(nested("(", "k", ")", 5000)), "deeply nested"),
    "too deep observables": (
        PETAB | {"o.tsv": PETAB["o.tsv"].replace("\tk\t", "\to0\t") + CHAIN},
        DEEP + "50",
    ),
    "maths that doubles when it is saved": (
        em(nested("rem(", "x.Value", ", 3)", 60)),
        "SBML.* limit",
    ),
    "many points": ({"run.py": f"{DECAY}.simulate(1, 200_000_000)"}, MEMORY),
    "many runs": ({"run.py": f"{DECAY}.ensemble(1, 1000, runs=1_000_000, keep=True)"}, MEMORY),
}


def write(folder, content):
    files = content if isinstance(content, dict) else {"model": content}
    folder.mkdir()
    for name, data in files.items():
        with (folder / name).open("wb") as stream:
            if isinstance(data, int):
                stream.truncate(data)
            else:
                stream.write(data.encode() if isinstance(data, str) else data)
    return str(folder / next(iter(files)))


@pytest.fixture(scope="module")
def outcomes(request, tmp_path_factory):
    """One process imports everything once, and forks for each of the chosen cases."""
    folder = tmp_path_factory.mktemp("limits")
    chosen = [x.callspec.params["name"] for x in request.session.items if x.path == request.path]
    paths = {name: write(folder / name, CASES[name][0]) for name in chosen}
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("capped.py"), *paths.values()],
        # Each thread would otherwise set aside 64 MiB of the capped address space.
        env=os.environ | {"MALLOC_ARENA_MAX": "1", "OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        check=True,
    )
    found = json.loads(done.stdout)
    return {name: found[path] for name, path in paths.items()}


@pytest.mark.parametrize("name", CASES)
def test_the_outcome_under_caps(outcomes, name):
    expected = CASES[name][1]
    pattern = expected if expected == "ok" else f"ModelError: .*\n.*{expected}.*"
    assert re.fullmatch(pattern, outcomes[name], re.DOTALL), outcomes[name]
