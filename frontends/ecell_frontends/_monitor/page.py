"""One browser's page: lays out the views, and keeps them at the session's latest frame."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import panel as pn
import param
from bokeh.models import ColumnDataSource

import ecell
from ecell_frontends._monitor.elements import Element, problem
from ecell_frontends._monitor.messages import diverted
from ecell_frontends._monitor.plots import Plot
from ecell_frontends._monitor.session import Frame, Session
from ecell_frontends._monitor.views.editor import Editor
from ecell_frontends._monitor.views.properties import Properties
from ecell_frontends._monitor.views.sliders import Sliders
from ecell_frontends._monitor.views.steppers import Steppers
from ecell_frontends._monitor.views.toolbar import Toolbar
from ecell_frontends._monitor.views.traces import Traces
from ecell_frontends._monitor.views.tree import Tree
from ecell_frontends._monitor.views.view import Place, View

_LINE = "1px solid #d8dee5"
_FILL: dict[str, Any] = {
    "sizing_mode": "stretch_both",
    "styles": {"min-height": "0", "min-width": "0"},
}
_TAB_STYLE = """
:host { grid-template-columns: minmax(0, 1fr) !important; }
.bk-tab { font: 14px system-ui, sans-serif; padding: 6px 18px; }
"""
_TEMPLATE = """
{% block preamble %}
<link rel="icon" href="data:,">
<style>html, body { height: 100%; margin: 0; min-width: 860px; min-height: 560px; }</style>
{% endblock %}
"""


class Elements(pn.custom.JSComponent):
    """Shows the elements that `source` gives, and hands their actions to `view`."""

    column = param.String(doc="Its column of the page's screen")
    _esm = Path(__file__).with_name("elements.js").read_text()
    _stylesheets = [Path(__file__).with_name("elements.css").read_text()]  # noqa: RUF012

    def __init__(self, view: View, source: Callable[[Frame], list[Element]], **layout: Any) -> None:
        super().__init__(margin=0, **layout)
        self._view, self._source = view, source

    def tree(self, frame: Frame) -> str:
        try:
            elements = self._source(frame)
        except ecell.Error as error:
            elements = [problem(str(error))]
        return json.dumps(elements, separators=(",", ":"))

    def _handle_msg(self, data: str) -> None:
        self._view.act(*json.loads(data))


class Page:
    """It sends a frame only when the last is on the screen, so a slow page never falls behind.

    The trees of all Elements travel as the columns of one data source, the screen, whose tags
    bring back the number of the frame that is shown. As parameters of Panel's they cost the
    server several times as much.
    """

    def __init__(self, session: Session, document: Any) -> None:
        self._session, self._document = session, document
        self._is_stale = self._is_awaiting = False
        self._place = Place(session, self._answer)
        self._screen = ColumnDataSource({"frame": ["0"]}, name="screen")
        self._screen.on_change("tags", lambda attr, old, new: self._drawn())
        self._frames = count(1)
        self._tabs = pn.Tabs(stylesheets=[_TAB_STYLE], margin=0, **_FILL)
        self._parts: list[list[Elements | Plot]] = []
        layout = self._lay_out()
        for column, part in enumerate(layout.select(Elements)):
            part.column = str(column)
        self._tabs.param.watch(lambda _: self._answer(), "active")
        self._draw()
        document.template = _TEMPLATE
        layout.server_doc(document, title="E-Cell monitor", location=False)
        document.add_root(self._screen)
        session.listeners.add(self._request)
        listeners, listener = session.listeners, self._request
        document.on_session_destroyed(lambda _: listeners.discard(listener))

    def _lay_out(self) -> Any:
        place = self._place
        toolbar, tree, properties = Toolbar(place), Tree(place), Properties(place)
        top = Elements(toolbar, toolbar.controls, sizing_mode="stretch_width")
        line = {"border-top": _LINE, "min-height": "0"}
        bottom = Elements(
            toolbar, toolbar.messages, height=68, sizing_mode="stretch_width", styles=line
        )
        left = [
            Elements(tree, tree.elements, **_FILL),
            Elements(properties, properties.elements, sizing_mode="stretch_both", styles=line),
        ]
        self._always = [top, *left, bottom]
        side = pn.Column(
            *left,
            width=370,
            sizing_mode="stretch_height",
            styles={"border-right": _LINE, "max-width": "30%"},
        )
        self._add_tabs()
        return pn.Column(top, pn.Row(side, self._tabs, **_FILL), bottom, **_FILL)

    def _add_tabs(self) -> None:
        def beside(width: int) -> dict[str, Any]:
            styles = {"min-height": "0", "max-width": "30vw"}
            return {"width": width, "sizing_mode": "stretch_height", "styles": styles}

        def add(title: str, layout: Any, *parts: Elements | Plot) -> None:
            self._tabs.append((title, layout))
            self._parts.append(list(parts))

        traces = Traces(self._place)
        options = Elements(traces, traces.options, sizing_mode="stretch_width")
        legend = Elements(traces, traces.legend, **beside(280))
        plot = Plot("traces", traces.chart, traces.zoom)
        layout = pn.Column(options, pn.Row(plot.pane, legend, **_FILL), **_FILL)
        add("Traces", layout, options, legend, plot)

        sliders = Sliders(self._place)
        controls = Elements(sliders, sliders.elements, **beside(330))
        plot = Plot("course", sliders.chart)
        add("Sliders", pn.Row(plot.pane, controls, **_FILL), plot, controls)

        steppers = Steppers(self._place)
        work = Elements(steppers, steppers.work, sizing_mode="stretch_width")
        detail = Elements(steppers, steppers.detail, **beside(400))
        plot = Plot("steps", steppers.chart)
        layout = pn.Column(work, pn.Row(plot.pane, detail, **_FILL), **_FILL)
        add("Steppers", layout, work, detail, plot)

        editor = Editor(self._place)
        forms = Elements(editor, editor.elements, **_FILL)
        add("Edit", forms, forms)

    def _request(self) -> None:
        """Ask for a frame to be drawn, from any thread."""
        if not self._is_stale:
            self._is_stale = True
            with suppress(RuntimeError, AttributeError):  # The page or the server has just closed
                self._document.add_next_tick_callback(self._draw_if_due)

    def _answer(self) -> None:
        """Draw for the user, also if the last frame was lost with a connection that has mended."""
        if time.monotonic() - self._sent > 2:
            self._is_stale = self._is_awaiting = False
        self._request()

    def _drawn(self) -> None:
        self._is_awaiting = False
        self._draw_if_due()

    def _draw_if_due(self) -> None:
        if self._is_stale and not self._is_awaiting:
            self._draw()

    @diverted(None)
    def _draw(self) -> None:
        self._is_stale, self._is_awaiting = False, True
        frame = self._session.frame
        self._place.follow(frame)
        changed = {"frame": [str(next(self._frames))]}
        for part in (*self._always, *self._parts[self._tabs.active]):
            if isinstance(part, Plot):
                part.draw(frame)
            elif (tree := [part.tree(frame)]) != self._screen.data.get(part.column):
                changed[part.column] = tree
        self._screen.data.update(changed)
        self._sent = time.monotonic()
