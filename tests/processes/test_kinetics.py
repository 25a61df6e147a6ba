"""The built-in rate laws, at one state each."""

import math

import pytest
from pytest import approx

from ecell import Builder, ModelError

N_A = 6.0221367e23
SIZE = 2e-18
AMOUNTS = {"A": 3000.0, "B": 500.0, "E": 40.0}


def model_with(class_name, references, **properties):
    model = Builder().build()
    model.create("System", "System:/:cell", StepperID="default")
    for name, value in {"SIZE": SIZE, **AMOUNTS}.items():
        model.create("Variable", f"Variable:/cell:{name}", Value=value)
    listed = [[name, f":.:{target}", n] for name, target, n in references]
    model.create(class_name, "Process:/cell:R", VariableReferenceList=listed, **properties)
    return model


def molar(name):
    return AMOUNTS[name] / (SIZE * N_A)


@pytest.mark.parametrize("class_name", ["MassActionFluxProcess", "GillespieProcess"])
def test_mass_action(class_name):
    model = model_with(class_name, [("_", "A", -2), ("_", "B", -1), ("_", "E", 1)], k=7)
    flux = 7 * N_A * SIZE * molar("A") ** 2 * molar("B")
    assert (model["R"], model["A.Velocity"]) == approx((flux, -2 * flux))
    assert model["R.MolarActivity"] == approx(flux / (SIZE * N_A))


@pytest.mark.parametrize(("reactants", "pairs"), [([-2], 2), ([-1, -1], 4)])
def test_a_gillespie_process_picks_molecules_by_reference(reactants, pairs):
    references = [("_", "A", n) for n in reactants]
    model = model_with("GillespieProcess", references, k=N_A * SIZE / pairs)
    runs = model.ensemble(times=[1], runs=10_000, method="ssa", seed=1, set={"A": 2}, select="A")
    survival = 1 / math.e
    assert runs.values.mean() / 2 == approx(survival, abs=0.04 * math.sqrt(survival - survival**2))


def test_michaelis_menten_is_inhibited_by_its_product():
    references = [("S0", "A", -1), ("P0", "B", 1), ("C0", "E", 0)]
    model = model_with("MichaelisUniUniFluxProcess", references, KmS=1e-3, KmP=2e-3, KcF=10, KcR=3)
    s, p = molar("A") / 1e-3, molar("B") / 2e-3
    assert model["R"] == approx(40 * (10 * s - 3 * p) / (1 + s + p))


def test_michaelis_menten_follows_its_integrated_law():
    references = [("S0", "A", -1), ("P0", "B", 1), ("C0", "E", 0)]
    model = model_with("MichaelisUniUniFluxProcess", references, KmS=1e-3, KmP=1e300, KcF=10)
    km = 1e-3 * SIZE * N_A
    model.run((km * math.log(3000 / 300) + 2700) / 400)
    assert model["A"] == approx(300, rel=1e-5)


def test_decay_halves_in_its_half_life():
    model = model_with("DecayFluxProcess", [("S0", "A", -1)], T=9)
    model.run(9)
    assert model["A"] == approx(1500, rel=1e-5)


def test_a_fixed_variable_feeds_a_constant_flux_without_changing():
    model = model_with("ConstantFluxProcess", [("_", "A", -1), ("_", "B", 2)], k=5)
    model["A.Fixed"] = 1
    model.run(2)
    assert (model["A"], model["B"]) == approx((3000, 520))


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("k * S.MolarConc", 3 * molar("A")),
        ("S.NumberConc * self.getSuperSystem().Size", 3000),
        ("S.getSuperSystem().SizeN_A / N_A", SIZE),
        ("self.getSuperSystem().getSuperSystem().Size", 1),
        ("S.Coefficient + S", 2999),
        ("2^2^3 + -2^2", 68),
        ("2**2**3 + -2**2", 252),
        ("0-2^2 + 2**-1", -3.5),
        ("rem(-7, 3) + 10 * fmod(-7, 3) + 100 * quotient(-7, 3)", -208),
        ("fact(3.5) + xor(0, 1) + not(k)", 14.125),
        ("piecewise(1, lt(k, 0), 2, k >= 3 && !(k == 4), 3)", 2),
        ("asec(2) + acoth(2) + sech(0)", math.pi / 3 + math.atanh(0.5) + 1),
        ("log(exp) + log10(100) + <t>", 3),
        ("(" * 50_000 + "k" + ")" * 50_000, 3),
    ],
    ids=lambda item: str(item)[:30],
)
def test_the_expression_language(expression, value):
    model = model_with("ExpressionFluxProcess", [("S", "A", -1)], k=3, Expression=expression)
    assert model["R"] == approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("", "empty"),
        ("k +", "column 4"),
        ("(k", "not closed"),
        ("k)", "never opened"),
        ("k 2", "operator is expected"),
        ("1.2.3", "not a number"),
        ("sine(k)", "did you mean sin"),
        ("pow(k)", "takes 2 arguments"),
        ("kk", "did you mean k"),
        ("S.Conc", "no attribute 'Conc'"),
        ("T.Value", "no reference 'T'"),
    ],
)
def test_a_bad_expression_says_what_is_wrong(expression, message):
    with pytest.raises(ModelError, match=message) as failure:
        model_with("ExpressionFluxProcess", [("S", "A", -1)], k=3, Expression=expression)
    assert failure.value.entity == "Process:/cell:R"
