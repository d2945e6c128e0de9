"""A network, with each arc as thick and as red as it is critical."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from relopt.models.choices import held_text
from relopt.models.jit import Floats
from relopt.models.problem import Problem
from relopt.models.result import Design
from relopt.models.structure import Arc, Network
from relopt.pictures.canvas import BLUE, INK, MUTED, label
from relopt.pictures.heat import Heat

_ALL_NAMED, _NAMED_OTHERWISE, _NAMED_NODES, _RELAXED_NODES = 24, 10, 70, 400
_SOURCE, _SINK = BLUE, "#1b7f5c"
_ASPECT = 2.0  # about that of the panel


def draw_network(axes: Axes, problem: Problem, network: Network, design: Design, heat: Heat) -> None:
    sources = {node for each in network.traffic() for node, _ in each.supply}
    sinks = {node for each in network.traffic() for node, _ in each.demand}
    places, is_small = _layout(network, sources, sinks), len(network.arcs) <= _ALL_NAMED
    named = set(heat.hottest(_NAMED_OTHERWISE))
    has_short_names = max(map(len, places)) <= 3 and len(places) <= _NAMED_NODES
    diameter = (22 if is_small else 15) if has_short_names else 9 if len(places) <= _NAMED_NODES else 4
    taken: list[Floats] = []
    room = np.ptp(list(places.values()), axis=0).max() * np.array([0.09 if design.choice else 0.04, 0.026])
    for arc, bend in _bends(network, places):
        name, tail, head = problem.subsystems[arc.slot].name, places[arc.tail], places[arc.head]
        arrow = FancyArrowPatch(
            tuple(tail), tuple(head), connectionstyle=f"arc3,rad={bend}", arrowstyle="-|>" if arc.directed else "-",
            mutation_scale=13, shrinkA=diameter / 2, shrinkB=diameter / 2 + arc.directed, color=heat.line(name),
            linewidth=1.2 + 3 * heat.level(name), zorder=1 + heat.level(name),
        )  # fmt: skip
        axes.add_patch(arrow)
        if is_small or name in named:
            held = design.choice.get(name)
            text = label(name, 14) + (f": {label(held_text(held), 22)}" if held else "")
            box = {"boxstyle": "round,pad=0.22", "facecolor": "white", "edgecolor": heat.line(name), "linewidth": 0.8}
            taken.append(
                _clear_spot([_along(tail, head, bend, share) for share in (0.5, 0.36, 0.64, 0.25, 0.75)], taken, room)
            )
            axes.text(*taken[-1], text, ha="center", va="center", size=8 if is_small else 7, bbox=box, zorder=4)
    failing = {node: problem.subsystems[slot].name for node, slot in network.failing_nodes}
    for node, place in places.items():
        role = _SOURCE if node in sources else _SINK if node in sinks else None
        fill, ink = (
            (heat.fill(failing[node]), heat.ink(failing[node]))
            if node in failing
            else (role or "white", "white" if role else INK)
        )
        axes.plot(
            *place, "s" if node in failing else "o", markersize=max(diameter, 11 * bool(role)), markerfacecolor=fill,
            markeredgecolor=role or MUTED, markeredgewidth=2 if role else 1, zorder=3,
        )  # fmt: skip
        if has_short_names:
            axes.text(
                *place,
                label(node),
                ha="center",
                va="center_baseline",
                size=8.5 if is_small else 6.5,
                color=ink,
                zorder=5,
            )
        elif role or len(places) <= _NAMED_NODES:
            axes.annotate(
                label(node, 16), tuple(place), (0, 7), textcoords="offset points", ha="center", zorder=5,
                size=8.5 if role or is_small else 6.5, color=role or INK, weight="bold" if role else "normal",
            )  # fmt: skip
    keys = [("source", "o", _SOURCE), ("sink", "o", _SINK), *[("node that can fail", "s", MUTED)] * bool(failing)]
    for text, marker, colour in keys:
        axes.plot([], [], marker, color=colour, label=text)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, handletextpad=0.1, columnspacing=1)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.06)
    axes.set_axis_off()


def _layout(network: Network, sources: set[str], sinks: set[str]) -> dict[str, Floats]:
    """Distances follow the graph's, and flow runs from left to right."""
    graph: nx.Graph[str] = nx.Graph((arc.tail, arc.head) for arc in network.arcs)
    graph.add_nodes_from(network.terminals())
    anchors = [min(part) for part in nx.connected_components(graph)]
    graph.add_edges_from(pairwise(anchors), weight=2)  # so that loose parts lie near by
    nodes = list(graph)
    if len(nodes) > _RELAXED_NODES:
        points = _points(nx.spectral_layout(graph), nodes)
    else:
        # Relaxation can end in a fold, so the start that gives the fewest crossings wins.
        starts = [nx.spectral_layout(graph), nx.circular_layout(graph)]
        starts += [nx.spring_layout(graph, seed=seed) for seed in range(6 * (len(nodes) <= _NAMED_NODES))]
        jitter = np.random.default_rng(0)  # nodes that start together would stay so
        starts = [{node: start[node] + 1e-3 * jitter.normal(size=2) for node in nodes} for start in starts]
        layouts = [_points(nx.kamada_kawai_layout(graph, pos=start), nodes) for start in starts]
        index = {node: at for at, node in enumerate(nodes)}
        edges = np.array([(index[one], index[other]) for one, other in graph.edges]).reshape(-1, 2)
        points = min(layouts, key=lambda layout: _crossings(layout[edges[:, 0]], layout[edges[:, 1]]))
    across = points[[node in sinks for node in nodes]].mean() - points[[node in sources for node in nodes]].mean()
    points = points * np.exp(-1j * np.angle(across))
    width, height = np.ptp(points.real) or 1, np.ptp(points.imag)
    stretch = max(1.0, _ASPECT * height / width)
    return {node: np.array([stretch * point.real, point.imag]) for node, point in zip(nodes, points, strict=True)}


