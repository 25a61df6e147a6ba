"""The neighbourhood of an entity, two links upstream and two downstream."""

from __future__ import annotations

import ecell
from ecell_frontends._monitor.catalogue import id_of, is_assigned
from ecell_frontends._monitor.elements import Element
from ecell_frontends._monitor.state import State
from ecell_frontends._monitor.views.diagram import Edge, Node, diagram

WIDTH, HEIGHT = 940, 220
_MOST_IN_COLUMN = 7
_CLASSES = {"Variables": "variable", "Parameters": "parameter", "Processes": "process"}


def neighbourhood(state: State, centre: str) -> Element:
    nodes = {centre: _node(state, centre, WIDTH / 2, HEIGHT / 2, ".selected")}
    edges: list[Edge] = []
    columns = {-1: [centre], 1: [centre]}
    for distance in (1, 2):
        for side in (-1, 1):
            found = [edge for x in columns[side] for edge in _edges(state.model, x, side)]
            ends = (edge.target if side > 0 else edge.source for edge in found)
            new = [
                x
                for x in dict.fromkeys(ends)
                if x not in nodes
                and (distance == 1 or state.catalogue.entries[x].group != "Parameters")
            ]
            columns[side] = new if len(new) <= _MOST_IN_COLUMN else new[: _MOST_IN_COLUMN - 1]
            x, left_out = WIDTH * (0.5 + 0.205 * side * distance), len(new) - len(columns[side])
            gap = HEIGHT / max(len(columns[side]) + bool(left_out), 1)
            for row, full_id in enumerate(columns[side]):
                nodes[full_id] = _node(state, full_id, x, gap * (row + 0.5))
            if left_out:
                nodes[f"{x}"] = Node(x, HEIGHT - gap / 2, f"and {left_out:,} more", "more")
            edges += (edge for edge in found if edge.source in nodes and edge.target in nodes)
    return diagram("Neighbourhood", nodes, edges, WIDTH, HEIGHT)


def _node(state: State, full_id: str, x: float, y: float, classes: str = "") -> Node:
    kind = _CLASSES[state.catalogue.entries[full_id].group]
    return Node(x, y, id_of(full_id), kind + classes, ("select", full_id))


def _edges(model: ecell.Model, full_id: str, side: int) -> list[Edge]:
    """Return the edges out of an entity, or for a negative side those into it; flows first."""
    links = model.links(full_id)
    moved = {(link.process, link.target) for link in links if link.coefficient}
    edges = []
    for index, (process, name, target, coefficient) in enumerate(links):
        if coefficient:
            edges.append(Edge(process, target) if coefficient > 0 else Edge(target, process))
        elif index < 100 and is_assigned(model, process, name):  # A hub has thousands of readers
            edges.append(Edge(process, target))
        elif (process, target) not in moved:
            edges.append(Edge(target, process, is_dashed=True))
    own = (edge for edge in edges if (edge.source if side > 0 else edge.target) == full_id)
    return sorted(own, key=lambda edge: edge.is_dashed)
