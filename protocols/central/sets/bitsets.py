"""Sets of arcs as the bits of an integer, and the conflict rule in those terms."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from scenarios.graph.conflicts import channel_conflicts
from scenarios.graph.topology import Topology

Arcs = tuple[int, ...]


def members(bits: int) -> Iterator[int]:
    """The set bits, lowest first."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def bits_of(arcs: Iterable[int]) -> int:
    return sum(1 << arc for arc in arcs)


class Rivalry:
    """Arcs can send together if no two conflict on their channel and no node runs out of radios.

    Those are the independent sets of Γ, but for which radio takes which arc.
    """

    def __init__(self, topology: Topology) -> None:
        self.conflicts = channel_conflicts(topology)
        self.radios = topology.radios
        #: The nodes at which each arc takes a radio.
        self.ends: list[tuple[int, ...]] = [
            () if link in topology.wired else topology.links[link] for link, _ in topology.arcs
        ]
        self.everything = (1 << len(self.ends)) - 1
        #: The arcs that take a radio at each node.
        self.touching = [0] * len(self.radios)
        for arc, ends in enumerate(self.ends):
            for node in ends:
                self.touching[node] |= 1 << arc
        #: The arcs that conflict with an arc on its channel, itself among them.
        self.rivals = cache(self._rivals)

    def _rivals(self, arc: int) -> int:
        row = np.zeros(len(self.ends), dtype=bool)
        row[self.conflicts.indices[self.conflicts.indptr[arc] : self.conflicts.indptr[arc + 1]]] = True
        return int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little")

    def take(self, arc: int, allowed: int, free: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
        """The arcs still allowed, and each node's free radios, once `arc` sends."""
        allowed &= ~self.rivals(arc)
        left = list(free)
        for node in self.ends[arc]:
            left[node] -= 1
            if not left[node]:
                allowed &= ~self.touching[node]
        return allowed, tuple(left)

    def independent_set(self, order: Iterable[int]) -> Arcs:
        """Take each arc in turn if it can send with those already taken."""
        taken, allowed, free = [], self.everything, self.radios
        for arc in order:
            if allowed >> arc & 1:
                taken.append(arc)
                allowed, free = self.take(arc, allowed, free)
        return tuple(sorted(taken))

    def maximal_clique(self, clique: Iterable[int]) -> Arcs:
        """The clique, with more arcs added until none conflicts with all of them."""
        allowed = self.everything
        taken = 0
        for arc in clique:
            allowed &= self.rivals(arc)
            taken |= 1 << arc
        while rest := allowed & ~taken:
            arc = next(members(rest))
            allowed &= self.rivals(arc)
            taken |= 1 << arc
        return tuple(members(taken))

    def cliques_among(self, arcs: Iterable[int]) -> Iterator[list[int]]:
        """Every maximal clique of the same-channel conflicts among `arcs` (Bron–Kerbosch)."""
        stack: list[tuple[list[int], int, int]] = [([], bits_of(arcs), 0)]
        while stack:
            clique, candidates, passed = stack.pop()
            if not candidates:
                if clique and not passed:
                    yield clique
                continue
            pivot = max(members(candidates | passed), key=lambda a: (self.rivals(a) & candidates).bit_count())
            for arc in members(candidates & (~self.rivals(pivot) | 1 << pivot)):
                candidates ^= 1 << arc
                stack.append(([*clique, arc], candidates & self.rivals(arc), passed & self.rivals(arc)))
                passed |= 1 << arc
