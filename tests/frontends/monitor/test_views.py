"""What the views show and do, without a browser."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecell
from ecell_frontends._monitor.views.editor import Editor
from ecell_frontends._monitor.views.properties import Properties
from ecell_frontends._monitor.views.sliders import NOTCHES, Sliders
from ecell_frontends._monitor.views.steppers import Steppers
from ecell_frontends._monitor.views.traces import Traces
from ecell_frontends._monitor.views.tree import PAGE, Tree
from ecell_frontends._monitor.views.view import Place


def walk(elements):
    for element in elements:
        yield element
        if not isinstance(element, str):
            yield from walk(element.children)


def texts(elements):
    return [item for item in walk(elements) if isinstance(item, str) and item]


def find(elements, tag):
    return [item for item in walk(elements) if not isinstance(item, str) and item.tag == tag]


def labels(elements, tag):
    return {item.attributes.get("aria-label"): item.attributes for item in find(elements, tag)}


@pytest.fixture
def four(start, examples):
    return start(ecell.load(examples / "four_steppers.eml", seed=1), span=100)


def test_the_tree_pages_and_searches_a_large_model(start, settle):
    builder = ecell.Builder().species({f"S{i}": i for i in range(500)})
    model = builder.build()
    model["S123.Name"] = "Glucose 6-phosphate"
    session = start(model)
    tree, frame = Tree(Place(session)), settle(session)
    assert len(find(tree.elements(frame), "input")) == 1 + PAGE
    tree.act("more", "System::/ Variables")
    assert len(find(tree.elements(frame), "input")) == 1 + 2 * PAGE
    tree.act("search", "phos GLUC")
    assert texts(tree.elements(frame)) == ["S123", "Glucose 6-phosphate", "123"]
    tree.act("search", "s4")
    assert texts(tree.elements(frame))[:3] == ["S4", "4", "S40"]


def test_every_property_shows_and_each_settable_one_has_a_field(four, settle):
    model = settle(four).state.model
    for full_id in [*model.systems, *model.variables, *model.processes, "Stepper::controller"]:
        shown = Properties(Place(four, selected=full_id)).elements(four.frame)
        slots, fields = model.properties(full_id).slots, labels(shown, "input")
        assert set(slots) <= set(texts(shown))
        assert [x for x in slots if x in fields] == [x for x in slots if slots[x].is_settable]


def test_properties_of_each_kind_are_edited_as_text(decay, settle):
    view = Properties(Place(decay, selected="Process:/:R"))
    view.act("set", "Variable:/:A:Value", "3")
    view.act("scale", "Variable:/:k:Value", 2.0)
    view.act("set", "Variable:/:B:Fixed", "1")
    view.act("set", "Process:/:R:Name", "12")
    view.act("set", "Process:/:R:VariableReferenceList", '[["A", ":/:A", -2], ["k", ":/:k"]]')
    model = settle(decay).state.model
    assert [model[x] for x in ("A.Velocity", "B.Fixed", "R.Name")] == [-6, 1, "12"]


def test_a_refused_value_stays_in_its_field_above_the_reason(decay, settle):
    view = Properties(Place(decay, selected="Variable:/:A"))
    view.act("set", "Variable:/:A:Value", "lots")
    shown = view.elements(settle(decay))
    assert labels(shown, "input")["Value"]["value"] == "lots"
    assert "'lots' is not a number" in texts(shown)


def test_a_slider_redraws_from_time_0_and_is_undone_at_once(decay, settle):
    view = Sliders(Place(decay))
    decay.step(1, by_events=False)
    settle(decay)
    decay.change(lambda state: state.add_slider("A"))
    view.act("slide", "A", NOTCHES)
    for notch in (10, 20, 0):
        view.act("slide", "k", notch)
    line = view.chart(settle(decay)).lines[0]
    assert_allclose(line.y, 80 * np.exp(-0.05 * line.x), rtol=1e-6)
    assert line.x[-1] == 10 and decay.frame.state.model["A"] == pytest.approx(8 * np.exp(-0.5))
    decay.undo()
    assert settle(decay).state.model["k"] == 0.5 and decay.frame.undoable == "slide A"


def test_traces_show_a_strip_the_whole_or_a_zoomed_span(decay, settle):
    view = Traces(Place(decay))
    assert [len(x) for x in view.chart(settle(decay))[1:3]] == [2, 2]
    decay.step(30, by_events=False)
    frame = settle(decay)

    def ends():
        return pytest.approx(view.chart(frame).lines[0].x[[0, -1]], abs=0.02)

    assert ends() == [20, 30] and view.chart(frame).dashed == []
    view.act("extent", "whole")
    assert ends() == [0, 30]
    view.zoom((4, 5))
    assert ends() == [4, 5] and len(view.chart(frame).lines[0].x) >= 200


def test_the_stepper_view_counts_work_and_draws_dependencies(four, settle):
    four.step(95, by_events=False)
    view, frame = Steppers(Place(four)), settle(four)
    rows = {row[1]: row[2:] for row in (texts([x]) for x in find(view.work(frame), "tr")[1:])}
    assert rows["controller"][:4] == ["DiscreteTimeStepper", "discrete-time", "1", "9"]
    assert rows["cytoplasm"][6] == rows["gene"][3] != "0"
    assert sum(int(row[-1][:-1]) for row in rows.values()) == pytest.approx(100, abs=2)
    arrows = [x for x in find(view.detail(frame), "path") if "marker-end" in x.attributes]
    assert len(arrows) == 4
    assert {line.name for line in view.chart(frame).lines} == set(rows)


def test_a_reaction_moves_to_another_method_and_back(four, settle):
    view = Steppers(Place(four))
    for method, owner in (("tau", "tau"), ("", "gene")):
        view.act("move", "Process:/:mRNA_decay", method)
        view.act("choose", owner)
        assert "Method of mRNA_decay" in labels(view.detail(settle(four)), "select")
    view.act("option", "rtol", "-1")
    assert any("rtol" in text and "-1" in text for text in texts(view.work(settle(four))))


def test_the_diagram_has_two_links_each_way(four, settle):
    shown = Editor(Place(four, selected="Process:/:translation")).elements(settle(four))
    across = {
        texts([g])[0]: int(g.attributes["transform"][10:].split()[0]) for g in find(shown, "g")
    }
    order = [across[x] for x in ("transcription", "mRNA", "translation", "protein", "dilution")]
    assert order == sorted(set(order)) and "light" not in across


def test_a_rate_law_is_changed_or_refused_in_place(decay, settle):
    view = Editor(Place(decay, selected="Process:/:R"))
    view.act("rewrite", "Process:/:R", {"equation": "A -> B", "rate": "k * Aa"})
    assert any("nothing named 'Aa'" in text for text in texts(view.elements(settle(decay))))
    view.act("rewrite", "Process:/:R", {"equation": "A -> 2 B", "rate": "k * A^2"})
    assert not any("Aa" in text for text in texts(view.elements(settle(decay))))
    assert decay.frame.state.model["B.Velocity"] == 64


def test_a_species_goes_with_the_processes_that_use_it(decay, settle):
    place = Place(decay)
    view = Editor(place)
    place.follow(settle(decay))
    assert "Remove it and 1 Process" in texts(view.elements(decay.frame))
    view.act("remove", "Variable:/:A")
    place.follow(settle(decay))
    assert decay.frame.state.model.processes == [] and place.selected == "Variable:/:B"
