"""Each element of MathML, against its definition."""

import math

import pytest

import ecell

FUNCTIONS = """
    <functionDefinition id="sub">{(lambda (bvar x) (bvar y) (minus x y))}</functionDefinition>
    <functionDefinition id="flip">{(lambda (bvar x) (bvar y) (@sub y x))}</functionDefinition>
    <functionDefinition id="seven">{(lambda 7)}</functionDefinition>
    <functionDefinition id="loop">{(lambda (bvar x) (@loop x))}</functionDefinition>
    <functionDefinition id="twice">{(lambda (bvar x) (plus x x))}</functionDefinition>
    <functionDefinition id="hollow"/>"""


@pytest.fixture
def with_formula(load):
    return lambda formula, functions=FUNCTIONS, **parts: load(
        functions=functions,
        parameters='<parameter id="x" value="2"/><parameter id="y" value="-7"/><parameter id="z"/>',
        initial=f'<initialAssignment symbol="z">{{{formula}}}</initialAssignment>',
        **parts,
    )


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("(plus)", 0),
        ("(times)", 1),
        ("(plus x)", 2),
        ("(minus x (minus y 1))", 10),
        ("(minus (plus x y))", 5),
        ("(minus (minus x))", 2),
        ("(times x -3 (plus y 1))", 36),
        ("(divide 8 (times x x))", 2),
        ("(divide 8 (divide x 4))", 16),
        ("(minus (power x 2))", -4),
        ("(power -2 2)", 4),
        ("(power x (power x 3))", 256),
        ("(root 9)", 3),
        ("(root (degree (plus x 1)) 27)", 3),
        ("(log 1000)", 3),
        ("(log (logbase x) 8)", 3),
        ("(divide 6 (log (logbase x) 8))", 2),
        ("(ln exponentiale)", 1),
        ("(exp x)", math.exp(2)),
        ("(abs y)", 7),
        ("(floor -2.5)", -3),
        ("(ceiling -2.5)", -2),
        ("(factorial 5)", 120),
        ("(rem y 3)", -1),
        ("(quotient y x)", -3),
        ("(max x)", 2),
        ("(min x y 0)", -7),
        ("(and)", 1),
        ("(or)", 0),
        ("(xor)", 0),
        ("(and x)", 1),
        ("(xor true true true)", 1),
        ("(and (or true false) false)", 0),
        ("(not (lt x y))", 1),
        ("(implies false false)", 1),
        ("(implies true false)", 0),
        ("(lt y 0 x)", 1),
        ("(gt 3 x 1)", 1),
        ("(geq 3 x x 3)", 0),
        ("(eq x 2 2)", 1),
        ("(eq (lt y x) (leq x x))", 1),
        ("(plus 1 (neq x y))", 2),
        ("(piecewise (piece 1 false) (piece 2 true) (otherwise 3))", 2),
        ("(times 2 (piecewise (otherwise (plus x 1))))", 6),
        ("(piecewise (piece 1 false))", math.nan),
        ("(minus infinity)", -math.inf),
        ("notanumber", math.nan),
        ("pi", math.pi),
        ("time", 0),
        ('<cn type="rational">1<sep/>3</cn>', 1 / 3),
        ('<cn type="integer">10000000000</cn>', 1e10),
        ("<semantics><cn>4</cn><annotation>four</annotation></semantics>", 4),
        ("(times 2 (@sub x y))", 18),
        ("(@flip x (@sub y 1))", -10),
        ("(@sub (@sub x y) (@seven))", 2),
    ],
)
def test_value(with_formula, formula, value):
    assert with_formula(formula)["z"] == pytest.approx(value, rel=1e-15, nan_ok=True)


@pytest.mark.parametrize("suffix", ["", "h"])
@pytest.mark.parametrize(("name", "reciprocal"), [("sin", "csc"), ("cos", "sec"), ("tan", "cot")])
def test_trigonometry(with_formula, name, reciprocal, suffix):
    value = getattr(math, name + suffix)(0.7)
    assert with_formula(f"({name}{suffix} 0.7)")["z"] == pytest.approx(value)
    assert with_formula(f"({reciprocal}{suffix} 0.7)")["z"] == pytest.approx(1 / value)
    assert with_formula(f"(arc{name}{suffix} {value})")["z"] == pytest.approx(0.7)
    assert with_formula(f"(arc{reciprocal}{suffix} {1 / value})")["z"] == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("avogadro", 6.02214179e23),
        ("0.30000000000000004", 0.1 + 0.2),
        ('<cn type="e-notation">1.1<sep/>-7</cn>', 1.1e-7),
        ('<cn type="e-notation">0.00001<sep/>-17</cn>', 1e-22),
    ],
)
def test_numbers_are_exact(with_formula, formula, value):
    assert with_formula(formula)["z"] == value


def test_a_sum_of_ten_thousand_terms_loads(with_formula):
    assert with_formula("(plus" + " x" * 10_000 + ")")["z"] == 20_000


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("(plus x xx)", r"(?s)'xx', which is not in the model.*did you mean x"),
        ("(@absent 1)", "function 'absent' is not defined"),
        ("(@hollow)", "function 'hollow' is not defined"),
        ("(@sub 1)", "takes 2 arguments"),
        ("(@loop 1)", "'loop' calls itself"),
        ("(sin 1 2)", "cannot take 2 arguments"),
        ("(delay x)", "'delay' cannot take 1"),
        ("(divide 1)", "cannot take 1 arguments"),
        ("(gcd 4 6)", "gcd"),
        ("<cn>two</cn>", "invalid SBML"),
        ('<cn base="2">101</cn>', "base 2"),
        ("(lambda 1)", "lambda"),
        ("(piecewise (otherwise))", "<otherwise> is empty"),
        ("(@twice " * 40 + "x" + ")" * 40, "expand to more than the limit"),
        ("(plus" + " x" * 100_001 + ")", "more terms than the limit"),
        ("(distrib/zipf 1)", "distribution 'zipf'"),
        ("(distrib/normal 0 1 2)", "cannot take 3"),
        ("(@twice (distrib/normal 0 1))", "used twice"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_are_named(with_formula, formula, cause):
    with pytest.raises(ecell.ModelError, match=cause):
        with_formula(formula)


@pytest.mark.parametrize(
    ("formula", "low", "high"),
    [
        ("(distrib/uniform 3 4)", 3, 4),
        ("(distrib/normal 0 1 2 2.5)", 2, 2.5),
        ("(distrib/bernoulli 1)", 1, 1),
        ("(distrib/binomial 9 1)", 9, 9),
        ("(distrib/laplace 1e-9)", -1e-6, 1e-6),
        ("(distrib/cauchy 5 1 6 7)", 6, 7),
        ("(distrib/exponential 1 x 3)", 2, 3),
    ],
)
def test_a_draw_lies_in_its_support(with_formula, formula, low, high):
    package = (
        'xmlns:d="http://www.sbml.org/sbml/level3/version1/distrib/version1" d:required="true"'
    )
    model = with_formula(formula, root=package)
    assert low <= model.simulate(1, points=2, select=["z"], seed=1)["z"][0] <= high
