"""Loading, simulating, advancing, and reading and writing by name."""

import copy
import gzip
import logging
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import ecell


def test_simulate_follows_the_exact_solution(decay):
    result = decay.simulate(4, select=["S", "[S]", "P", "k1", "R1", "R1.k", "total", "cell"])
    s = 20 * np.exp(-result.time / 2)
    one = np.ones(101)
    expected = np.column_stack([s, s / 2, 20 - s, one / 2, s / 2, one, 20 * one, 2 * one])
    assert_allclose(result.values, expected, rtol=1e-5, atol=1e-9)


def test_the_default_columns_are_the_species_as_the_maths_has_them(decay):
    assert decay.simulate(1).columns == decay.outputs == ["[S]", "P"]


def test_the_grid_holds_the_nearest_numbers_to_its_decimals(decay):
    assert decay.simulate(1, points=11).time.tolist() == [i / 10 for i in range(11)]


def test_the_grid_starts_at_the_present_and_ends_exactly(decay):
    decay.run(0.1)
    time = decay.simulate(0.7, points=4).time
    assert (time[0], time[-1]) == (0.1, 0.1 + 0.7)


def test_times_are_absolute(decay):
    decay.run(1)
    result = decay.simulate(times=np.array([2, 6]), select="S")
    assert_allclose(result["S"], 20 * np.exp([-1, -3]), rtol=1e-5)


def test_a_duration_of_zero_gives_the_present(decay):
    assert decay.simulate(0, points=1).values.tolist() == [[10, 0]]


def test_simulate_leaves_the_model_as_it_was(decay):
    first = decay.simulate(3)
    changed = decay.simulate(3, set={"k1": 1}, rtol=1e-9)
    assert changed["[S]"][-1] == approx(10 * math.exp(-3), rel=1e-7)
    assert (decay.time, decay["S"], decay["k1"]) == (0, 20, 0.5)
    assert_array_equal(decay.simulate(3).values, first.values)


def test_run_and_step_advance_the_model(decay):
    decay.run(2)
    assert (decay.time, decay["S"]) == (2, approx(20 / math.e, rel=1e-5))
    decay.step(3)
    assert decay.time > 2
    assert decay["S"] == approx(20 * math.exp(-decay.time / 2), rel=1e-5)


@pytest.mark.parametrize("duplicate", [ecell.Model.copy, copy.copy, copy.deepcopy])
def test_a_copy_is_independent(decay, duplicate):
    decay.run(1)
    other = duplicate(decay)
    other["k1"] = 0
    other.run(1)
    decay.run(1)
    assert (other["S"], decay["S"]) == approx((20 * math.exp(-0.5), 20 / math.e), rel=1e-5)


def test_reset_keeps_edited_parameters_only_if_asked(decay):
    decay["k1"] = 2
    decay.run(1)
    decay.reset(parameters=False)
    assert (decay.time, decay["S"], decay["k1"]) == (0, 20, 2)
    decay.reset()
    assert decay["k1"] == 0.5


def test_initial_assignments_follow_until_overridden_or_advanced(decay):
    decay["start"] = 3
    assert decay["[S]"] == 3
    decay["[S]"] = 4
    decay["start"] = 5
    assert decay["S"] == 8
    decay.reset()
    decay.run(2)
    decay["start"] = 1
    assert decay["S"] == approx(20 / math.e, rel=1e-5)


@pytest.mark.parametrize("value", [2, 2.0, np.float32(2), np.int64(2), np.array(2.0)])
def test_any_number_can_be_set(decay, value):
    decay["R1.k"] = value
    assert decay["R1"] == 20


def test_every_listed_name_can_be_read(decay):
    assert {"S", "[S]", "k1", "R1", "R1.k", "cell"} <= set(decay.names)
    assert all(name in decay for name in decay)
    assert "nothing" not in decay


def test_a_seed_repeats_a_run_and_is_told_when_drawn(birth_death):
    first = birth_death.simulate(50)
    again = birth_death.simulate(50, seed=first.stats["seed"])
    assert_array_equal(first.values, again.values)
    assert not np.array_equal(
        birth_death.simulate(50, seed=1).values, birth_death.simulate(50, seed=2**64 - 1).values
    )


def test_none_takes_a_configured_option_back_to_its_default(decay):
    default = decay.simulate(5)
    decay.configure(rtol=1e-2, max_step=0.01, method="radau")
    assert not np.array_equal(decay.simulate(5, rtol=None).values, default.values)
    decay.configure(rtol=None, max_step=None, method=None)
    assert_array_equal(decay.simulate(5).values, default.values)


def test_load_takes_the_options_of_configure(decay_file):
    amounts = ecell.load(decay_file, method="ssa", seed=1).simulate(3)["P"]
    assert_array_equal(amounts, np.round(amounts))
    assert amounts[-1] > 0


def test_files_are_told_apart_by_content(decay_file, decay, tmp_path):
    packed = tmp_path / "modèle 1.net"
    packed.write_bytes(gzip.compress(decay_file.read_bytes()))
    for model in (ecell.load(packed), ecell.loads(decay_file.read_bytes())):
        assert_array_equal(model.simulate(1).values, decay.simulate(1).values)


@pytest.mark.parametrize("declared", ["UTF-8", "ISO-8859-1", "UTF-16"])
def test_a_string_is_not_decoded_again_by_its_declaration(decay_file, declared):
    model = ecell.loads(decay_file.read_text("utf-8").replace("UTF-8", declared))
    assert model.properties("S")["Name"] == "µ-substrate"


@pytest.mark.parametrize("name", ["saved.eml", "saved.xml"])
def test_a_saved_model_has_the_edited_values(decay, tmp_path, name):
    decay["k1"] = 1
    decay.save(tmp_path / name)
    result = ecell.load(tmp_path / name).simulate(2, select=["S"])
    assert_allclose(result["S"], 20 * np.exp(-result.time), rtol=1e-5)


def test_warnings_reach_logging(caplog):
    builder = ecell.Builder().ode("x", 1, initial=0).constraint("x < 1", "100% too much x")
    with caplog.at_level(logging.WARNING, logger="ecell"):
        builder.build().simulate(2)
    assert [(r.name, "100% too much x" in r.getMessage()) for r in caplog.records] == [
        ("ecell", True)
    ]
