"""Writes a random model as SBML Level 3 Version 2."""

import ast
import re

from properties.random_models import FUNCTIONS

_OPERATORS = {
    ast.Add: "plus",
    ast.Sub: "minus",
    ast.USub: "minus",
    ast.Mult: "times",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.And: "and",
    ast.Or: "or",
    ast.Not: "not",
    ast.Gt: "gt",
    ast.GtE: "geq",
    ast.Lt: "lt",
}
_CALLS = {"log": "<ln/>", "sqrt": "<root/>", **{name: f"<ci>{name}</ci>" for name in FUNCTIONS}}
_SYMBOL = (
    '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/{0}">{0}</csymbol>'
)
_CALLS |= {name: _SYMBOL.format(name) for name in ("delay", "rateOf")}


def _term(node):
    match node:
        case ast.Constant(value):
            return f"<cn>{value!r}</cn>"
        case ast.Name(name):
            return _SYMBOL.format(name) if name == "time" else f"<ci>{name}</ci>"
        case ast.IfExp(test, body, other):
            piece = f"<piece>{_term(body)}{_term(test)}</piece>"
            return f"<piecewise>{piece}<otherwise>{_term(other)}</otherwise></piecewise>"
        case ast.Call(ast.Name(name), operands):
            head = _CALLS.get(name, f"<{name}/>")
            return f"<apply>{head}{''.join(map(_term, operands))}</apply>"
        case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
            operands = [left, right]
        case ast.UnaryOp(operator, operand):
            operands = [operand]
        case _:
            operator, operands = node.op, node.values
    return f"<apply><{_OPERATORS[type(operator)]}/>{''.join(map(_term, operands))}</apply>"


def _math(formula, arguments=()):
    term = _term(ast.parse(formula, mode="eval").body)
    if arguments:
        term = f"<lambda>{''.join(f'<bvar><ci>{a}</ci></bvar>' for a in arguments)}{term}</lambda>"
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{term}</math>'


def _element(tag, *content, **attributes):
    pairs = "".join(
        f' {key}="{str(value).lower() if isinstance(value, bool) else value}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{tag}{pairs}>{''.join(content)}</{tag}>\n"


def _list(name, items):
    return _element(f"listOf{name}", *items) if items else ""


def _species(name, species, value, is_constant):
    return _element(
        "species",
        id=name,
        compartment=species.compartment,
        hasOnlySubstanceUnits=species.is_amount,
        boundaryCondition=not species.mass,
        constant=is_constant and not species.mass,
        conversionFactor=species.factor,
        **{"initialAmount" if species.starts_as_amount else "initialConcentration": value},
    )


def _reaction(name, reaction):
    def side(counts, first_id=None):
        return [
            _element(
                "speciesReference",
                id=None if i else first_id,
                species=species,
                stoichiometry=count,
                constant=True,
            )
            for i, (species, count) in enumerate(counts.items())
        ]

    read = dict.fromkeys(re.findall(r"\b[SB]\d+", reaction.law))
    modifiers = [each for each in read if each not in reaction.reactants | reaction.products]
    constants = [
        _element("localParameter", id=k, value=v) for k, v in reaction.local_values.items()
    ]
    return _element(
        "reaction",
        _list("Reactants", side(reaction.reactants, reaction.stoichiometry_id)),
        _list("Products", side(reaction.products)),
        _list("Modifiers", [_element("modifierSpeciesReference", species=s) for s in modifiers]),
        _element("kineticLaw", _math(reaction.law), _list("LocalParameters", constants)),
        id=name,
        reversible=reaction.is_reversible,
    )


def _assignments(tag, formulas, key="variable"):
    return [_element(tag, _math(formula), **{key: name}) for name, formula in formulas.items()]


def _event(event):
    return _element(
        "event",
        _element(
            "trigger",
            _math(event.trigger),
            initialValue=event.initial_value,
            persistent=event.is_persistent,
        ),
        _element("delay", _math(event.delay)) if event.delay else "",
        _element("priority", _math(str(event.priority))),
        _list("EventAssignments", _assignments("eventAssignment", event.assignments)),
        useValuesFromTriggerTime=event.uses_trigger_values,
    )


def _lists(model):
    changing = {*model.assignment_rules, *model.rate_rules, *model.cubic_rules}
    changing.update(*(event.assignments for event in model.events))
    lists = {"Compartments": [], "Species": [], "Parameters": []}
    for name, value in model.values.items():
        constant = name not in changing
        if name in model.species:
            lists["Species"].append(_species(name, model.species[name], value, constant))
        elif name[0] == "c":
            lists["Compartments"].append(
                _element("compartment", id=name, size=value, spatialDimensions=3, constant=constant)
            )
        else:
            lists["Parameters"].append(
                _element("parameter", id=name, value=value, constant=constant)
            )
    cubics = [f"{y} + {y}**3 - ({formula})" for y, formula in model.cubic_rules.items()]
    return lists | {
        "InitialAssignments": _assignments(
            "initialAssignment", model.initial_assignments, "symbol"
        ),
        "Rules": [
            *reversed(_assignments("assignmentRule", model.assignment_rules)),
            *_assignments("rateRule", model.rate_rules),
            *(_element("algebraicRule", _math(formula)) for formula in cubics),
        ],
        "Reactions": [_reaction(*item) for item in model.reactions.items()],
        "Events": [_event(event) for event in model.events],
    }


def sbml_text(model, copies=1):
    """Further copies stand beside the first, with ids such as ``S0_1``."""
    functions = [
        _element("functionDefinition", _math(body, arguments), id=name)
        for name, (arguments, body) in FUNCTIONS.items()
    ]
    parts = [_list("FunctionDefinitions", functions)]
    for name, items in _lists(model).items():
        more = (
            re.sub(r'(?<=[">])([A-Za-z]\d+)(?=["<])', rf"\1_{copy}", item)
            for copy in range(1, copies)
            for item in items
        )
        parts.append(_list(name, [*items, *more]))
    space = "http://www.sbml.org/sbml/level3/version2/core"
    return _element("sbml", _element("model", *parts), xmlns=space, level=3, version=2)
