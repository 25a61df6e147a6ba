"""Subclasses of ecell.Process: traced, or called back."""

import logging
import math
import pickle

import numpy as np
import pytest

import ecell


class Decay(ecell.Process):
    k = 1.0

    def rate(self):
        return self.k * self.S.Value


class OpaqueDecay(ecell.Process):
    k = 1.0

    def rate(self):
        return self.k * float(self.S.Value)


class Counter(ecell.Process):
    increment = 1.0
    count = 0

    def start(self):
        self.history = []

    def fire(self):
        self.count += 1
        self.history.append(self.time)
        self.X.Value = self.increment * len(self.history)


class Burst(ecell.Process):
    k = 2.0

    def propensity(self):
        return self.k * self.time

    def fire(self):
        self.X.Value += self.random.randint(1, 3)


def decay(cls, **properties):
    builder = ecell.Builder().species(A=10, B=0)
    return builder.process(cls, {"S": ("A", -1), "P": ("B", 1)}, name="R", **properties).build()


def clocked(cls, references=None, **properties):
    builder = ecell.Builder().species(X=0, Y=0)
    builder.stepper("clock", "DiscreteTimeStepper", StepInterval=1.0)
    references = references or {"X": "X", "Y": "Y"}
    return builder.process(cls, references, name="P", stepper="clock", **properties).build()


@pytest.mark.parametrize("cls", [Decay, OpaqueDecay])
@pytest.mark.parametrize("method", ["ode", "radau", "bdf", "dopri5"])
def test_a_rate_follows_its_exponential(cls, method):
    result = decay(cls, k=0.5).simulate(4, select=["A", "R"], method=method, rtol=1e-9)
    exact = 10 * np.exp(-0.5 * result.time)
    np.testing.assert_allclose(result["A"], exact, rtol=1e-6)
    np.testing.assert_allclose(result["R"], 0.5 * exact, rtol=1e-6)


@pytest.mark.parametrize("cls", [Decay, OpaqueDecay])
def test_a_property_changes_in_a_scan_and_in_mid_run(cls):
    model = decay(cls)
    scan = model.ensemble(1, points=2, set={"R.k": [1, 2, 3]}, select="A", rtol=1e-9)
    np.testing.assert_allclose(scan.values[:, -1, 0], 10 * np.exp([-1, -2, -3]), rtol=1e-6)
    model.run(1)
    model["R.k"] = 3
    model.run(1)
    assert model["R.k"] == 3
    assert model["A"] == pytest.approx(10 * math.exp(-4), rel=1e-4)
    assert model["Variable:/:A:Velocity"] == pytest.approx(-3 * model["A"])


def test_a_traced_law_is_not_called_during_a_run(tmp_path):
    calls = []

    class Saturating(ecell.Process):
        def rate(self):
            calls.append(1)
            return np.where(self.time < 1, 0, np.exp(-self.S.Value / 10) ** 0 * np.minimum(2, 3))

    model = decay(Saturating)
    calls.clear()
    assert model.simulate(3)["B"][-1] == pytest.approx(4)
    assert not calls
    model.save(tmp_path / "traced.xml")
    assert ecell.load(tmp_path / "traced.xml").simulate(3)["B"][-1] == pytest.approx(4)


def test_a_law_that_keeps_state_is_not_frozen_by_tracing(caplog):
    class Drawn(ecell.Process):
        def rate(self):
            self.last = self.S.Value
            return self.last

    with caplog.at_level(logging.INFO, "ecell"):
        model = decay(Drawn)
    assert "called back" in caplog.text
    assert model.simulate(1)["A"][-1] == pytest.approx(10 / math.e, rel=1e-4)


def test_a_stiff_opaque_model_has_a_jacobian():
    class Exchange(ecell.Process):
        def rate(self):
            return 1e7 * math.fsum([self.S.Value, -self.P.Value, 0 * self.E.Value, self.time * 0])

    builder = ecell.Builder().species(A=2, B=0, E=1).reaction("B ->", 1.0)
    builder.process(Exchange, {"S": ("A", -1), "P": ("B", 1), "E": "E"})
    result = builder.build().simulate(2)
    # At equilibrium half of the total decays.
    assert result["A"][-1] == pytest.approx(math.exp(-1), rel=1e-4)
    assert result.stats["steps"] < 1000


@pytest.mark.parametrize("convert", [lambda x: x, float])
def test_a_residual_determines_its_reference(convert):
    class Root(ecell.Process):
        def residual(self):
            return convert(self.Y.Value) ** 2 - self.X.Value

    builder = ecell.Builder().species(Y=1).ode("X", 1, initial=4)
    result = builder.process(Root, {"Y": ("Y", 1), "X": "X"}).build().simulate(5)
    np.testing.assert_allclose(result["Y"], np.sqrt(4 + result.time), rtol=1e-5)