def _points(layout: Any, nodes: list[str]) -> Any:
    """As complex numbers."""
    return np.array([complex(*layout[node]) for node in nodes])


def _crossings(tails: Any, heads: Any) -> int:
    def sides(points: Any) -> Floats:
        return ((points - tails[:, None]) * np.conj(heads - tails)[:, None]).imag

    parted = sides(tails) * sides(heads) < -1e-12
    return int((parted & parted.T).sum())


def _bends(network: Network, places: dict[str, Floats]) -> Iterator[tuple[Arc, float]]:
    """Parallel arcs fan out, and an arc curves round a node that lies in its way."""
    bundles = defaultdict(list)
    for arc in network.arcs:
        if arc.tail != arc.head:
            bundles[frozenset((arc.tail, arc.head))].append(arc)
    points = np.array([complex(*place) for place in places.values()])
    for arcs in bundles.values():
        tail, head = (complex(*places[node]) for node in (arcs[0].tail, arcs[0].head))
        relative = (points - tail) / (head - tail or 1)
        near = relative[(np.abs(relative.real - 0.5) < 0.42) & (np.abs(relative.imag) < 0.05)]
        middle = np.copysign(0.22, near.imag.sum()) if len(near) else 0.0
        for at, arc in enumerate(arcs):
            bend = middle + min(0.3, 1.2 / len(arcs)) * (at - (len(arcs) - 1) / 2)
            yield arc, bend if arc.tail == arcs[0].tail else -bend


def _along(tail: Floats, head: Floats, bend: float, share: float) -> Floats:
    """A point of the curve that matplotlib draws."""
    control = (tail + head) / 2 + bend * np.array([head[1] - tail[1], tail[0] - head[0]])
    return (1 - share) ** 2 * tail + 2 * share * (1 - share) * control + share**2 * head


def _clear_spot(spots: list[Floats], taken: list[Floats], room: Floats) -> Floats:
    """The first that no other label covers."""
    return next((spot for spot in spots if all((np.abs(spot - other) > room).any() for other in taken)), spots[0])
