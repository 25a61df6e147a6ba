"""BioNetGen networks."""

import gzip
import math

import numpy as np
import pytest

import ecell


def network(parameters="1 k 0.5", species="1 A() 4", reactions="1 1 0 k", **others):
    blocks = {"parameters": parameters, "species": species, "reactions": reactions, **others}
    text = "".join(f"begin {name}\n{lines}\nend {name}\n" for name, lines in blocks.items())
    return ecell.loads(text, rtol=1e-10)


def final(model, name, duration=1.0):
    return model.simulate(duration, points=2, select=[name])[name][-1]


def test_a_repeated_reactant_is_second_order():
    # A' = -2 (k / 2) A^2
    model = network(species="1 A() 4\n2 B() 0", reactions="1 1,1 2 0.5*k #_R1")
    assert model.outputs == ["S1", "S2"]
    assert final(model, "S1") == pytest.approx(4 / (1 + 0.5 * 4))


@pytest.mark.parametrize("pattern", ["$A()", "@cell::$A()"])
def test_a_fixed_species_feeds_a_constant_flux(pattern):
    model = network(species=f"1 {pattern} 4\n2 B() 0", reactions="1 1 2 k\n2 0 2 3")
    assert final(model, "S1") == 4
    assert final(model, "S2") == pytest.approx(0.5 * 4 + 3)


def test_setting_a_parameter_reaches_all_that_is_derived_from_it():
    model = network(parameters="1 base 1\n2 k base/2 # Expression\n3 A0 4*k", species="1 A() A0")
    model["base"] = 4
    assert final(model, "S1") == pytest.approx(8 * math.exp(-2))


def test_groups_are_weighted_sums_and_the_default_outputs():
    model = network(species="1 A() 4\n2 B() 3", groups="1 Total 1,2*2\n2 Empty")
    result = model.simulate(1, points=2)
    assert result.columns == ["Total", "Empty"]
    assert result.values[-1] == pytest.approx([4 * math.exp(-0.5) + 6, 0])


def test_a_function_is_a_rate_constant_that_varies():
    # A' = -(k A) A
    model = network(reactions="1 1 0 f", groups="1 Total 1", functions="1 f() k*g()\n2 g() Total")
    assert final(model, "S1") == pytest.approx(4 / (1 + 0.5 * 4))


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("1e-2*k", 0.005),
        ("ln(_e)+log10(100)+log2(8)", 6),
        ("if(k>1,2,if((k<1)&&(k~=0),3,4))", 3),
        ("avg(1,2,6) * sum(1,2)", 9),
        ("rint(2.6)+min(3, 2, 5)", 5),
        ("cos(_pi)", -1),
    ],
)
def test_expressions_mean_what_they_do_in_bionetgen(expression, value):
    assert network(parameters=f"1 k 0.5\n2 x {expression}")["x"] == pytest.approx(value)


def test_names_of_ours_do_not_capture_parameters():
    model = network(
        parameters="1 S1 0.5\n2 R1 2\n3 pi 3\n4 SIZE 2", reactions="1 1 0 S1*R1*pi/SIZE"
    )
    assert model["R1"] == 2
    assert final(model, "S1") == pytest.approx(4 * math.exp(-1.5))


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        ({"reactions": "1 1 0 Sat k k"}, r"(?s):8: .*rate law 'Sat'"),
        ({"reactions": "1 1 7 k"}, "no species number '7'"),
        ({"reactions": "1 1 0 kk"}, "'kk' is not a parameter"),
        ({"reactions": "1 1 0"}, "ends before"),
        ({"reactions": "1 1 0 (k"}, "not closed"),
        ({"reactions": "1 1 0 tfun(k)"}, "'tfun'"),
        ({"parameters": "1 k 1\n2 k 2"}, "defined twice"),
        ({"species": "1 A() 1\n1 B() 1"}, "number of its own"),
        ({"functions": "1 f(x) x"}, "has arguments"),
        ({"populations": ""}, "block 'populations'"),
    ],
)
def test_faults_are_named(blocks, cause):
    with pytest.raises(ecell.ModelError, match=cause):
        network(**blocks)


@pytest.mark.parametrize("name", ["multistate", "multisite2", "egfr_net"])
def test_a_published_network_gives_its_reference_in_both_formats(name, outside_data):
    folder = outside_data("networks")
    with gzip.open(folder / f"{name}.reference.csv.gz", "rt") as file:
        table = np.loadtxt(file, delimiter=",", skiprows=1)
    expected = table[:, 1:]
    select = [f"S{i + 1}" for i in range(expected.shape[1])]
    scale = np.maximum(abs(expected).max(axis=0), 1e-9 * abs(expected).max())
    for suffix in ("net", "xml"):
        model = ecell.load(folder / f"{name}.{suffix}.gz", rtol=1e-9, atol=1e-12)
        actual = model.simulate(times=table[:, 0], select=select).values
        assert (abs(actual - expected) / scale).max() < 1e-4
