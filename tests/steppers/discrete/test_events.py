import logging
import math

import pytest
from pytest import approx

from ecell import Builder, ModelError, SimulationError


def final(builder, duration, *names, **options):
    row = builder.build().simulate(duration, points=2, select=list(names), **options).values[-1]
    return row[0] if len(names) == 1 else list(row)


def counter():
    return Builder().parameters(n=0, at=0)


COUNT = {"n": "n + 1", "at": "time"}


@pytest.mark.parametrize(
    ("trigger", "time"),
    [
        ("time == 0.7", 0.7),
        ("3 * time == 1.1", 1.1 / 3),
        ("x == 2", math.log(2)),
        ("time >= 5 && time <= 5", 5),
        ("abs(x - 100) < 1e-6", math.log(100)),
        ("(time - 8.5)^2 < 1e-14", 8.5),
        ("floor(x) == 7", math.log(7)),
        ("x > 3 && x < 3.000001", math.log(3)),
    ],
)
def test_a_trigger_that_holds_for_an_instant_fires_once(trigger, time):
    builder = counter().ode("x", "x", initial=1).event(trigger, COUNT)
    assert final(builder, 10, "n", "at") == approx([1, time], rel=1e-5)


def test_an_equality_that_a_jump_passes_over_does_not_fire():
    builder = counter().ode("x", 1, initial=0).event("time >= 1", {"x": 10}).event("x == 5", COUNT)
    assert final(builder.event("floor(time) == 1.5", COUNT), 3, "n") == 0


@pytest.mark.parametrize(
    ("trigger", "count"),
    [
        ("cos(100 * time) < -0.99999", 1592),
        ("time - 0.5 * floor(time / 0.5) > 0.4999", 200),
        ("x > 0.9999", 16),
        ("sin(time) + sin(2 * time) > 2", 0),
    ],
)
def test_every_root_of_a_periodic_trigger_fires(trigger, count):
    builder = counter().ode("x", "v", initial=0).ode("v", "-x", initial=1).event(trigger, COUNT)
    assert final(builder, 100, "n") == count


@pytest.mark.parametrize("other", ["0.1 + 0.2", "0.3", "0.3 - 1e-16"])
def test_triggers_a_rounding_error_apart_each_fire_once(other):
    builder = counter().ode("x", "1 + 0 * n", initial=0)
    for trigger in ("x > 0.3", f"x >= {other}", f"time > {other}"):
        builder.event(trigger, COUNT, use_values_from_trigger_time=False)
    assert final(builder, 1, "n") == 3


def test_a_ball_bounces_when_mathematics_says():
    # Flight k takes 2 e^k after the first fall of 1, for g = 2.
    builder = counter().ode("h", "v", initial=1).ode("v", -2, initial=0)
    builder.event("h < 0", COUNT | {"v": "-0.8 * v"})
    assert final(builder, 6, "n", "at") == approx([5, 1 + 2 * sum(0.8**k for k in range(1, 5))])


def test_a_neuron_resets_a_thousand_times_without_drift():
    builder = counter().ode("v", "2 - v", initial=0).event("v >= 1", COUNT | {"v": 0})
    period = math.log(2)
    assert final(builder, 1000.5 * period, "n", "at") == approx([1000, 1000 * period], rel=1e-5)


def test_assignments_are_simultaneous():
    builder = Builder().parameters(a=1, b=2).event("time > 1", {"a": "b", "b": "a"})
    assert final(builder, 2, "a", "b") == [2, 1]


@pytest.mark.parametrize(("at_trigger", "value"), [(True, 1), (False, 3)])
def test_a_delayed_event_takes_its_values_when_it_says(at_trigger, value):
    builder = counter().event(
        "time >= 1", {"at": "time"}, delay=2, use_values_from_trigger_time=at_trigger
    )
    assert list(builder.build().simulate(times=[2.9, 3], select=["at"])["at"]) == [0, value]


@pytest.mark.parametrize(("persistent", "count"), [(True, 1), (False, 0)])
def test_an_event_that_does_not_persist_is_cancelled(persistent, count):
    builder = counter().event("time > 1 && time < 2", COUNT, delay=5, persistent=persistent)
    assert final(builder, 10, "n") == count


def test_one_event_may_be_pending_many_times():
    builder = counter().event("sin(2 * pi * time) < -0.5", {"n": "n + 1"}, delay=10)
    stale = counter().event(
        "sin(2 * pi * time) < -0.5", {"n": "n + 1"}, delay=10, use_values_from_trigger_time=False
    )
    assert (final(builder, 15, "n"), final(stale, 15, "n")) == (1, 5)


