"""Plans an exchange: what each node sends in which packet, and where it finds what it needs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from protocols.backbone import Backbone, Neighbours, Tree
from protocols.exchange.batching import batch

#: Where a node finds a block: (buffer, position). Buffer 0 is its own blocks, the others are packets.
Place = tuple[int, int]


class MulticastStream(NamedTuple):
    """`length` values that `origin` computes and `consumers` need. It may be one of them itself.

    With a length of 0, it is a message of any length in each step, which is used once and never held back.
    """

    origin: int
    topic: int
    length: int
    consumers: frozenset[int]
    #: Sent only in some rounds.
    rare: bool = False
    #: What the trace calls its values, and the service, link or channel that each of them belongs to.
    name: str = ""
    names: tuple[str, ...] = ()
    #: For the trace: puts a message into words, given its origin, its bytes and the nodes' ids.
    describe: Callable[[int, bytes, Sequence[str]], Any] | None = None


class Outgoing(NamedTuple):
    #: A bit for each buffer that must be filled first.
    needs: int
    #: Its blocks, the rare ones last, and the same without those.
    places: tuple[Place, ...]
    usual_places: tuple[Place, ...]
    streams: tuple[MulticastStream, ...]
    numbers: tuple[int, ...]
    #: The neighbours that need it.
    receivers: list[int]


class ForwardingTable(NamedTuple):
    """One node's part in an exchange. Streams go by their place in the list that was planned."""

    #: (neighbour, index of its packet) → buffer
    inbox: dict[tuple[int, int], int]
    outbox: tuple[Outgoing, ...]
    #: For each topic, in the order of their origins: where the blocks that it needs are, and their streams.
    places: tuple[tuple[Place, ...], ...]
    streams: tuple[tuple[int, ...], ...]
    #: (topic, stream) of what it computes itself.
    own: tuple[tuple[int, int], ...]
    #: For each packet of `inbox`, the streams that it holds, which tell how to decode it.
    incoming: dict[tuple[int, int], Sequence[int]]


def plan_exchange(
    streams: Sequence[MulticastStream], topics: int, neighbours: Neighbours
) -> list[ForwardingTable]:
    """Every node's table. `streams` are sorted by origin, and each can reach its consumers."""
    trees, packets = _route(streams, neighbours)
    sent_in = {
        (node, stream): (index, position)
        for node, own in enumerate(packets)
        for index, packet in enumerate(own)
        for position, stream in enumerate(packet)
    }
    consumed: list[list[list[int]]] = [[[] for _ in range(topics)] for _ in neighbours]
    computed: list[list[tuple[int, int]]] = [[] for _ in neighbours]
    for number, stream in enumerate(streams):
        computed[stream.origin].append((stream.topic, number))
        for node in stream.consumers:
            consumed[node][stream.topic].append(number)

    receivers: defaultdict[tuple[int, int], list[int]] = defaultdict(list)

    def table(node: int) -> ForwardingTable:
        inbox: dict[tuple[int, int], int] = {}

        def place(stream: int) -> Place:
            if streams[stream].origin == node:
                return 0, streams[stream].topic
            parent = trees[stream][node]
            index, position = sent_in[parent, stream]
            return inbox.setdefault((parent, index), len(inbox) + 1), position

        outbox = []
        for index, packet in enumerate(packets[node]):
            places = tuple(map(place, packet))
            usual = places[: sum(not streams[stream].rare for stream in packet)]
            needs = sum({1 << buffer for buffer, _ in places})
            carried = tuple(streams[stream] for stream in packet)
            outbox.append(Outgoing(needs, places, usual, carried, tuple(packet), receivers[node, index]))
        wanted = tuple(tuple(map(place, topic)) for topic in consumed[node])
        for sent in inbox:
            receivers[sent].append(node)
        incoming: dict[tuple[int, int], Sequence[int]] = {(n, index): packets[n][index] for n, index in inbox}
        return ForwardingTable(
            inbox, tuple(outbox), wanted, tuple(map(tuple, consumed[node])), tuple(computed[node]), incoming
        )

    return [table(node) for node in range(len(neighbours))]


def _route(
    streams: Sequence[MulticastStream], neighbours: Neighbours
) -> tuple[dict[int, Tree], list[list[list[int]]]]:
    """Each stream's tree, and the streams in each packet of each node."""
    # Streams with one origin and the same consumers travel together.
    groups: defaultdict[tuple[int, frozenset[int]], list[int]] = defaultdict(list)
    for number, stream in enumerate(streams):
        groups[stream.origin, stream.consumers].append(number)
    members, backbone = list(groups.values()), Backbone(neighbours)
    routes = [backbone.tree(origin, consumers) for origin, consumers in groups]
    trees = {number: tree for numbers, tree in zip(members, routes, strict=True) for number in numbers}
    packets = [
        [
            sorted((stream for group in packet for stream in members[group]), key=lambda n: streams[n].rare)
            for packet in own
        ]
        for own in batch(routes, len(neighbours))
    ]
    return trees, packets