class Sharing(ecell.Process):
    def start(self):
        self.rows, self.last = {"a": ([0], [0])}, math.nan
        self.row = self.rows["a"][1]

    def fire(self):
        self.row[0] += math.isnan(self.last)
        self.X.Value = self.rows["a"][1][0]


def test_a_pickle_keeps_nan_and_a_list_that_is_held_twice():
    model = clocked(Sharing)
    model.run(2)
    thawed = pickle.loads(pickle.dumps(model))
    thawed.run(3)
    assert thawed["X"] == 5


def test_state_follows_copy_reset_ensembles_and_pickles():
    model = clocked(Counter, increment=2)
    model.run(3)
    twin, thawed = model.copy(), pickle.loads(pickle.dumps(model))
    model.run(2)
    twin.run(1)
    thawed.run(4)
    assert (model["X"], twin["X"], thawed["X"]) == (10, 8, 14)
    assert (model["P.count"], twin["P.count"]) == (5, 4)
    assert twin.ensemble(2, runs=3, select="X").values[:, -1, 0].tolist() == [12, 12, 12]
    model.create("Variable", "Variable:/:Z")
    model.run(1)
    assert model["X"] == 12
    model.reset()
    assert model.simulate(2, points=3, select=["X", "P.count"]).values.tolist() == [
        [0, 0],
        [2, 1],
        [4, 2],
    ]


def test_a_propensity_that_varies_is_sampled_exactly():
    model = ecell.Builder().species(X=0).process(Burst, {"X": ("X", 1)}).build()
    runs = model.ensemble(2, points=2, runs=1500, seed=1, select="X")
    # A compound Poisson process with 4 firings expected, of mean 2 and mean square 14 / 3.
    deviation = math.sqrt(4 * 14 / 3)
    assert runs.mean()["X"][-1] == pytest.approx(8, abs=4 * deviation / math.sqrt(1500))
    assert runs.std()["X"][-1] == pytest.approx(deviation, rel=0.08)
    again = model.ensemble(2, points=2, runs=20, seed=1, select="X", threads=1)
    assert np.array_equal(again.values, runs.values[:20])


def test_the_runs_of_an_ensemble_from_mid_run_wait_independently():
    class Once(ecell.Process):
        def propensity(self):
            return 1.0 if self.time > 1 and self.X.Value == 0 else 0.0

    model = ecell.Builder().species(X=0).process(Once, {"X": ("X", 1)}).build(seed=1)
    model.run(1)
    fired = model.ensemble(1, points=2, runs=400, seed=2, select="X").mean()["X"][-1]
    assert fired == pytest.approx(1 - 1 / math.e, abs=4 * 0.48 / 20)


@pytest.mark.parametrize("advance", ["simulate", "run"])
def test_a_read_and_a_write_that_begin_late_are_followed(advance):
    class Late(ecell.Process):
        def rate(self):
            if self.time <= 1:
                return 0.0
            self.W.Value = self.time
            return self.E.Value * (self.time - 1)

    builder = ecell.Builder().species(P=0).parameters(W=-1).ode("E", 1, initial=0)
    builder.ode("I", "W", initial=0).process(Late, {"P": ("P", 1), "E": "E", "W": "W"})
    model = builder.build(rtol=1e-9)
    if advance == "run":
        model.add_logger("P")
        model.run(0.5)
        model.run(2.5)
        assert np.all(np.diff(model.logged("P").time) >= 0)
    final = model.simulate(times=[3], select=["P", "W", "I"]).values[0]
    # P is the integral of t (t - 1) from 1 to 3, and I that of W from 0.
    np.testing.assert_allclose(final, [14 / 3, 3, -1 + 4], rtol=1e-6)


def test_a_write_on_a_differential_stepper_holds_at_all_times():
    class Square(ecell.Process):
        def fire(self):
            self.Y.Value = self.time**2

    class Add(ecell.Process):
        def fire(self):
            self.Y.Value += 1

    builder = ecell.Builder().parameters(Y=0, when=0).ode("I", "Y", initial=0)
    builder.process(Add, {"Y": "Y"}, Priority=1).process(Square, {"Y": "Y"}, Priority=2)
    builder.event("Y > 5", {"when": "time"})
    result = builder.build().simulate(3, select=["Y", "I", "when"], rtol=1e-9)
    np.testing.assert_allclose(result["Y"], result.time**2 + 1)
    np.testing.assert_allclose(result["I"], result.time**3 / 3 + result.time, rtol=1e-7)
    assert result["when"][-1] == pytest.approx(2, rel=1e-9)


