"""Files, the controls of the run, and messages."""

from __future__ import annotations

import ecell
from ecell_frontends._monitor import opening, saving
from ecell_frontends._monitor.elements import (
    Element,
    button,
    choice,
    el,
    entry,
    labelled,
    number,
    shown,
)
from ecell_frontends._monitor.session import PACES, Frame
from ecell_frontends._monitor.views.view import View


class Toolbar(View):
    def controls(self, frame: Frame) -> list[Element]:
        return [self._files(frame), self._running(frame)]

    def _files(self, frame: Frame) -> Element:
        examples = {"": "Examples"} | {title: title for title in opening.EXAMPLES}
        downloads = {"": "Save"} | {kind: x.label for kind, x in saving.DOWNLOADS.items()}
        return el(
            "div.row.title",
            el("b", "E-Cell"),
            el("span.grow.cut", frame.state.title, id="title"),
            el("label.button", "Open a file…", el("input", type="file")),
            choice("Examples", examples, "", ("example",), style="width: 8em"),
            choice("Save", downloads, "", None, data_downloads="", style="width: 5.5em"),
            button(
                "Undo",
                ("undo",),
                f"Undo “{frame.undoable}”" if frame.undoable else "There is nothing to undo",
                disabled=frame.undoable is None,
            ),
        )

    def _running(self, frame: Frame) -> Element:
        state = frame.state
        verb = "Pause" if frame.is_running else "Run"
        step = el(
            "form.row.tight",
            el("button", "Step", type="submit"),
            "by",
            entry("Step by", shown(state.span / 10), name="amount", size=6),
            choice("Unit", {"time": "time units", "events": "events"}, "time", None, name="unit"),
            action=("step",),
            key=id(state.origin),
        )
        speed = f"{frame.speed:.3g} per second" if frame.is_running else "paused"
        return el(
            "div.row.controls",
            el("button.primary", verb, action=(verb.lower(),)),
            step,
            button("Reset", ("reset",), "Go back to time 0, and keep the edits"),
            labelled("Pace", choice("Pace", {x: x for x in PACES}, frame.pace, ("pace",))),
            el(
                "span.grow.number.cut.status",
                el("b", f"t = {shown(state.model.time)}", id="time"),
                el("span.faint", f" · {speed} · {state.elapsed:.2f} s of computing"),
            ),
        )

    def messages(self, frame: Frame) -> list[Element]:
        lines = (el(f"div.is-{level}", text) for level, text in reversed(frame.messages))
        return [el("div.messages", *lines, role="log")]

    def on_example(self, title: str) -> None:
        if title:
            self.session.open(lambda: opening.open_example(title))

    def on_undo(self) -> None:
        self.session.undo()

    def on_run(self) -> None:
        self.session.run()

    def on_pause(self) -> None:
        self.session.pause()

    def on_reset(self) -> None:
        self.session.reset()

    def on_pace(self, pace: str) -> None:
        self.session.set_pace(pace)

    def on_step(self, fields: dict[str, str]) -> None:
        try:
            self.session.step(number(fields["amount"]), by_events=fields["unit"] == "events")
        except ecell.Error as error:
            self.session.say("error", str(error))
