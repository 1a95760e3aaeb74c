"""The arcs in use, and the slots that they hold. A set of slots or of arcs is the bits of an integer."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

from protocols.slots.schedule import ArcUse
from scenarios.graph.conflicts import channel_conflicts
from scenarios.graph.topology import Arc, Pair, Topology


def members(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def as_bits(numbers: Iterable[int]) -> int:
    return reduce(or_, (1 << number for number in numbers), 0)


class Arcs:
    """The part of the conflict graph that a schedule can use. Arcs are numbered as given."""

    def __init__(self, topology: Topology, uses: Sequence[ArcUse]) -> None:
        self.keys = [Arc(use.link, use.channel) for use in uses]
        self.ends = [topology.links[use.link] for use in uses]
        self.mbps = [use.capacity_mbps for use in uses]
        self.radios = topology.radios
        conflicts = channel_conflicts(replace(topology, arcs=tuple(self.keys)))
        #: Who conflicts with each arc on its channel, itself included.
        self.rivals: list[list[int]] = [
            conflicts.indices[conflicts.indptr[arc] : conflicts.indptr[arc + 1]].tolist()
            for arc in range(len(uses))
        ]
        self._rival_bits = [as_bits(rivals) for rivals in self.rivals]
        #: Each link's arcs, fastest first.
        self.of_link: dict[Pair, list[int]] = {}
        self._at_node: dict[int, int] = {}
        for arc in sorted(range(len(uses)), key=lambda arc: -self.mbps[arc]):
            self.of_link.setdefault(self.ends[arc], []).append(arc)
            for node in self.ends[arc]:
                self._at_node[node] = self._at_node.get(node, 0) | 1 << arc

    def __len__(self) -> int:
        return len(self.keys)

    def independent(self, order: Iterable[int]) -> tuple[int, ...]:
        """Arcs that can send at once: each of `order` that still fits when its turn comes."""
        chosen, barred = [], 0
        busy: dict[int, int] = {}
        for arc in order:
            if not barred >> arc & 1:
                chosen.append(arc)
                barred |= self._rival_bits[arc]
                for node in self.ends[arc]:
                    busy[node] = busy.get(node, 0) + 1
                    if busy[node] == self.radios[node]:
                        barred |= self._at_node[node]
        return tuple(sorted(chosen))


class Board:
    """Which arc sends in which slot. Placing arcs only in `free` slots keeps it free of collisions."""

    def __init__(self, arcs: Arcs, slots: int) -> None:
        self._arcs = arcs
        self._all = (1 << slots) - 1
        self.held = [0] * len(arcs)
        #: For each node, the slots in which more than 0, 1, ... of its radios are busy.
        self._busy = {node: [0] * arcs.radios[node] for ends in arcs.ends for node in ends}

    def free(self, arc: int) -> int:
        sender, receiver = self._arcs.ends[arc]
        taken = self._busy[sender][-1] | self._busy[receiver][-1]
        return self._all ^ reduce(or_, map(self.held.__getitem__, self._arcs.rivals[arc]), taken)

    def place(self, arc: int, slots: int) -> None:
        self.held[arc] |= slots
        for node in self._arcs.ends[arc]:
            levels, carry = self._busy[node], slots
            for level, busy in enumerate(levels):
                levels[level], carry = busy | carry, busy & carry

    def remove(self, arc: int, slots: int) -> None:
        self.held[arc] ^= slots
        for node in self._arcs.ends[arc]:
            levels, left = self._busy[node], slots
            for level in reversed(range(len(levels))):
                levels[level], left = levels[level] & ~left, left & ~levels[level]