def test_what_is_done_once_on_a_differential_stepper_is_not_lost_to_a_trial():
    class Switch(ecell.Process):
        done = False

        def fire(self):
            if self.time >= 2 and not self.done:
                self.Y.Value, self.done = 5, True

    builder = ecell.Builder().parameters(Y=1).ode("I", "Y", initial=0)
    result = builder.process(Switch, {"Y": "Y"}).build().simulate(4, select=["I", "Y"], rtol=1e-9)
    assert result.values[-1].tolist() == pytest.approx([2 + 10, 5], rel=1e-6)


def test_looking_changes_no_object():
    class Tally(ecell.Process):
        calls = 0

        def rate(self):
            self.calls += 1
            return self.S.Value * (1 + 1e-9 * self.calls)

    few, many = (decay(Tally).simulate(1, points=n, select=["A", "R"]) for n in (2, 200))
    assert few["A"][-1] == many["A"][-1]


@pytest.mark.parametrize("law", ["rate", "fire", "propensity"])
def test_an_exception_names_its_process_and_leaves_the_model_usable(law):
    def fail_late(self):
        if self.time > self.limit:
            raise ValueError("too late")
        return 1.0

    cls = type("Fragile", (ecell.Process,), {"limit": 2.5, law: fail_late})
    model = clocked(cls, {"X": ("X", 1)})
    assert model.simulate(2.4).time[-1] == 2.4
    with pytest.raises(ecell.SimulationError, match=r"ValueError: too late.*line") as caught:
        model.run(10)
    assert caught.value.entity == "Process:/:P"
    assert 2.4 < model.time <= 3
    model["P.limit"] = 100
    model.run(5)
    assert math.isfinite(model["X"])


def test_an_exception_that_does_not_repeat_is_not_swallowed():
    class Hiccup(ecell.Process):
        calls = 0

        def rate(self):
            self.calls += 1
            return 1 / (self.calls - 9) * 0

    with pytest.raises(ecell.SimulationError, match="ZeroDivisionError"):
        decay(Hiccup).simulate(100)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({}, "defines no law"),
        ({"rate": lambda self: 1, "residual": lambda self: 0}, "defines rate and residual"),
        ({"rate": lambda self: self.Q.Value}, "'Q' is neither a property nor a reference"),
        ({"rate": lambda self: 1, "time": 3.0}, "has a property 'time'"),
    ],
)
def test_an_ill_formed_class_is_refused(members, message):
    with pytest.raises(ecell.ModelError, match=message):
        decay(type("Bad", (ecell.Process,), members))


def test_a_law_must_give_a_number_and_a_propensity_no_negative_one():
    with pytest.raises(ecell.SimulationError, match="must give a number"):
        decay(type("Silent", (ecell.Process,), {"rate": lambda self: None})).simulate(1)
    negative = type("Negative", (ecell.Process,), {"propensity": lambda self: -float(self.S.Value)})
    with pytest.raises(ecell.SimulationError, match="propensity is -10"):
        decay(negative).simulate(1)


def test_an_opaque_process_is_refused_by_sbml(tmp_path):
    with pytest.raises(ecell.ModelError, match=r"Process:/:R[\s\S]*opaque"):
        decay(OpaqueDecay).save(tmp_path / "model.xml")


def test_a_class_is_found_in_a_plug_in_folder_and_travels_with_a_pickle(tmp_path):
    decay(Decay, k=2).save(tmp_path / "model.eml")
    with pytest.raises(ecell.ModelError, match="no Process class 'Decay'"):
        ecell.load(tmp_path / "model.eml")
    assert ecell.load(tmp_path / "model.eml", classes=[Decay])["R.k"] == 2
    source = tmp_path / "Decay.py"
    source.write_text(
        "import ecell\nclass Decay(ecell.Process):\n  k = 1\n  def rate(self): return self.k\n"
    )
    data = pickle.dumps(ecell.load(tmp_path / "model.eml", plugin_path=[tmp_path]))
    source.write_text("1 / 0")
    assert pickle.loads(data).simulate(1)["A"][-1] == pytest.approx(8)
    with pytest.raises(ecell.ModelError, match=r"Decay\.py: ZeroDivisionError"):
        ecell.load(tmp_path / "model.eml", plugin_path=[tmp_path])


def test_a_class_joins_a_running_model():
    model = ecell.Builder().species(A=10).build()
    model.run(1)
    model.create(OpaqueDecay, "Process:/:R", VariableReferenceList=[("S", ":/:A", -1)])
    model.run(1)
    assert model["A"] == pytest.approx(10 / math.e, rel=1e-4)
