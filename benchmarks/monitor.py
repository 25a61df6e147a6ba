"""Measures the monitor with its page open in Chromium.

slider    From a slider's move to the new course on the screen.
watching  The CPU time of the monitor's process at full speed, over that of the same plain run.
large     How long the page takes to answer while a large network runs at full speed.
memory    The memory of the server and of the page over a long run.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
from playwright.sync_api import expect, sync_playwright

import ecell

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
SEED = 1
ROUNDS = 5  # The two sides take turns, as the machine's speed drifts.

# Resolves to the milliseconds from the move to the end of the frame that shows its effect.
SLIDE = """async (slider, notch) => {
    const source = Bokeh.documents[0].get_model_by_name("course")
    const began = performance.now()
    slider.value = notch
    slider.dispatchEvent(new Event("input", {bubbles: true}))
    await new Promise((done) => source.properties.data.change.connect(done))
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)))
    return performance.now() - began
}"""


@contextmanager
def monitor(browser, path, method=""):
    """Yield the page of a monitor, and the server's process."""
    program = Path(sys.executable).with_name("ecell-session-monitor")
    with psutil.Popen([program, path, "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        page = browser.new_page(viewport={"width": 1366, "height": 700})
        try:
            page.set_default_timeout(300_000)
            page.goto(server.stdout.readline().strip())
            view(page, "Steppers")
            page.get_by_label("Method", exact=True).select_option(method)
            enter(page, "seed", SEED)
            view(page, "Traces")
            page.get_by_label("Pace").select_option("Full speed")
            yield page, server
        finally:
            page.close()
            server.terminate()


def view(page, name):
    page.locator(".bk-tab", has_text=name).click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def enter(page, label, value):
    field = page.get_by_label(label, exact=True)
    field.fill(str(value))
    field.press("Enter")


def work(server):
    """Return the CPU seconds so far of the server, and of the browser's processes."""
    browser = [x for x in psutil.Process().children(recursive=True) if "chrom" in x.name()]
    return [sum(sum(x.cpu_times()[:2]) for x in group) for group in ([server], browser)]


def spread(milliseconds):
    return f"median {statistics.median(milliseconds):.0f} ms, worst {max(milliseconds):.0f} ms"


def slider(browser, _):
    with monitor(browser, EXAMPLES / "repressilator.xml") as (page, server):
        view(page, "Sliders")
        control = page.get_by_label("Slider of K", exact=True)
        control.evaluate(SLIDE, 50)
        delays, before = [], work(server)
        for notch in range(60, 140, 2):
            page.wait_for_timeout(100)
            delays.append(control.evaluate(SLIDE, notch))
        costs = [1000 * (b - a) / len(delays) for a, b in zip(before, work(server), strict=True)]
    print(f"slider: {spread(delays)}; CPU per move {costs[0]:.0f} ms in the server", end=" ")
    print(f"and {costs[1]:.0f} ms in the browser")


def watching(browser, arguments):
    cases = [
        (EXAMPLES / "repressilator.xml", "ode"),
        (EXAMPLES / "repressilator.xml", "ssa"),
        (EXAMPLES / "four_steppers.eml", ""),
        # Under "ode" it soon comes to rest, which leaves nothing to slow down.
        *([(arguments.network, "dopri5")] if arguments.network else []),
    ]
    for path, method in cases:
        model = ecell.load(path, method=method or None, seed=SEED)
        watched = plain = 0.0
        with monitor(browser, path, method) as (page, server):
            page.wait_for_timeout(12_000)  # For the preview, which may take ten seconds
            for _ in range(ROUNDS):
                before = sum(server.cpu_times()[:2])
                press(page, "Run")
                while sum(server.cpu_times()[:2]) < before + arguments.seconds:
                    page.wait_for_timeout(250)
                press(page, "Pause")
                expect(page.locator(".status")).to_contain_text("paused")
                watched += sum(server.cpu_times()[:2]) - before
                reached = float(page.locator("#time").inner_text().split()[-1])
                before = time.process_time()
                model.run(reached - model.time)
                plain += time.process_time() - before
        print(f"watching, {path.name} {method}: {watched / plain:.2f} times {plain:.1f} s")


def large(browser, arguments):
    if arguments.network is None:
        print("large: skipped, as ECELL_TEST_DATA is not set")
        return
    delays = {"search": [], "select": [], "edit": []}

    @contextmanager
    def timed(kind):
        began = time.perf_counter()
        yield
        delays[kind].append(1000 * (time.perf_counter() - began))

    def wait(locator, text):
        # Playwright's own waits look only every 100 ms or more.
        while not re.search(text, " ".join(locator.all_inner_texts())):
            pass

    with monitor(browser, arguments.network) as (page, _):
        press(page, "Run")
        for number in range(1000, 4000, 300):
            with timed("search"):
                page.get_by_label("Search").fill(f"K{number}")
                wait(page.locator(".node"), rf"^\s*K{number}\b")
            with timed("select"):
                page.locator(".node button").dispatch_event("click")
                wait(page.locator("h2"), f"K{number} ")
            with timed("edit"):
                enter(page, "Value", "0.000123")
                wait(page.locator(".node"), "0.000123")
    for kind, times in delays.items():
        print(f"large, {kind}: {spread(times)}")


def memory(browser, arguments):
    with monitor(browser, EXAMPLES / "four_steppers.eml") as (page, server):
        page.get_by_label("Show", exact=True).select_option("Whole history")
        tools = page.context.new_cdp_session(page)
        press(page, "Run")
        for minute in range(1, arguments.minutes + 1):
            page.wait_for_timeout(60_000)
            tools.send("HeapProfiler.collectGarbage")
            usage = tools.send("Runtime.getHeapUsage")
            heap = usage["usedSize"] + usage.get("backingStorageSize", 0)
            print(
                f"memory, minute {minute}: server {server.memory_info().rss / 1e6:.1f} MB, "
                f"page {heap / 1e6:.1f} MB, {page.locator('.status').inner_text()}",
                flush=True,
            )


def main():
    parts = {part.__name__: part for part in (slider, watching, large, memory)}
    data = os.environ.get("ECELL_TEST_DATA")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seconds", type=float, default=8, help="of CPU time for each watched run")
    parser.add_argument("--minutes", type=int, default=10, help="of the run that memory watches")
    parser.set_defaults(network=Path(data, "networks", "lassie.net.gz") if data else None)
    arguments = parser.parse_args()
    expect.set_options(timeout=300_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-background-networking", "--disable-gpu"],
        )
        for name in arguments.only:
            parts[name](browser, arguments)


if __name__ == "__main__":
    main()
