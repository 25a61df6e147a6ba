"""The session, without a page."""

import gzip
import io
import math
import zipfile

import numpy as np
import pytest
from ecell.ECDDataFile import ECDDataFile
from numpy.testing import assert_allclose

import ecell
from ecell_frontends._monitor import driver, opening, saving


def download(session, kind):
    return session.read(saving.DOWNLOADS[kind].make).result()


def test_the_preview_and_a_step_by_time_follow_the_solution(decay, settle):
    time, a, _ = settle(decay).course.history.table()
    assert time[-1] == 10 and decay.frame.state.model.time == 0
    assert_allclose(a, 8 * np.exp(-time / 2), rtol=1e-6)
    decay.step(3, by_events=False)
    time, a, b = settle(decay).state.history.table()
    assert time[0] == 0 and time[-1] == pytest.approx(3, rel=1e-15) and len(time) > 500
    assert_allclose([a, a + b], [8 * np.exp(-time / 2), np.full_like(a, 8)], rtol=1e-6)


@pytest.mark.parametrize("events", [1, 7, 12_345])
def test_a_step_by_events_takes_that_many(start, settle, events):
    session = start(ecell.Builder().species(X=0).reaction("-> X", 2).build(method="ssa", seed=1))
    session.step(events, by_events=True)
    assert settle(session).state.model["X"] == events


@pytest.mark.parametrize("pace", ["Fast", "Full speed"])
def test_a_watched_run_has_the_bits_of_a_plain_one(start, settle, until, examples, pace):
    plain = ecell.load(examples / "four_steppers.eml", seed=3)
    session = start(plain.copy(), span=300)
    session.set_pace(pace)
    session.run()
    until(lambda: session.frame.state.model.time > 100)
    session.pause()
    state = settle(session).state
    plain.run(state.model.time)
    assert list(state.history.table()[1:, -1]) == [plain[name] for name in state.traces]


def test_a_large_model_is_shown_as_it_runs(start, settle, until):
    builder = ecell.Builder()
    for i in range(600):
        builder.ode(f"x{i}", f"x{i ^ 1}" if i % 2 else f"-x{i ^ 1}", initial=i % 2)
    session = start(builder.build())
    session.set_pace("Full speed")
    session.run()
    times = set()
    until(lambda: times.add(session.frame.state.model.time) or len(times) > 4)
    session.pause()
    model = settle(session).state.model
    assert model["x0"] ** 2 + model["x1"] ** 2 == pytest.approx(1, rel=0.1)


def test_a_parameter_changes_during_a_run_and_outlives_a_reset(decay, settle):
    decay.change(lambda state: state.set("A", 16.0), "set A")
    decay.step(2, by_events=False)
    settle(decay)
    decay.change(lambda state: state.set("k", 2.0), "set k")
    decay.change(lambda state: state.set("B", 100.0), "set B")
    decay.step(1, by_events=False)
    assert settle(decay).state.model["A"] == pytest.approx(16 * math.exp(-1 - 2))
    decay.reset()
    state = settle(decay).state
    assert [state.model[name] for name in ("time", "A", "B", "k")] == [0, 16, 0, 2]
    assert len(state.history) == 0


def test_a_species_that_is_made_fixed_keeps_its_latest_value_through_a_reset(decay, settle):
    for name, value in (("A", 16.0), ("A.Fixed", 1), ("A", 3.0)):
        decay.change(lambda state, name=name, value=value: state.set(name, value))
    decay.reset()
    assert settle(decay).state.model["A"] == 3


def test_a_step_by_events_goes_on_after_an_interrupted_slice():
    def interrupt(_):
        interruptions.append(state.model)
        raise driver.Interrupted

    class Impatient:
        """Reports progress after the first event of a slice, as a slow model would."""

        def __init__(self, model):
            self.model = model

        def __getattr__(self, name):
            return getattr(self.model, name)

        def __getitem__(self, name):
            return self.model[name]

        def step(self, count, progress):
            self.model.step(1)
            if count > 1:
                progress(1 / count)

    state = opening.open_model(ecell.Builder().species(X=0).reaction("-> X", 2).build(), "")
    state.configure(method="ssa")
    state.model, interruptions = Impatient(state.model), []
    stepping = driver.Driver(state, events=600)
    while not stepping.is_done:
        stepping.advance(state, math.inf, interrupt)
    assert state.model["X"] == 600 and interruptions


