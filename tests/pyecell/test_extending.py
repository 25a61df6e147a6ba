"""Builder(model)."""

import math

import pytest
from pytest import approx

import ecell
from ecell import Builder, ModelError


def test_additions_read_and_change_what_the_model_has(decay_file):
    model = ecell.load(decay_file)
    builder = Builder(model).ode("area", "[S]", initial=0).reaction("S ->", 0.5)
    result = builder.build().simulate(2, rtol=1e-10)
    assert result.columns == [*model.outputs, "area"]
    assert result["area"][-1] == approx(10 * (1 - math.exp(-2)))
    assert "area" not in model


def test_a_constant_can_be_made_to_change():
    model = Builder().parameters(k=1).ode("x", "k", initial=0).build()
    assert Builder(model).ode("k", 2).build().simulate(3)["x"][-1] == approx(3 + 9)


def test_new_species_go_into_the_model_s_compartments():
    model = Builder().compartment("a", 2).compartment("b", 4, inside="a").build()
    builder = Builder(model).compartment("c", "b / 2", inside="b")
    extended = builder.species({"[X]": 3}, compartment="c").build()
    assert extended["Variable:/a/b/c:X"] == 6


def test_new_bounds_keep_the_reaction_s_own_references():
    builder = Builder().species(A=7).parameters(cap=2).objective("out")
    builder.reaction("-> A", bounds=(0, "cap"), name="feed").reaction(
        "2 A ->", bounds=(0, 99), name="out"
    )
    extended = Builder(builder.build()).bounds("feed", lower=1).bounds("feed", upper="cap * A")
    assert extended.build().flux_balance()["out"] == 7
    assert extended.objective("out", maximize=False).build().flux_balance()["out"] == 0.5


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda model: Builder(model).parameters(S=1), "declared twice"),
        (lambda model: Builder(model).bounds("S", upper=1), "no reaction 'S'"),
        (lambda model: Builder(model).reaction("S ->", bounds=3), "a pair"),
        (lambda _: Builder("model.xml"), "a Model"),
    ],
)
def test_misuse_is_refused(decay_file, misuse, message):
    with pytest.raises(ModelError, match=message):
        misuse(ecell.load(decay_file))
