"""Each cell of the table in docs/unsupported.md says what happens."""

import re

import pytest
from pages import DOCS, section

import ecell


class Stepped(ecell.Process):
    def rate(self):
        return 1.0 if self.X.Value > 1e6 else 0.5


FEATURES = {
    "Events": lambda cell: cell.event("time >= 0.5", {"X": "X + 1"}),
    "Rates that read time": lambda cell: cell.reaction("-> X", rate="exp(-time)"),
    "Delays": lambda cell: cell.reaction("-> X", rate="0.1 * delay(X, 0.2)"),
    "Algebraic rules": lambda cell: cell.parameters(y=1).algebraic("y", "y + y^3 = X"),
    "Fast reactions": lambda cell: cell.species(Y=20).reaction("X <-> Y", rate="X - Y", fast=True),
    "Flux balance": lambda cell: (
        cell.species(M=0)
        .reaction("-> M", bounds=(0, "X"))
        .reaction("M ->", bounds=(0, 99), name="use")
        .objective("use")
    ),
    "Assignments on a clock": lambda cell: (
        cell.parameters(n=0)
        .stepper("clock", "DiscreteTimeStepper", StepInterval=0.25)
        .assignment("n", "X", stepper="clock")
    ),
    "Random initial values": lambda cell: cell.parameters(r="uniform(1, 2)").reaction("-> X", "r"),
    "Laws that are code, not formulas": lambda cell: cell.process(Stepped, {"X": ("X", 1)}),
}
USES = {
    '`"ssa"`, `"tau"`': [
        lambda model: model.simulate(1, method="ssa"),
        lambda model: model.simulate(1, method="tau"),
    ],
    "Devices": [lambda model: model.simulate(1, device="opencl")],
    "Sensitivities": [lambda model: model.simulate(1, sensitivities=["k"])],
    "Steady states, control, Jacobian": [
        lambda model: model.steady_state(),
        lambda model: model.control_analysis(),
        lambda model: model.structure().jacobian,
    ],
    "Continuation": [lambda model: model.continuation("k", 9, 11, points=4)],
    "Saving as SBML": [lambda model: model.save("model.xml")],
}


def outcome(use, model):
    try:
        use(model)
    except ecell.ModelError:
        return "**no**"
    return "yes"


@pytest.fixture(scope="module")
def models():
    """They live together, and so share a device's kernels."""

    def cell():
        birth = ecell.Builder().species(X=20).parameters(k=10).reaction("-> X", "k")
        return birth.reaction("X ->", 1)

    return {name: add(cell()).build(seed=1) for name, add in FEATURES.items()}


@pytest.mark.parametrize("method", [None, "hybrid"])
def test_every_feature_runs(models, method):
    assert all(model.simulate(1, method=method)["X"][-1] > 0 for model in models.values())


@pytest.mark.parametrize("column", USES)
def test_a_column_of_the_table_is_true(models, column, tmp_path, monkeypatch):
    if column == "Devices" and "opencl" not in ecell.devices():
        pytest.skip("there is no OpenCL device: install pocl-opencl-icd")
    monkeypatch.chdir(tmp_path)
    text = section((DOCS / "unsupported.md").read_text(), "Models")
    head, *rows = (row.split(" | ") for row in re.findall(r"^\| (.*) \|$", text, re.MULTILINE))
    assert head[1:] == list(USES)
    stated = {row[0]: row[head.index(column)] for row in rows}
    for use in USES[column]:
        assert {name: outcome(use, model) for name, model in models.items()} == stated
