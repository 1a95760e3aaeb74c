"""One service's flow as paths: conserved, free of cycles and free of dust."""

import math
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush
from itertools import pairwise

from scenarios.graph.topology import Pair

Path = tuple[Pair, ...]
Graph = dict[int, dict[int, float]]

MOST_PATHS = 64
#: A path narrower than this share of the widest is dust.
DUST = 0.002


def split_into_paths(flows: Mapping[Pair, float], source: int, destination: int) -> dict[Path, float]:
    """Each path's share of what the flows bring from source to destination; empty if that is nothing."""
    paths = _peel(_graph(flows), source, destination)
    conserved: dict[Pair, float] = {}
    for path, width in paths.items():
        for hop in path:
            conserved[hop] = conserved.get(hop, 0.0) + width
    paths = _peel(_cancel_cycles(_graph(conserved)), source, destination)
    total = math.fsum(paths.values())
    return {path: width / total for path, width in paths.items()}


def share_out(
    flows: Mapping[Pair, float], wants: Sequence[tuple[int, int, float]]
) -> list[dict[Path, float]]:
    """Split one commodity's flows into paths for each (source, destination, Mb/s), as few as may be.

    The smallest is served first. What the flows lack for the last goes along the widest path of all.
    """
    whole, left = _graph(flows), _graph(flows)
    parts: list[dict[Path, float]] = [{} for _ in wants]
    for number in sorted(range(len(wants)), key=lambda number: wants[number][2]):
        (source, destination, lacking), paths = wants[number], parts[number]
        dust = DUST * lacking
        while lacking > dust and (found := _widest(left, source, destination, dust)):
            path, width = found
            paths[path] = taken = min(width, lacking)
            lacking -= taken
            for sender, receiver in path:
                left[sender][receiver] -= taken
        if lacking > dust and (found := _widest(whole, source, destination, 0.0)):
            paths[found[0]] = paths.get(found[0], 0.0) + lacking
    return parts


def widest_flow(capacities: Mapping[Pair, float], source: int, destination: int) -> dict[Pair, float]:
    """A maximum flow without cycles, on the links that have some of it."""
    residual = _graph(capacities)
    negligible = 1e-12 * max(capacities.values(), default=0.0)
    while found := _widest(residual, source, destination, negligible):
        path, width = found
        for one, other in path:
            residual[one][other] -= width
            back = residual.setdefault(other, {})
            back[one] = back.get(one, 0.0) + width
    used = {(u, v): mbps - residual[u][v] for (u, v), mbps in capacities.items() if mbps > 0}
    flow = _cancel_cycles(_graph(used))
    return {(u, v): mbps for u, onward in flow.items() for v, mbps in onward.items() if mbps > negligible}


def _graph(flows: Mapping[Pair, float]) -> Graph:
    graph: Graph = {}
    for (sender, receiver), mbps in sorted(flows.items()):
        if mbps > 0:
            graph.setdefault(sender, {})[receiver] = mbps
    return graph


def _peel(graph: Graph, source: int, destination: int) -> dict[Path, float]:
    paths: dict[Path, float] = {}
    dust = 0.0
    while len(paths) < MOST_PATHS and (found := _widest(graph, source, destination, dust)):
        path, width = found
        paths[path] = width
        dust = dust or DUST * width
        for sender, receiver in path:
            graph[sender][receiver] -= width
    return paths


def _widest(graph: Graph, source: int, destination: int, least: float) -> tuple[Path, float] | None:
    """The path whose narrowest link is widest, if that is wider than `least`."""
    before: dict[int, int] = {}
    frontier = [(-math.inf, 0, source, source)]
    while frontier and destination not in before:
        narrowness, hops, node, previous = heappop(frontier)
        if node not in before:
            before[node] = previous
            for other, mbps in graph.get(node, {}).items():
                if mbps > least and other not in before:
                    heappush(frontier, (max(narrowness, -mbps), hops + 1, other, node))
    if destination not in before or source == destination:
        return None
    nodes = [destination]
    while nodes[-1] != source:
        nodes.append(before[nodes[-1]])
    return tuple(pairwise(reversed(nodes))), -narrowness


def _cancel_cycles(graph: Graph) -> Graph:
    while True:
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            cycle = list(pairwise(reversed(error.args[1])))
            width = min(graph[sender][receiver] for sender, receiver in cycle)
            for sender, receiver in cycle:
                graph[sender][receiver] -= width
                if graph[sender][receiver] <= 0:
                    del graph[sender][receiver]
        else:
            return graph
