"""Draws a small directed graph whose nodes have been given their places."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ecell_frontends._monitor.elements import Action, Element, el

_HALF_HEIGHT = 11
_LETTER = 7.2  # The width of one, about
_LONGEST = 20


class Node(NamedTuple):
    x: float
    y: float
    label: str
    classes: str
    action: Action | None = None

    @property
    def half_width(self) -> float:
        return 8 + _LETTER * min(len(self.label), _LONGEST) / 2


class Edge(NamedTuple):
    source: str
    target: str
    is_dashed: bool = False


def diagram(
    label: str, nodes: Mapping[str, Node], edges: Iterable[Edge], width: int, height: int
) -> Element:
    head = el(
        "marker",
        el("path", d="M0 0L8 3L0 6z"),
        id="head",
        markerWidth=8,
        markerHeight=6,
        refX=8,
        refY=3,
        orient="auto",
    )
    edges = list(dict.fromkeys(edges))
    pairs = {edge[:2] for edge in edges}
    arrows = (
        _arrow(nodes[source], nodes[target], is_dashed, is_bent=(target, source) in pairs)
        for source, target, is_dashed in edges
        if source != target
    )
    return el(
        "svg",
        el("defs", head),
        *arrows,
        *map(_box, nodes.values()),
        viewBox=f"0 0 {width} {height}",
        style=f"max-height: {height}px",
        aria_label=label,
    )


def _box(node: Node) -> Element:
    text = node.label if len(node.label) <= _LONGEST else node.label[: _LONGEST - 1] + "…"
    box = el(
        "rect",
        x=-node.half_width,
        y=-_HALF_HEIGHT,
        width=2 * node.half_width,
        height=2 * _HALF_HEIGHT,
        rx=2 if "process" in node.classes else _HALF_HEIGHT,
    )
    return el(
        f"g.{node.classes}",
        el("title", node.label),
        box if node.action else None,
        el("text", text),
        transform=f"translate({node.x:.0f} {node.y:.0f})",
        action=node.action,
    )


def _arrow(source: Node, target: Node, is_dashed: bool, is_bent: bool) -> Element:
    dx, dy = target.x - source.x, target.y - source.y
    bend = 16 / math.hypot(dx, dy) if is_bent else 0.0
    middle = (source.x + dx / 2 - bend * dy, source.y + dy / 2 + bend * dx)
    points = (_border(source, *middle), middle, _border(target, *middle))
    path = "M{}Q{} {}".format(*(f"{x:.0f},{y:.0f}" for x, y in points))
    return el("path.read" if is_dashed else "path", d=path, marker_end="url(#head)")


def _border(node: Node, x: float, y: float) -> tuple[float, float]:
    """Return where the line from a node's centre to a point leaves its box."""
    dx, dy = x - node.x, y - node.y
    scale = 1 / max(abs(dx) / (node.half_width + 2), abs(dy) / (_HALF_HEIGHT + 2), 1.0)
    return node.x + scale * dx, node.y + scale * dy
