"""Short ways to write SBML in a test."""

import re

import pytest

import ecell

SYMBOLS = "http://www.sbml.org/sbml/symbols"
CSYMBOLS = {"time", "avogadro", "delay", "rateOf"}
CONSTANTS = {"true", "false", "pi", "exponentiale", "infinity", "notanumber"}
CONTAINERS = {"piecewise", "piece", "otherwise", "lambda", "bvar", "degree", "logbase"}
LISTS = {
    "functions": "listOfFunctionDefinitions",
    "compartments": "listOfCompartments",
    "species": "listOfSpecies",
    "parameters": "listOfParameters",
    "initial": "listOfInitialAssignments",
    "rules": "listOfRules",
    "constraints": "listOfConstraints",
    "reactions": "listOfReactions",
    "events": "listOfEvents",
}
LEVEL_3_DEFAULTS = {
    "compartment": {"constant": "true"},
    "species": {
        "hasOnlySubstanceUnits": "false",
        "boundaryCondition": "false",
        "constant": "false",
    },
    "parameter": {"constant": "false"},
    "reaction": {"reversible": "false"},
    "speciesReference": {"constant": "false"},
    "event": {"useValuesFromTriggerTime": "true"},
    "trigger": {"initialValue": "true", "persistent": "true"},
}


def _leaf(word):
    if word in CSYMBOLS or word.startswith("distrib/"):
        return f'<csymbol encoding="text" definitionURL="{SYMBOLS}/{word}">s</csymbol>'
    if word in CONSTANTS:
        return f"<{word}/>"
    return f"<cn>{word}</cn>" if re.match(r"-?\d", word) else f"<ci>{word.lstrip('@')}</ci>"


def _mathml(formula):
    """Turn `(plus x (@f 1))` into MathML. `@` marks an id, and XML passes through."""
    pieces, closers = [], []
    for token in re.findall(r"<(?:cn|semantics).*</(?:cn|semantics)>|\(?[^\s()]+|\)", formula):
        if token == ")":
            pieces.append(closers.pop())
        elif token[0] != "(":
            pieces.append(token if token[0] == "<" else _leaf(token))
        elif (head := token[1:]) in CONTAINERS:
            pieces.append(f"<{head}>")
            closers.append(f"</{head}>")
        else:
            is_named = head in CSYMBOLS or head.startswith(("@", "distrib/"))
            pieces.append("<apply>" + (_leaf(head) if is_named else f"<{head}/>"))
            closers.append("</apply>")
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{"".join(pieces)}</math>'


def _with_defaults(match):
    defaults = LEVEL_3_DEFAULTS.get(match[1], {}).items()
    added = "".join(f' {key}="{value}"' for key, value in defaults if f" {key}=" not in match[2])
    return f"<{match[1]}{added}{match[2]}>"


def _sbml(level=3, version=2, *, root="", model="", inside="", after="", **lists):
    body = "".join(
        f"<{name}>{lists[key]}</{name}>\n" for key, name in LISTS.items() if key in lists
    )
    text = f"<model {model}>\n{body}{inside}</model>{after}"
    if level == 3:
        text = re.sub(r"<(\w+)((?: [^<>]*)?)>", _with_defaults, text)
    text = re.sub(r"\{(.*?)\}", lambda match: _mathml(match[1]), text, flags=re.DOTALL)
    path = {1: "level1", 2: f"level2/version{version}", 3: f"level3/version{version}/core"}[level]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<sbml xmlns="http://www.sbml.org/sbml/{path}" level="{level}" version="{version}" {root}>'
        f"\n{text}\n</sbml>\n"
    )


@pytest.fixture(scope="session")
def sbml():
    """Return a function from the items of each list to a document. Maths goes in braces.

    The model starts on line 3, and each list takes a line.
    """
    return _sbml


@pytest.fixture(scope="session")
def load():
    """Return the same function, followed by loading at a tight tolerance."""
    return lambda *level, **parts: ecell.loads(_sbml(*level, **parts), rtol=1e-10)


@pytest.fixture(scope="session")
def reaction():
    """Return a function that writes a reaction from `A` or `2 A` for each side, and its law."""

    def side(name, text):
        if not text:
            return ""
        *count, species = text.split()
        stoichiometry = count[0] if count else 1
        item = f'<speciesReference species="{species}" stoichiometry="{stoichiometry}"/>'
        return f"<{name}>{item}</{name}>"

    def write(reactant, product, law, attributes='id="R"'):
        sides = side("listOfReactants", reactant) + side("listOfProducts", product)
        return f"<reaction {attributes}>{sides}<kineticLaw>{law}</kineticLaw></reaction>"

    return write
