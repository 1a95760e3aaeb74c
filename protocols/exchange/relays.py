"""Who relays what, and in which packet.

A feed goes to its consumers along shortest paths. At each distance, a greedy cover picks the fewest
relays that it can, and prefers those that other feeds already use. A relay then holds what it has to
pass on until one item can wait no longer without making the exchange take more hops in all, and
sends everything that it has in that one packet.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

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


def relay_tree(feed: Feed, neighbours: Neighbours, load: list[int]) -> dict[int, int]:
    """From whom each consumer and relay takes the feed, furthest first. `load` counts each node's feeds."""
    layers = _layers(feed, neighbours)
    parents: dict[int, int] = {}
    relays: set[int] = set()
    for nearer, layer in reversed(list(pairwise(layers))):
        uncovered = {node for node in layer if node in relays or node in feed.consumers}
        covers: defaultdict[int, set[int]] = defaultdict(set)
        for node in uncovered:
            for relay in nearer.intersection(neighbours[node]):
                covers[relay].add(node)
        while uncovered:
            relay = max(covers, key=lambda r: (len(covers[r] & uncovered), load[r], len(neighbours[r]), -r))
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
        layers.append({other for node in layers[-1] for other in neighbours[node]} - seen)
        seen |= layers[-1]
        missing -= layers[-1]
    return layers


def plan_exchange(feeds: Sequence[Feed], topics: int, neighbours: Neighbours) -> list[Script]:
    """Every node's script. `feeds` are sorted by origin, and each can reach its consumers."""
    load = [0] * len(neighbours)
    shared: dict[tuple[int, frozenset[int]], dict[int, int]] = {}
    for feed in feeds:
        if (feed.origin, feed.consumers) not in shared:
            shared[feed.origin, feed.consumers] = relay_tree(feed, neighbours, load)
    trees = [shared[feed.origin, feed.consumers] for feed in feeds]
    packets = _batch(feeds, trees, load)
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


def _batch(
    feeds: Sequence[Feed], trees: Sequence[dict[int, int]], load: Sequence[int]
) -> list[list[list[int]]]:
    """For each node, the feeds in each of its packets."""
    # For each feed and each node that sends it: the hops still to go, and the relays that take it next.
    heights: list[dict[int, int]] = []
    followers: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for number, tree in enumerate(trees):
        height: dict[int, int] = {}
        for child, parent in tree.items():
            height[parent] = max(height.get(parent, 0), height.get(child, 0) + 1)
            if child in height:
                followers[number, parent].append(child)
        heights.append(height)
    held: list[list[int]] = [[] for _ in load]
    for number, feed in enumerate(feeds):
        if trees[number]:
            held[feed.origin].append(number)
    packets: list[list[list[int]]] = [[] for _ in load]
    for hops_left in range(max((max(height.values()) for height in heights if height), default=0), 0, -1):
        senders = [
            (node, holding)
            for node, holding in enumerate(held)
            if holding and (not load[node] or any(heights[feed][node] == hops_left for feed in holding))
        ]
        for node, holding in senders:
            packets[node].append(sorted(holding, key=lambda feed: feeds[feed].rare))
            held[node] = []
        for node, holding in senders:
            for number in holding:
                for relay in followers[number, node]:
                    held[relay].append(number)
    return packets
