"""Looking into a model, and changing its structure between steps."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import ecell


@pytest.fixture
def mixed(examples):
    return ecell.load(examples / "four_steppers.eml", seed=1)


def test_entities_are_listed_by_full_id(mixed):
    assert mixed.systems == ["System::/"]
    assert "Variable:/:protein" in mixed.variables
    assert len(mixed.processes) == 6
    assert mixed.class_name("dilution") == "MassActionFluxProcess"
    assert "6 Processes" in repr(mixed)


def test_properties_give_values_and_print_their_meanings(mixed):
    properties = mixed.properties("dilution")
    assert properties["k"] == mixed["Process:/:dilution:k"] == 0.03
    assert properties["StepperID"] == "cytoplasm"
    assert repr(properties).startswith("Process:/:dilution (MassActionFluxProcess)\n")
    assert mixed.properties("Stepper::controller")["StepInterval"] == 10


def test_steppers_come_in_the_order_in_which_they_act(mixed):
    mixed.step(7)
    first, *rest = mixed.steppers
    assert all(first.next_time <= other.next_time for other in rest)
    mixed.step()
    assert mixed.time == first.next_time


def test_a_stepper_names_those_that_read_what_it_changes(mixed):
    assert {stepper.id: set(stepper.dependants) for stepper in mixed.steppers} == {
        "gene": {"cytoplasm"},
        "cytoplasm": {"controller", "recorder"},
        "controller": {"gene"},
        "recorder": set(),
    }


def test_entities_come_and_go_between_steps():
    model = ecell.Builder().species(A=8).reaction("A ->", math.log(2), name="loss").build()
    model.run(1)
    model.create("Variable", "Variable:/:B", Value=1)
    model.create(
        "ExpressionFluxProcess",
        "Process:/:gain",
        Expression="A.Value",
        VariableReferenceList=[["B", ":/:B", 1], ["A", ":/:A", 0]],
    )
    model.delete("loss")
    model.run(2)
    assert (model.time, model["A"], model["B"]) == approx((3, 4, 9), rel=1e-5)


def test_a_deletion_that_would_break_the_model_changes_nothing(mixed):
    before = mixed.variables + mixed.processes
    with pytest.raises(ecell.ModelError, match="peak"):
        mixed.delete("dilution", "peak")
    assert mixed.variables + mixed.processes == before


def test_a_logger_records_the_steps_of_the_model(decay):
    decay.add_logger("S")
    decay.run(4)
    log = decay.logged("S")
    assert decay.loggers == log.columns == ["S"]
    assert log.time[0] == 0 and len(log) > 3 and np.all(np.diff(log.time) >= 0)
    assert_allclose(log["S"], 20 * np.exp(-log.time / 2), rtol=1e-5)
    decay.remove_logger("S")
    assert decay.loggers == []
