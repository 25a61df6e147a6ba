"""Describes parts of the page as trees of elements, in which every string is text.

Panel's panes and tables read strings as markup, and the strings of a model must never be.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from ecell_frontends._monitor.state import refusal

Action: TypeAlias = tuple[Any, ...]
"""The name of a view's method, less ``on_``, and its first arguments."""


class Element(NamedTuple):
    tag: str
    attributes: dict[str, Any]
    children: list[Element | str]


Child: TypeAlias = Element | str | None


def el(tag: str, *children: Child, **attributes: Any) -> Element:
    """Make an element. `tag` may end in classes, as in ``td.number``.

    With an ``action``, a click or a change calls that, with a control's value or a form's fields as
    the last argument. An element whose ``key`` changes is made anew.
    """
    name, *classes = tag.split(".")
    named = {key.replace("_", "-"): x for key, x in attributes.items() if x is not None}
    if classes:
        named["class"] = " ".join(classes)
    return Element(name, named, [child for child in children if child is not None])


def button(text: str, action: Action, title: str | None = None, **attributes: Any) -> Element:
    return el("button", text, action=action, title=title, type="button", **attributes)


def icon(text: str, action: Action, title: str) -> Element:
    return el("button.icon", text, action=action, title=title, aria_label=title)


def entry(label: str, value: str, action: Action | None = None, **attributes: Any) -> Element:
    return el(
        "input", value=value, action=action, aria_label=label, spellcheck="false", **attributes
    )


def checkbox(label: str, is_checked: bool, action: Action) -> Element:
    return el(
        "input", type="checkbox", checked=is_checked, action=action, aria_label=label, title=label
    )


def choice(
    label: str, options: Mapping[str, str], value: str, action: Action | None, **attributes: Any
) -> Element:
    items = (el("option", text, value=key) for key, text in options.items())
    return el("select", *items, value=value, action=action, aria_label=label, **attributes)


def labelled(text: str, control: Element) -> Element:
    is_box = control.attributes.get("type") == "checkbox"
    return el("label", *((control, text) if is_box else (el("span", text), control)))


def table(head: Iterable[Element | str], rows: Iterable[Element]) -> Element:
    cells = (cell if isinstance(cell, Element) else el("th", cell) for cell in head)
    return el("table", el("thead", el("tr", *cells)), el("tbody", *rows))


def bar(fraction: float, colour: str = "#7aa7d6") -> Element:
    width = 100 * min(max(fraction, 0.0), 1.0) if math.isfinite(fraction) else 0.0
    return el("div.bar", el("div", style=f"width: {width:.0f}%; background: {colour}"))


def hint(text: str) -> Element:
    return el("p.hint", text)


def problem(text: str | None) -> Element:
    """It is there even when empty, so that its siblings keep their places."""
    return el("div.problem", text or "", role="alert")


def shown(value: float) -> str:
    return f"{value:.6g}"


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise refusal(f"'{text}' is not a number")
    return value
