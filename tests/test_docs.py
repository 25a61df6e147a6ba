"""The examples and the code in the docs run and give what they show, and the links hold."""

import doctest
import math
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pages import DOCS, fences, follow
from scipy.integrate import solve_ivp

import ecell

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
# Its examples compile, so tests/plugins/test_dmc.py follows them.
PLUGINS = DOCS / "plugins.md"


def blocks(page, language):
    return [body for name, kind, body in fences(page.read_text()) if kind == language and not name]


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language) and page != PLUGINS]
    return [pytest.param(page, id=page.name) for page in pages]


def prose(page):
    return re.sub(r"^```.*?^```|^    [^\n]*", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def links(page):
    """Return each link within the project, as the file and the anchor that it leads to."""
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / (name or page.name)).resolve(), anchor) for name, anchor in targets]


def anchors(page):
    """Return the anchors that GitHub gives to the headings."""
    titles = re.findall(r"^#+ (.*)", re.sub(r"\]\(.*?\)", "", prose(page)), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.fixture(autouse=True)
def scratch_checkout(tmp_path, monkeypatch):
    matplotlib.use("agg")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@pytest.mark.parametrize("page", pages_with("sh"))
def test_a_page_s_commands_succeed(page):
    script = "".join(blocks(page, "sh")).replace("./scripts/run", "ecell-session")
    script = script.replace("./scripts/test\n", "")  # It is what runs this.
    assert subprocess.run(["sh", "-ec", script]).returncode == 0


@pytest.mark.parametrize("page", pages_with("python"))
def test_a_page_s_python_runs(page):
    exec(compile("".join(blocks(page, "python")), page.name, "exec"), {})


@pytest.mark.parametrize("page", pages_with("pycon"))
def test_a_page_s_transcript_is_true(page):
    text = "\n".join(blocks(page, "pycon"))
    transcript = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
    assert doctest.DocTestRunner().run(transcript).failed == 0


@pytest.mark.parametrize("page", pages_with("console"))
def test_a_page_s_console_is_true(page, tmp_path):
    follow(page.read_text(), tmp_path)


# These blocks are marked `py`, and need a file from outside.
@pytest.mark.parametrize("page", pages_with("py"))
def test_a_page_s_python_runs_on_outside_data(page, outside_data):
    name = {"fitting.md": "petab", "flux-balance.md": "e_coli_core.xml"}[page.name]
    Path(name).symlink_to(outside_data(name))
    exec(compile("".join(blocks(page, "py")), page.name, "exec"), {"ecell": ecell})


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "plugins" / "README.md"], ids=lambda page: str(page.relative_to(ROOT))
)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), target


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    assert set(DOCS.glob("*.md")) - {target for target, _ in links(index)} == {index}


def test_no_example_is_of_a_kind_that_is_not_run():
    run = ("console", "py", "pycon", "python", "sh")
    others = {
        page.name
        for page in PAGES
        for name, language, _ in fences(page.read_text())
        if language not in run and not (name and blocks(page, "console"))
    }
    # tests/packages holds that page's blocks to examples/cpp.
    assert others == {"cpp.md"}


def test_the_pages_and_benchmarks_that_are_named_exist():
    folders = "benchmarks examples frontends libecs libemc plugins processes pyecell steppers"
    sources = [
        path
        for folder in folders.split()
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".py", ".hpp", ".cpp")
    ]
    text = "".join(path.read_text() for path in [*sources, *PAGES])
    names = re.findall(r"docs/[\w-]+\.md", text)
    names += [f"benchmarks/{name}.py" for name in re.findall(r"benchmarks/run ([a-z]\w+)", text)]
    assert [name for name in set(names) if not (ROOT / name).exists()] == []


def test_the_reference_has_every_public_name():
    classes = (ecell.Builder, ecell.Ensemble, ecell.Model, ecell.Result)
    names = [*ecell.__all__, *(name for cls in classes for name in vars(cls) if name[0] != "_")]
    reference = (DOCS / "python.md").read_text()
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []


def test_every_option_of_a_command_is_in_the_manual():
    listed = re.findall(
        r"^  (-.*)", (ROOT / "tests" / "public_names.txt").read_text(), re.MULTILINE
    )
    spellings = [set(re.findall(r"(?<!\S)--?[\w-]+", line)) for line in listed]
    manual = "".join(page.read_text() for page in PAGES)
    told = set(re.findall(r"(?<![\w-])(--[\w-]+|-\w)", manual))
    assert listed and [names for names in spellings if not names & told] == []


def test_the_tour_runs_to_its_plot():
    tour = runpy.run_path("examples/tour.py")
    assert tour["log"].time[-1] > 590 and Path("tour.png").exists()


def test_the_repressilator_follows_the_equations_of_its_paper():
    # Time is in mRNA lifetimes, protein in units of K, and mRNA in units of K beta / 20.
    lifetime, beta = 2 / math.log(2), 2 / 10
    mrna_unit = 40 * beta / 20
    leak, induced = (rate * lifetime / mrna_unit for rate in (0.03, 30))

    def rates(_, y):
        p, m = y[:3], y[3:]
        return [*(beta * (m - p)), *(leak + (induced - leak) / (1 + np.roll(p, 1) ** 2) - m)]

    result = ecell.load("examples/repressilator.xml").simulate(500, rtol=1e-10)
    time, start = result.time / lifetime, [0, 0, 0, 20 / mrna_unit, 0, 0]
    exact = solve_ivp(rates, time[[0, -1]], start, "DOP853", time, rtol=1e-11, atol=1e-12).y.T
    assert_allclose(result.values, exact * np.repeat([40, mrna_unit], 3), rtol=1e-6, atol=1e-8)
    assert ecell.validate("examples/repressilator.xml") == []


def test_each_of_the_four_steppers_does_its_part():
    result = ecell.load("examples/four_steppers.eml").simulate(300, points=3001, seed=1)
    ticks = slice(100, None, 100)
    assert np.array_equal(result["light"][101::100], result["protein"][ticks][:-1] < 50)
    assert np.array_equal(result["mRNA"], result["mRNA"].round()) and result["mRNA"].max() > 5
    assert np.all(np.diff(result["peak"]) >= 0)
    # The recorder sees the protein only at the ends of steps.
    assert result["peak"][-1] == pytest.approx(result["protein"].max(), rel=0.02)
