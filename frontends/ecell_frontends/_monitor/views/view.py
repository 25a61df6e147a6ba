"""What the views of one page share."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass

import ecell
from ecell_frontends._monitor.catalogue import ROOT
from ecell_frontends._monitor.elements import Element, entry, labelled, number, shown
from ecell_frontends._monitor.session import Frame, Session
from ecell_frontends._monitor.state import State


@dataclass
class Place:
    """Where the user of one page is."""

    session: Session
    redraw: Callable[[], None] = lambda: None
    selected: str = ROOT
    """The FullID of an entity or a Stepper."""
    _origin: object = None

    def follow(self, frame: Frame) -> None:
        """Select something else if the selected entity is gone."""
        state = frame.state
        is_known = self.selected in state.catalogue.entries or self.selected.startswith("Stepper:")
        if state.origin is not self._origin or not is_known:
            first = next(state.catalogue.of_group("Variables"), None)
            self.selected, self._origin = first.full_id if first else ROOT, state.origin


class View:
    """Its methods ``on_…`` are the actions of its elements."""

    def __init__(self, place: Place) -> None:
        self.place, self.session = place, place.session
        self.problems: dict[object, str] = {}
        """The message of the last change, if that failed, by where it is to be shown."""

    def act(self, action: str, *arguments: object) -> None:
        """Carry out an action. One that returns a Future is drawn by the frame that follows it."""
        if not isinstance(getattr(self, f"on_{action}")(*arguments), Future):
            self.place.redraw()

    def change(
        self, where: object, function: Callable[[State], object], label: str | None = None
    ) -> Future[None]:
        """Change the State, and keep the message for `where` if that fails."""

        def noting(state: State) -> None:
            self.problems = {}
            try:
                function(state)
            except ecell.Error as error:
                text = ": ".join(filter(None, (error.entity, error.problem or str(error))))
                self.problems = {where: f"{text}\nfix: {error.fix}" if error.fix else text}
                raise

        return self.session.change(noting, label)

    def on_select(self, full_id: str) -> None:
        self.place.selected = full_id

    def on_trace(self, name: str, _: object = None) -> None:
        self.session.change(lambda state: state.toggle_trace(name))

    def on_span(self, text: str) -> None:
        self.session.change(lambda state: state.set_span(number(text)))


def span_entry(frame: Frame) -> Element:
    title = "The width of the strip chart, and the length of the time course"
    return labelled("Span", entry("Span", shown(frame.state.span), ("span",), size=6, title=title))
