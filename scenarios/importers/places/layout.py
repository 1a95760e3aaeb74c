"""A drawing of a network that has no positions, in which distance follows the number of hops."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from scenarios.importers.survey import Point

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_PIVOTS = 30
#: Kamada–Kawai takes time and memory in the square of the nodes.
_MOST_REFINED = 300


def nudge(point: Point, turn: int, metres: float) -> Point:
    """A point `metres` away, in a direction that differs for each `turn`."""
    angle = turn * _GOLDEN_ANGLE
    return point[0] + metres * math.cos(angle), point[1] + metres * math.sin(angle)


def draw_apart(neighbours: Mapping[str, Sequence[str]], link_m: float, left: float) -> dict[str, Point]:
    """Each island by itself, side by side from x = `left`."""
    import networkx as nx

    graph, order = nx.Graph(neighbours), {name: index for index, name in enumerate(neighbours)}
    placed: dict[str, Point] = {}
    for island in nx.connected_components(graph):
        names = sorted(island, key=order.__getitem__)
        number = {name: index for index, name in enumerate(names)}
        at = _drawing(nx.Graph({number[a]: [number[b] for b in neighbours[a]] for a in names})) * link_m
        at = np.round(at - at.min(axis=0) + (left, 0))
        placed |= {name: (x, y) for name, (x, y) in zip(names, at.tolist(), strict=True)}
        left = at[:, 0].max() + 4 * link_m
    return placed


def _drawing(graph: Any) -> NDArray[np.float64]:
    """Positions of the nodes 0, 1, … of a connected graph, with a median link of length 1."""
    import networkx as nx

    count = len(graph)
    if count < 3:
        return np.eye(2)[:count] * (1, 0)
    first, second = np.array(graph.edges).T

    def to_scale(at: NDArray[np.float64]) -> NDArray[np.float64]:
        return at / (float(np.median(np.hypot(*(at[first] - at[second]).T))) or 1.0)

    rough = to_scale(_pivot_scaling(nx.to_scipy_sparse_array(graph, nodelist=range(count), dtype=float)))
    at = np.array([nudge((x, y), turn, 0.4) for turn, (x, y) in enumerate(rough.tolist())])
    if count <= _MOST_REFINED:
        refined = nx.kamada_kawai_layout(graph, pos=dict(enumerate(at)))
        at = np.array([refined[node] for node in range(count)])
    return to_scale(at)


def _pivot_scaling(links: Any) -> NDArray[np.float64]:
    """Classical scaling on the hop counts to a few far-flung nodes (Brandes and Pich's pivot MDS)."""
    hops = [csgraph.dijkstra(links, indices=0)]
    while len(hops) < min(_PIVOTS, links.shape[0]):
        hops.append(csgraph.dijkstra(links, indices=int(np.min(hops, axis=0).argmax())))
    squares = np.array(hops).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    at: NDArray[np.float64] = axes[:, :2] * np.sqrt(weights[:2]) * np.where(axes[0, :2] > 0, -1, 1)
    return at