@pytest.mark.parametrize(("initial_value", "count"), [(True, 0), (False, 1)])
def test_the_initial_value_decides_on_firing_at_the_start(initial_value, count):
    builder = counter().event("time >= 0", COUNT, initial_value=initial_value)
    assert builder.build().simulate(1, select=["n"])["n"][0] == count


def test_priorities_are_read_again_after_each_event():
    builder = Builder().parameters(order=0, p=1)
    for digit, priority, more in ((1, 10, {"p": 7}), (2, 5, {}), (3, "p", {})):
        assignments = {"order": f"10 * order + {digit}"} | more
        builder.event(
            "time >= 1", assignments, priority=priority, use_values_from_trigger_time=False
        )
    assert final(builder, 2, "order") == 132


def test_ties_are_drawn_fairly_and_follow_the_seed():
    builder = Builder().parameters(last=0)
    for value in range(3):
        builder.event("time >= 1", {"last": value}, priority=1)
    model = builder.build()

    def draws():
        return [model.simulate(2, select=["last"], seed=s)["last"][-1] for s in range(900)]

    first = draws()
    assert first == draws()
    for value in range(3):
        assert first.count(value) == approx(300, abs=4 * math.sqrt(900 * 2 / 9))


def test_a_long_cascade_runs_to_its_end():
    builder = counter().parameters(flip=0).event("time >= 1", {"flip": 1})
    builder.event("flip == 1 && n < 5000", {"flip": 0, "n": "n + 1"})
    assert final(builder.event("flip == 0 && n > 0", {"flip": 1}), 2, "n") == 5000


@pytest.mark.parametrize("delay", [None, 0])
def test_an_endless_cascade_names_its_events(delay):
    builder = Builder().parameters(s=0).event("time >= 1", {"s": 1}, name="start")
    for name, (before, after) in {"ping": (1, 2), "pong": (2, 3), "pang": (3, 1)}.items():
        builder.event(f"s == {before}", {"s": after}, name=name, delay=delay)
    with pytest.raises(SimulationError, match=r"ping.*pong.*pang") as failure:
        final(builder, 2, "s")
    assert failure.value.time == 1
    assert "start" not in str(failure.value)


def test_events_that_pile_up_at_a_limit_are_an_error():
    builder = Builder().ode("x", "v", initial=0).parameters(v=1, wall=1)
    builder.event("x > wall", {"x": 0, "wall": "wall / 2"})
    with pytest.raises(SimulationError, match="without end") as failure:
        final(builder, 3, "x")
    assert failure.value.time == approx(2)


def test_a_change_of_size_keeps_the_amount():
    builder = Builder().compartment("cell", 1).species({"[S]": 4}, compartment="cell")
    assert final(builder.event("time > 1", {"cell": 2}), 2, "S", "[S]") == [4, 2]


def test_a_change_of_size_dilutes_a_concentration_that_a_rate_rule_drives():
    builder = Builder().compartment("cell", 1).species({"[S]": 4}, compartment="cell").ode("[S]", 1)
    assert final(builder.event("time >= 2", {"cell": 2}), 3, "S", "[S]") == approx([8, 4])


def test_a_pending_event_survives_a_change_of_method_and_of_structure():
    builder = counter().ode("x", 1, initial=0).event("x >= 1", {"at": "x"}, delay=2)
    model = builder.build()
    model.run(2)
    model.configure(method="radau")
    model.create("Variable", "Variable:/:extra", Value=1)
    model.run(2)
    assert model["at"] == approx(1)


def test_a_value_that_the_user_sets_can_trigger():
    model = counter().parameters(k=0).event("k > 0", COUNT).build()
    model.run(1)
    model["k"] = 1
    model.run(1)
    assert (model["n"], model["at"]) == (1, 1)


@pytest.mark.parametrize("delay", [-1, "k"])
def test_a_negative_delay_is_a_fault_of_the_model(delay):
    builder = counter().parameters(k=-2).event("time > 1", COUNT, delay=delay, name="late")
    with pytest.raises(ModelError, match=r"(?s)late.*delay"):
        final(builder, 2, "n")


def test_a_violated_constraint_warns_with_its_time_and_message(caplog):
    builder = Builder().ode("x", 1, initial=0).constraint("x < 2.5", "too much x")
    with caplog.at_level(logging.WARNING, logger="ecell"):
        assert final(builder, 4, "x") == approx(4)
    (record,) = caplog.records
    assert "t = 2.5" in record.message
    assert "too much x" in record.message
