"""Who relays what, and in which packet.

A feed goes to its consumers along shortest paths. At each distance, a greedy cover picks the fewest
relays that it can, and prefers those that other feeds already use.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from protocols.exchange.batching import Tree, batch

Neighbours = Sequence[Sequence[int]]
#: Where a node finds a block: (slot, position). Slot 0 is its own blocks, the others are packets.
Place = tuple[int, int]


class Feed(NamedTuple):
    """`length` values that `origin` computes and `consumers` need. It may be one of them itself."""

    origin: int
    topic: int
    length: int
    consumers: frozenset[int]
    #: Sent only in some rounds.
    rare: bool = False


class Outgoing(NamedTuple):
    #: A bit for each slot that must be filled first.
    needs: int
    #: Its blocks, the rare ones last, and the same without those.
    places: tuple[Place, ...]
    usual_places: tuple[Place, ...]
    feeds: tuple[int, ...]


class Script(NamedTuple):
    """One node's part in an exchange. Feeds go by their place in the list that was planned."""

    #: (neighbour, index of its packet) → slot
    inbox: dict[tuple[int, int], int]
    outbox: tuple[Outgoing, ...]
    #: For each topic, in the order of their origins: where the blocks that it consumes are, and their feeds.
    places: tuple[tuple[Place, ...], ...]
    feeds: tuple[tuple[int, ...], ...]
    #: (topic, feed) of what it computes itself.
    own: tuple[tuple[int, int], ...]


def relay_tree(feed: Feed, neighbours: Neighbours, load: list[int]) -> Tree:
    """From whom each consumer and relay takes the feed, furthest first. `load` counts each node's feeds."""
    layers = _layers(feed, neighbours)
    parents: Tree = {}
    relays: set[int] = set()
    for nearer, layer in reversed(list(pairwise(layers))):
        uncovered = layer & feed.consumers | layer & relays
        covers: defaultdict[int, set[int]] = defaultdict(set)
        for node in uncovered:
            for relay in nearer.intersection(neighbours[node]):
                covers[relay].add(node)
        while uncovered:
            relay = (
                min(covers)
                if len(covers) == 1
                else max(covers, key=lambda r: (len(covers[r] & uncovered), load[r], len(neighbours[r]), -r))
            )
            parents.update(dict.fromkeys(sorted(covers[relay] & uncovered), relay))
            uncovered -= covers.pop(relay)
            relays.add(relay)
    for relay in relays - {feed.origin}:
        load[relay] += 1
    return parents


def _layers(feed: Feed, neighbours: Neighbours) -> list[set[int]]:
    """The nodes at each distance from the origin, as far as the last consumer."""
    layers, seen = [{feed.origin}], {feed.origin}
    missing = set(feed.consumers) - seen
    while missing and layers[-1]:
        layers.append(set().union(*map(neighbours.__getitem__, layers[-1])) - seen)
        seen |= layers[-1]
        missing -= layers[-1]
    return layers


def plan_exchange(feeds: Sequence[Feed], topics: int, neighbours: Neighbours) -> list[Script]:
    """Every node's script. `feeds` are sorted by origin, and each can reach its consumers."""
    # Feeds with one origin and the same consumers travel together.
    groups: defaultdict[tuple[int, frozenset[int]], list[int]] = defaultdict(list)
    for number, feed in enumerate(feeds):
        groups[feed.origin, feed.consumers].append(number)
    members, load = list(groups.values()), [0] * len(neighbours)
    routes = [relay_tree(feeds[numbers[0]], neighbours, load) for numbers in members]
    trees = {number: tree for numbers, tree in zip(members, routes, strict=True) for number in numbers}
    packets = [
        [
            sorted((feed for group in packet for feed in members[group]), key=lambda n: feeds[n].rare)
            for packet in own
        ]
        for own in batch(routes, len(neighbours))
    ]
    sent_in = {
        (node, feed): (index, position)
        for node, own in enumerate(packets)
        for index, packet in enumerate(own)
        for position, feed in enumerate(packet)
    }
    consumed: list[list[list[int]]] = [[[] for _ in range(topics)] for _ in neighbours]
    computed: list[list[tuple[int, int]]] = [[] for _ in neighbours]
    for number, feed in enumerate(feeds):
        computed[feed.origin].append((feed.topic, number))
        for node in feed.consumers:
            consumed[node][feed.topic].append(number)

    def script(node: int) -> Script:
        inbox: dict[tuple[int, int], int] = {}

        def place(feed: int) -> Place:
            if feeds[feed].origin == node:
                return 0, feeds[feed].topic
            parent = trees[feed][node]
            index, position = sent_in[parent, feed]
            return inbox.setdefault((parent, index), len(inbox) + 1), position

        outbox = []
        for packet in packets[node]:
            places = tuple(map(place, packet))
            usual = places[: sum(not feeds[feed].rare for feed in packet)]
            outbox.append(Outgoing(sum({1 << slot for slot, _ in places}), places, usual, tuple(packet)))
        wanted = tuple(tuple(map(place, topic)) for topic in consumed[node])
        return Script(inbox, tuple(outbox), wanted, tuple(map(tuple, consumed[node])), tuple(computed[node]))

    return [script(node) for node in range(len(neighbours))]
