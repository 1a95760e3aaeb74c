"""Who relays: a connected dominating set of the radio graph, and each stream's tree within it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

Neighbours = Sequence[Sequence[int]]
#: A node → the node from which it takes a stream, furthest first.
Tree = dict[int, int]


class Backbone:
    """A connected dominating set, found by pruning.

    A node is pruned if relays within two hops of it connect all its neighbours, those of low degree first.
    Wider loops stay, so that no route grows by much.
    """

    def __init__(self, neighbours: Neighbours) -> None:
        self._neighbours = neighbours
        self.relays = set(range(len(neighbours)))
        for node in sorted(self.relays, key=lambda node: (len(neighbours[node]), -node)):
            if self._can_spare(node):
                self.relays.remove(node)
        #: How many trees each node relays for so far.
        self._load = [0] * len(neighbours)

    def tree(self, origin: int, consumers: frozenset[int]) -> Tree:
        """Shortest paths along the backbone. At each distance, a greedy cover picks the relays."""
        neighbours, load = self._neighbours, self._load
        parents: Tree = {}
        used: set[int] = set()
        for nearer, layer in reversed(list(pairwise(self._layers(origin, consumers)))):
            uncovered, able = layer & consumers | layer & used, nearer & self.relays or nearer
            covers: defaultdict[int, set[int]] = defaultdict(set)
            for node in uncovered:
                for relay in able.intersection(neighbours[node]):
                    covers[relay].add(node)
            while uncovered:
                relay = max(
                    covers, key=lambda r: (len(covers[r] & uncovered), load[r], len(neighbours[r]), -r)
                )
                parents.update(dict.fromkeys(sorted(covers[relay] & uncovered), relay))
                uncovered -= covers.pop(relay)
                used.add(relay)
        for relay in used - {origin}:
            load[relay] += 1
        return parents

    def _layers(self, origin: int, consumers: frozenset[int]) -> list[set[int]]:
        """The nodes at each distance from the origin, as far as the last consumer."""
        layers, seen, senders = [{origin}], {origin}, {origin}
        while senders and not consumers <= seen:
            layers.append(self._around(senders) - seen)
            seen |= layers[-1]
            senders = layers[-1] & self.relays
        return layers

    def _can_spare(self, node: int) -> bool:
        adjacent = set(self._neighbours[node])
        others = ((adjacent | self._around(adjacent)) & self.relays) - {node}
        while starts := adjacent & others:
            front = {min(starts)}
            covered = set(front)
            while front:
                others -= front
                covered |= self._around(front)
                front = covered & others
            if adjacent <= covered:
                return True
        return False

    def _around(self, nodes: set[int]) -> set[int]:
        return set().union(*map(self._neighbours.__getitem__, nodes))
