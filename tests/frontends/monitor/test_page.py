"""The page in Chromium. The tests share one browser, one monitor and one tab."""

import html
import os
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect, sync_playwright

import ecell
from ecell_frontends._monitor import server
from ecell_frontends.monitor import Monitor

PATIENCE = 120_000  # ms
OFFLINE = [
    "--disable-background-networking",
    "--disable-gpu",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
MARKUP = '<img src=x onerror="window.ran=1"><script>window.ran=1</script><b>$$x$$</b>'


class Tab:
    """A page, as a user handles it."""

    def __init__(self, page, url):
        self.page, self.url = page, url
        self.requests, self.faults = [], []
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("websocket", lambda socket: self.requests.append(socket.url))
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", lambda x: "Content Security" in x.text and self.faults.append(x.text))
        self.log, self.time = page.get_by_role("log"), page.locator("#time")

    def field(self, label):
        return self.page.get_by_label(label, exact=True).locator("visible=true")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def enter(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")

    def view(self, name):
        self.page.locator(".bk-tab", has_text=name).click()

    def select(self, name):
        self.press(name)
        expect(self.page.locator("h2")).to_contain_text(f"{name} ·")

    def upload(self, name, data):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        self.page.locator("input[type=file]").set_input_files(file)

    def open(self, name, data):
        self.upload(name, data)
        expect(self.page.locator("#title")).to_have_text(name)

    def step_to(self, amount, time):
        self.enter("Step by", str(amount))
        expect(self.time).to_have_text(f"t = {time}")

    def save(self, kind):
        with self.page.expect_download() as download:
            self.field("Save").select_option(label=kind)
        return download.value.path()

    def line(self, source, name, condition="true"):
        """Return the points of a plotted line, once its x and y meet a condition."""
        script = f"""([source, name]) => {{
            const data = Bokeh.documents[0].get_model_by_name(source)?.data
            const index = data?.name.indexOf(name) ?? -1
            if (index < 0) return false
            const [x, y] = [data.xs, data.ys].map((column) => Array.from(column[index]))
            return x.length > 0 && ({condition}) && [x, y]
        }}"""
        return np.array(self.page.wait_for_function(script, arg=[source, name]).json_value())


@pytest.fixture(scope="module")
def shared():
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("install chromium")
    expect.set_options(timeout=PATIENCE)
    with Monitor() as monitor, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        tab = Tab(browser.new_page(viewport={"width": 1366, "height": 700}), monitor.url)
        tab.page.set_default_timeout(PATIENCE)
        tab.page.goto(monitor.url)
        expect(tab.time).to_have_text("t = 0")
        tab.first_plot = tab.line("traces-dashed", "LacI")
        yield tab
        browser.close()


@pytest.fixture
def tab(shared, decay_file, request):
    """The tab with a model in which [S] = 10 exp(-k1 t), and k1 is 1/2."""
    shared.open(f"{request.node.name[5:40]}.xml", decay_file.read_bytes())
    shared.view("Traces")
    yield shared
    own = shared.url.partition("/?")[0].removeprefix("http:") + "/"
    schemes = ("http:", "ws:", "blob:http:")
    assert [x for x in shared.requests if not x.startswith(tuple(s + own for s in schemes))] == []
    faults, shared.faults = shared.faults, []
    assert faults == []


def test_the_first_screen_has_a_plot(shared, examples):
    time, values = shared.first_plot
    expected = ecell.load(examples / "repressilator.xml").simulate(times=time)["LacI"]
    assert time[-1] == 1000
    assert_allclose(values, expected, rtol=1e-9)


def test_a_parameter_changed_in_mid_run_bends_the_plotted_line(tab):
    tab.step_to(2, 2)
    tab.select("k1")
    tab.enter("Value", "2")
    tab.step_to(1, 3)
    time, values = tab.line("traces", "[S]", "x.at(-1) > 2.999")
    assert time[0] == 0
    assert_allclose(values, 10 * np.exp(np.minimum(-time / 2, 3 - 2 * time)), rtol=1e-4)
    saved = np.loadtxt(tab.save("Traces as CSV"), delimiter=",", skiprows=1)
    assert list(saved[-1, :2]) == [time[-1], values[-1]]


def test_it_runs_pauses_survives_a_reload_and_resets(tab):
    tab.press("Run")
    tab.line("traces", "[S]", "x.at(-1) > 0.2")
    tab.press("Double Value")
    expect(tab.page.get_by_role("button", name="Undo")).to_have_attribute(
        "title", "Undo “set S.Value”"
    )
    tab.press("Pause")
    expect(tab.page.locator(".status")).to_contain_text("paused")
    reached, line = tab.time.inner_text(), tab.line("traces", "[S]")
    tab.page.reload()
    expect(tab.time).to_have_text(reached)
    assert np.array_equal(tab.line("traces", "[S]"), line)
    assert line[1, -1] == pytest.approx(20 * np.exp(-line[0, -1] / 2), rel=1e-3, abs=1e-6)
    tab.press("Reset")
    expect(tab.time).to_have_text("t = 0")


def test_a_phase_plane_log_axes_and_zoom(tab):
    tab.step_to(4, 4)
    box = tab.page.locator(".bk-Figure").first.bounding_box()
    tab.page.mouse.move(box["x"] + 150, box["y"] + 100)
    tab.page.mouse.down()
    tab.page.mouse.move(box["x"] + 220, box["y"] + 300, steps=4)
    tab.page.mouse.up()
    tab.line("traces", "[S]", "x[0] > 0.5 && x.at(-1) < 3.5")
    tab.field("x axis").select_option("[S]")
    tab.field("log y").check()
    s, p = tab.line("traces", "P", "x[0] == 10 && isNaN(y[0])")
    assert_allclose((2 * s + p)[1:], 20)


def test_a_slider_redraws_the_whole_course(tab):
    tab.view("Sliders")
    tab.field("Slider of k1").press("Home")
    time, values = tab.line("course", "[S]", "y.at(-1) > 1")
    assert_allclose(values, 10 * np.exp(-0.05 * time), rtol=1e-4)
    expect(tab.field("Value of k1")).to_have_value("0.05")


def test_a_reaction_moves_to_a_stochastic_stepper(tab):
    tab.view("Steppers")
    tab.field("Method of R1").select_option("ssa")
    tab.step_to(1000, 1000)
    cells = tab.page.get_by_role("row").filter(has_text="DiscreteEventStepper").get_by_role("cell")
    expect(cells.nth(4)).to_have_text("20")
    tab.line("steps", "ssa")


@pytest.mark.parametrize("kind", ["SBML", "EML"])
def test_an_edited_model_is_saved_and_opens_again(tab, kind):
    tab.view("Edit")
    tab.field("New Variable's id").fill("Q")
    tab.press("Add species or parameter")
    tab.field("New reaction's id").fill("leak")
    tab.field("New equation").fill("S -> Q")
    tab.field("New rate").fill("k1 * S")
    tab.press("Add reaction")
    tab.page.locator("svg g", has_text="leak").click()
    tab.field("Rate").fill("3 * kk * S")
    tab.press("Apply")
    expect(tab.page.locator("form .problem", has_text="nothing named 'kk'")).to_be_visible()
    expect(tab.field("Rate")).to_have_value("3 * kk * S")
    tab.field("Rate").fill("3 * k1 * S")
    tab.press("Apply")
    tab.press("Remove it")
    expect(tab.log).to_contain_text("Removed leak")
    tab.press("Undo")
    expect(tab.page.get_by_role("button", name="leak", exact=True)).to_be_attached()
    tab.open(f"saved as {kind}", tab.save(f"Model as {kind}").read_bytes())
    tab.view("Traces")
    time, values = tab.line("traces-dashed", "[Q]")
    assert_allclose(values, 7.5 * (1 - np.exp(-2 * time)), rtol=1e-4)


def test_refused_files_show_a_message_and_lose_nothing(tab, examples, monkeypatch):
    tab.step_to(1, 1)
    tab.upload("broken.xml", b"<sbml><model>")
    expect(tab.log.locator(".is-error").first).to_contain_text("broken.xml")
    tab.upload("code.em", (examples / "pathway.em").read_bytes())
    expect(tab.log.locator(".is-error").first).to_contain_text("code.em")
    monkeypatch.setattr(server, "LARGEST_UPLOAD", 10**6)
    tab.upload("large.xml", b" " * (10**6 + 1))
    expect(tab.log).to_contain_text("large.xml is larger than the 1 MB")
    tab.step_to(1, 2)


def test_a_browser_without_the_token_is_refused(tab):
    page, bare = tab.page.context.browser.new_page(), tab.url.partition("?")[0]
    assert page.goto(bare).status == 403 and page.goto(f"{bare}download/model.xml").status == 403
    opens = """(url) => new Promise((done) => Object.assign(
        new WebSocket(url, ["bokeh", "x"]), {onopen: () => done(true),
        onerror: () => done(false)}))"""
    assert not page.evaluate(opens, f"ws{bare[4:]}ws")
    page.close()


def test_markup_in_names_and_notes_stays_text(tab, decay_file):
    escaped, text = html.escape(MARKUP), decay_file.read_text()
    notes = f'<notes><p xmlns="http://www.w3.org/1999/xhtml">note {escaped}</p></notes>'
    text = text.replace("µ-substrate", escaped)
    tab.open(MARKUP.replace("/", ""), text.replace("<listOf", notes + "<listOf", 1).encode())
    expect(tab.page.get_by_text(MARKUP, exact=True)).to_be_visible()
    expect(tab.field("Name")).to_have_value(MARKUP)
    tab.enter("Value", MARKUP)
    expect(tab.log).to_contain_text(f"'{MARKUP}' is not a number")
    tab.select("/")
    expect(tab.page.get_by_text(f"note {MARKUP}")).to_be_visible()
    assert tab.page.locator("img, .root script").count() == 0
    assert tab.page.evaluate("window.ran") is None
