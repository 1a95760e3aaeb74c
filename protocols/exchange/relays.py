"""Plans an exchange: what each node sends in which packet, and where it finds what it needs."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from protocols.exchange.backbone import Backbone, Neighbours, Tree
from protocols.exchange.batching import batch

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


def plan_exchange(feeds: Sequence[Feed], topics: int, neighbours: Neighbours) -> list[Script]:
    """Every node's script. `feeds` are sorted by origin, and each can reach its consumers."""
    trees, packets = _route(feeds, neighbours)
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


def _route(feeds: Sequence[Feed], neighbours: Neighbours) -> tuple[dict[int, Tree], list[list[list[int]]]]:
    """Each feed's tree, and the feeds in each packet of each node."""
    # Feeds with one origin and the same consumers travel together.
    groups: defaultdict[tuple[int, frozenset[int]], list[int]] = defaultdict(list)
    for number, feed in enumerate(feeds):
        groups[feed.origin, feed.consumers].append(number)
    members, backbone = list(groups.values()), Backbone(neighbours)
    routes = [backbone.tree(origin, consumers) for origin, consumers in groups]
    trees = {number: tree for numbers, tree in zip(members, routes, strict=True) for number in numbers}
    packets = [
        [
            sorted((feed for group in packet for feed in members[group]), key=lambda n: feeds[n].rare)
            for packet in own
        ]
        for own in batch(routes, len(neighbours))
    ]
    return trees, packets