def test_undo_takes_back_edits_resets_and_openings_in_turn(decay, settle):
    decay.step(2, by_events=False)
    settle(decay)
    decay.change(lambda state: state.remove("Process:/:R", "Variable:/:B"), "remove B")
    decay.reset()
    decay.open(lambda: opening.open_example("Repressilator"))
    seen = []
    for _ in range(3):
        decay.undo()
        state = settle(decay).state
        seen.append((state.title, round(state.model.time), list(state.traces)))
    assert seen == [("test", 0, ["A"]), ("test", 2, ["A"]), ("test", 2, ["A", "B"])]
    assert state.history.table()[2, -1] == pytest.approx(8 - 8 / math.e)
    assert decay.frame.undoable is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda state: state.set("R.Expression", "k *"), "expected"),
        (lambda state: state.remove("Variable:/:k"), "Variable:/:k"),
        (lambda state: state.add_variable("R", 1.0, None), "already has"),
        (lambda state: state.add_variable("a b", 1.0, None), "letters"),
        (lambda state: state.assign("Process:/:R", "guess"), "no method"),
        (lambda state: state.toggle_trace("A.Name"), "number"),
        (lambda state: state.set_span(0), "above 0"),
        (lambda state: (state.set("k", 9.0), state.add_slider("R")), "Activity"),
    ],
)
def test_a_bad_change_is_a_message_and_leaves_nothing(decay, settle, change, words):
    with pytest.raises(ecell.ModelError):
        decay.change(change, "bad").result()
    frame = settle(decay)
    assert frame.messages[-1].level == "error" and words in frame.messages[-1].text
    assert frame.undoable is None and frame.state.model["R"] == 4


def test_a_failed_run_keeps_its_samples_and_can_be_reset(start, settle):
    session = start(ecell.Builder().ode("x", "x^2", initial=1).build(), span=2)
    session.step(2, by_events=False)
    frame = settle(session)
    time, x = frame.state.history.table(0, 0.9)
    assert frame.messages[-1].level == "error" and time[-1] >= 0.9
    assert_allclose(x, 1 / (1 - time), rtol=1e-4)
    assert frame.course.problem and 0.99 < frame.course.history.table()[0, -1] <= 1
    session.reset()
    assert settle(session).state.model["x"] == 1


def test_a_slice_that_never_ends_still_heeds_pause(start, settle, until):
    builder = ecell.Builder().species(X=0).reaction("-> X", rate="piecewise(1e14, time > 1, 0)")
    session = start(builder.build(method="ssa"), span=0.5)
    session.step(100, by_events=False)
    until(lambda: session.read(lambda state: state.model["X"]).result() > 0)
    session.pause()
    assert 1 < settle(session).state.model.time < 1.1


def test_the_kernel_s_warnings_are_messages(start, settle):
    builder = ecell.Builder().ode("x", 1, initial=0).constraint("x < 5", "too much x")
    session = start(builder.build(), span=10)
    assert [x.level for x in settle(session).messages] == ["note"], "the preview is to be silent"
    session.step(6, by_events=False)
    assert "too much x" in settle(session).messages[-1].text


def test_step_sizes_and_a_switch_of_method_are_logged(start, settle):
    builder = ecell.Builder().ode("x", "-piecewise(1e6, time > 5, 1) * (x - cos(time))", initial=1)
    builder.stepper("clock", "DiscreteTimeStepper", StepInterval=0.001).parameters(n=0)
    session = start(builder.assignment("n", "n + 1", stepper="clock").build(), span=10)
    session.step(10, by_events=False)
    log = settle(session).state.steps
    assert np.nanmedian(log.sizes.table()[1 + log.sizes.names.index("clock")]) == pytest.approx(
        0.001, rel=0.1
    )
    first = log.switches[0]
    assert (first.stepper, first.before) == ("default", "dopri5") and 5 <= first.time < 5.5


