"""The map of a mesh: who hears whom and who disturbs whom. It holds no capacity and no demand."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import cKDTree

from scenarios.settings import NetworkSettings

Pair = tuple[int, int]
Indices = NDArray[np.intp]

#: Stands for a node's number at the far end of a download or an upload.
INTERNET = -1
#: On a map that a node has pieced together, the position of a number that it has not heard of.
NOWHERE = (float("nan"), float("nan"))

#: Ranges are inclusive; this keeps a node at exactly the range inside it despite rounding.
_INCLUSIVE = 1 + 1e-12


class Arc(NamedTuple):
    """A link on one channel."""

    link: int
    channel: int


def pair(one: int, other: int) -> Pair:
    """The two nodes as an unordered pair."""
    return (one, other) if one < other else (other, one)


def pairs_within(positions: Sequence[tuple[float, float]], metres: float) -> list[Pair]:
    """Every unordered pair of nodes at most `metres` apart, sorted. One at `NOWHERE` is in none."""
    points = np.array(positions)
    placed = np.flatnonzero(~np.isnan(points[:, 0]))
    found = cKDTree(points[placed]).query_pairs(metres * _INCLUSIVE, output_type="ndarray")
    return sorted(map(tuple, placed[found].tolist()))


def hops_from(start: int, successors: Sequence[Iterable[int]]) -> dict[int, int]:
    """The number of hops to each node that `start` can reach, nearest first."""
    hops = {start: 0}
    queue = [start]
    for node in queue:
        for other in successors[node]:
            if other not in hops:
                hops[other] = hops[node] + 1
                queue.append(other)
    return hops


@dataclass(frozen=True, eq=False)
class Topology:
    """Nodes and links keep their numbers through every fault; only `arcs` and `cut` change."""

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
    def neighbours(self) -> tuple[tuple[int, ...], ...]:
        """Whom each node's frames reach: those within `range_m`, or linked to it in either direction."""
        pairs = list(self.links)
        if self.settings.interference_hops is None and self.settings.range_m > 0:
            pairs += pairs_within(self.positions, self.settings.range_m)
        return self._grouped(self._uncut(pairs + [(v, u) for u, v in pairs]))

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """`neighbours` as a matrix, with the diagonal set."""
        return self._matrix([(u, v) for u, others in enumerate(self.neighbours) for v in (u, *others)])

    @cached_property
    def successors(self) -> tuple[tuple[int, ...], ...]:
        """Where each node can send data in one hop."""
        return self._grouped(self.links[arc.link] for arc in self.arcs)

    @cached_property
    def reach(self) -> sparse.csr_array:
        """`reach[s, r]` is true when `r` is within interference range of the sender `s`."""
        if self.settings.interference_hops is None:
            itself = [(node, node) for node in range(len(self.ids))]
            near = pairs_within(self.positions, self.settings.interference_m)
            return self._matrix(itself + near + [(v, u) for u, v in near] + self._uncut(self.links))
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

    def _grouped(self, pairs: Iterable[Pair]) -> tuple[tuple[int, ...], ...]:
        others: list[set[int]] = [set() for _ in self.ids]
        for one, other in pairs:
            others[one].add(other)
        return tuple(tuple(sorted(nodes)) for nodes in others)

    def _matrix(self, pairs: list[Pair]) -> sparse.csr_array:
        rows, columns = np.array(pairs).T
        return sparse.csr_array(
            (np.ones(len(pairs), dtype=bool), (rows, columns)), shape=(len(self.ids),) * 2
        )
