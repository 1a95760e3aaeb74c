"""The map of a mesh: who hears whom and who disturbs whom. It holds no capacity and no demand."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scenarios.model import INTERNET_ID
from scenarios.settings import NetworkSettings

Pair = tuple[int, int]
Indices = NDArray[np.intp]

#: Stands for a node's number at the far end of a download or an upload.
INTERNET = -1
#: On a map that a node has pieced together, the position of a number that it has not heard of.
NOWHERE = (float("nan"), float("nan"))

#: Ranges are inclusive; this keeps a node at exactly the range inside it despite rounding.
INCLUSIVE = 1 + 1e-12


class Arc(NamedTuple):
    """A link on one channel."""

    link: int
    channel: int


def pair(one: int, other: int) -> Pair:
    """The two nodes as an unordered pair."""
    return (one, other) if one < other else (other, one)


def pairs_within(positions: Sequence[tuple[float, float]], metres: float) -> list[Pair]:
    """Every unordered pair of nodes at most `metres` apart, sorted. One at `NOWHERE` is in none."""
    points = np.array(positions, dtype=float).reshape(-1, 2)
    placed = np.flatnonzero(~np.isnan(points[:, 0]))
    if len(placed) < 2:
        return []
    # A sweep along the longer side: each node meets its next, then its next but one, until they are too far.
    axis = np.ptp(points[placed], axis=0).argmax()
    order = placed[np.argsort(points[placed, axis])]
    along, across, limit = points[order, axis], points[order, 1 - axis], metres * INCLUSIVE
    ahead = np.searchsorted(along, along + 2 * limit - metres, side="right") - np.arange(len(order))
    found: list[Pair] = []
    for step in range(1, ahead.max()):
        dx, dy = along[step:] - along[:-step], across[step:] - across[:-step]
        near = np.flatnonzero(dx * dx + dy * dy <= limit * limit)
        found += map(pair, order[near].tolist(), order[near + step].tolist())
    return sorted(found)


def hops_from(start: int, successors: Sequence[Iterable[int]]) -> dict[int, int]:
    """The number of hops to each node that `start` can reach, nearest first."""
    return hops_from_any([start], successors)


def hops_from_any(starts: Iterable[int], successors: Sequence[Iterable[int]]) -> dict[int, int]:
    hops = dict.fromkeys(starts, 0)
    queue = list(hops)
    for node in queue:
        for other in successors[node]:
            if other not in hops:
                hops[other] = hops[node] + 1
                queue.append(other)
    return hops


@dataclass(frozen=True, eq=False)
class Topology:
    """Nodes and links keep their numbers through every fault; `arcs`, `cut` and `gateways` change."""

    ids: tuple[str, ...]
    positions: tuple[tuple[float, float], ...]
    radios: tuple[int, ...]
    #: (sender, receiver) of each directed link.
    links: tuple[Pair, ...]
    #: The usable arcs, sorted.
    arcs: tuple[Arc, ...]
    settings: NetworkSettings
    #: Unordered pairs between which nothing passes.
    cut: frozenset[Pair] = frozenset()
    #: The numbers of the links that are cables. Each has one arc, listed on channel 0.
    wired: frozenset[int] = frozenset()
    #: The nodes that have an uplink.
    gateways: tuple[int, ...] = ()

    @property
    def channels(self) -> int:
        return self.settings.channels

    @cached_property
    def node_number(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.ids)}

    def name(self, end: int) -> str:
        """The id of a service's end, which may be `INTERNET`."""
        return INTERNET_ID if end == INTERNET else self.ids[end]

    @cached_property
    def link_number(self) -> dict[Pair, int]:
        return {ends: number for number, ends in enumerate(self.links)}

    @cached_property
    def arc_senders(self) -> Indices:
        return np.array([self.links[arc.link][0] for arc in self.arcs], dtype=np.intp)

    @cached_property
    def arc_receivers(self) -> Indices:
        return np.array([self.links[arc.link][1] for arc in self.arcs], dtype=np.intp)

    @cached_property
    def arc_channels(self) -> Indices:
        return np.array([arc.channel for arc in self.arcs], dtype=np.intp)

    @cached_property
    def arc_wired(self) -> NDArray[np.bool_]:
        return np.array([arc.link in self.wired for arc in self.arcs], dtype=bool)

    @cached_property
    def radio_links(self) -> tuple[Pair, ...]:
        return tuple(ends for link, ends in enumerate(self.links) if link not in self.wired)

    @cached_property
    def radio_neighbours(self) -> tuple[tuple[int, ...], ...]:
        """Whom each node's radios reach: those within `range_m`, or with a radio link either way."""
        pairs = list(self.radio_links)
        if self.settings.interference_hops is None and self.settings.range_m > 0:
            pairs += pairs_within(self.positions, self.settings.range_m)
        return self._both_ways(pairs)

    @cached_property
    def cable_neighbours(self) -> tuple[tuple[int, ...], ...]:
        """The far ends of each node's cables, in either direction. They may be radio neighbours too."""
        return self._both_ways([self.links[link] for link in self.wired])

    @cached_property
    def neighbours(self) -> tuple[tuple[int, ...], ...]:
        """Whom each node's frames reach, by radio or by cable."""
        both = zip(self.radio_neighbours, self.cable_neighbours, strict=True)
        return tuple(tuple(sorted({*radio, *cable})) if cable else radio for radio, cable in both)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """`radio_neighbours` as a matrix, with the diagonal set."""
        return self._matrix([(u, v) for u, others in enumerate(self.radio_neighbours) for v in (u, *others)])

    @cached_property
    def successors(self) -> tuple[tuple[int, ...], ...]:
        """Where each node can send data in one hop."""
        return self._grouped(self.links[arc.link] for arc in self.arcs)

    @cached_property
    def predecessors(self) -> tuple[tuple[int, ...], ...]:
        """Who can send data to each node in one hop."""
        return self._grouped(self.links[arc.link][::-1] for arc in self.arcs)

    @cached_property
    def hops_from_internet(self) -> dict[int, int]:
        """The nodes that a download can reach, each with its hops from the nearest gateway."""
        return hops_from_any(self.gateways, self.successors)

    @cached_property
    def hops_to_internet(self) -> dict[int, int]:
        """The nodes that can upload, each with its hops to the nearest gateway."""
        return hops_from_any(self.gateways, self.predecessors)

    @cached_property
    def reach(self) -> sparse.csr_array:
        """`reach[s, r]` is true when `r` is within interference range of the sender `s`."""
        if self.settings.interference_hops is None:
            itself = [(node, node) for node in range(len(self.ids))]
            near = pairs_within(self.positions, self.settings.interference_m)
            return self._matrix(itself + near + [(v, u) for u, v in near] + self._uncut(self.radio_links))
        reach = self.adjacency
        for _ in range(self.settings.interference_hops - 1):
            reach = reach @ self.adjacency
        return reach.sorted_indices()

    def without(self, cut: Iterable[Pair], arcs: Iterable[Arc] | None = None) -> "Topology":
        """This map with more pairs cut, and of `arcs` (by default its own) those that are left."""
        gone = self.cut | {pair(*ends) for ends in cut}
        usable = self.arcs if arcs is None else sorted(arcs)
        return replace(self, cut=gone, arcs=tuple(a for a in usable if pair(*self.links[a.link]) not in gone))

    def _uncut(self, pairs: Iterable[Pair]) -> list[Pair]:
        return [ends for ends in pairs if pair(*ends) not in self.cut]

    def _both_ways(self, pairs: list[Pair]) -> tuple[tuple[int, ...], ...]:
        return self._grouped(self._uncut(pairs + [(v, u) for u, v in pairs]))

    def _grouped(self, pairs: Iterable[Pair]) -> tuple[tuple[int, ...], ...]:
        others: list[set[int]] = [set() for _ in self.ids]
        for one, other in pairs:
            others[one].add(other)
        return tuple(tuple(sorted(nodes)) for nodes in others)

    def _matrix(self, pairs: list[Pair]) -> sparse.csr_array:
        rows, columns = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        return sparse.csr_array(
            (np.ones(len(pairs), dtype=bool), (rows, columns)), shape=(len(self.ids),) * 2
        )