def test_a_step_about_as_long_as_a_slice_shows_its_own_size(start, settle):
    session = start(ecell.Builder().ode("x", "-x", initial=1).build(method="euler", step=0.07))
    session.step(10, by_events=False)
    sizes = settle(session).state.steps.sizes.table(1, 10)[1, 1:]
    assert np.isfinite(sizes).sum() > 10
    assert_allclose(sizes[np.isfinite(sizes)], 0.07, rtol=0.15)


def test_a_moved_reaction_can_be_removed(decay, settle):
    decay.change(lambda state: state.assign("Process:/:R", "ssa"), "move")
    assert [x.processes for x in settle(decay).state.model.steppers] == [["Process:/:R"]]
    assert decay.frame.state.model.steppers[0].id == "ssa"
    decay.change(lambda state: state.remove("Process:/:R"), "remove").result()
    assert decay.frame.state.model.processes == []


@pytest.mark.parametrize("suffix", ["xml", "eml"])
def test_an_edited_model_saves_from_its_start_or_as_it_stands(decay, settle, suffix):
    decay.change(lambda state: state.add_variable("C", 1.0, "System::/"), "add")
    decay.change(lambda state: state.add_reaction("drain", "A -> C", "3 * k * A"), "add")
    decay.step(1, by_events=False)
    settle(decay)
    saved, now = (ecell.loads(download(decay, f"{x}.{suffix}")) for x in ("model", "now"))
    expected = 1 + 6 * (1 - math.exp(-2))
    assert saved.simulate(1)["C"][[0, -1]] == pytest.approx([1, expected], rel=1e-5)
    assert now["C"] == pytest.approx(expected)


def test_traces_save_as_csv_and_ecd(decay, settle, tmp_path):
    with pytest.raises(ecell.ModelError, match="no data"):
        download(decay, "data.csv")
    decay.step(1, by_events=False)
    table = settle(decay).state.history.table()
    text = download(decay, "data.csv").decode().splitlines()
    assert text[0] == "time,A,B" and np.array_equal(np.loadtxt(text[1:], delimiter=",").T, table)
    archive, ecd = zipfile.ZipFile(io.BytesIO(download(decay, "data.zip"))), ECDDataFile()
    ecd.load(archive.extract("02_B.ecd", tmp_path))
    assert ecd.getDataName() == "B"
    assert_allclose(ecd.getData().T, table[[0, 2]], rtol=1e-14)


@pytest.mark.parametrize("title", opening.EXAMPLES)
def test_every_example_opens_with_a_course_and_sliders(decay, settle, title):
    decay.open(lambda: opening.open_example(title)).result()
    frame = settle(decay)
    assert not frame.course.problem and frame.state.sliders
    assert np.ptp(frame.course.history.table()[1:], axis=1).min() > 0


@pytest.mark.parametrize("rate", [1e-3, 1.0, 1e4])
def test_the_first_span_suits_the_model(rate):
    model = ecell.Builder().species(A=8).reaction("A ->", rate).build()
    assert 3 < rate * opening.open_model(model, "").span <= 10


def test_of_many_outputs_those_that_move_most_are_traced():
    builder = ecell.Builder()
    for i in range(30):
        builder.ode(f"x{i}", f"-x{i}", initial=i)
    assert list(opening.open_model(builder.build(), "").traces) == [f"x{i}" for i in range(22, 30)]


def test_an_upload_may_be_gzipped_and_has_its_notes(examples):
    state = opening.open_upload("x", gzip.compress((examples / "repressilator.xml").read_bytes()))
    assert state.notes.startswith("Three genes in a ring") and "<" not in state.notes
    assert "k_mRNA" not in state.sliders and "K" in state.sliders
