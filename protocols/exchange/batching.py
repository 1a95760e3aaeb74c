"""Groups what each node has to send into few packets, without making the exchange take longer.

A hop is one node sending one stream, after the hop that brings it the stream. A packet is a node's hops at
one tick. The packets are slid as early as they can go, and as late, by turns, and a hop joins another
packet of its node whenever it can.
"""

from collections.abc import Sequence

import numpy as np

from protocols.backbone import Tree
from scenarios.graph.topology import Indices

#: Further slides seldom save a packet.
SLIDES = 3


def batch(trees: Sequence[Tree], nodes: int) -> list[list[list[int]]]:
    """For each node, the trees whose streams are in each of its packets."""
    hops: list[tuple[int, int]] = []  # (node, tree)
    heights: list[int] = []
    order: list[tuple[int, int]] = []
    for number, tree in enumerate(trees):
        hop_of: dict[int, int] = {}
        for child, parent in tree.items():
            if parent not in hop_of:
                hop_of[parent] = len(hops)
                hops.append((parent, number))
                heights.append(0)
            if child in hop_of:
                hop, follower = hop_of[parent], hop_of[child]
                order.append((hop, follower))
                heights[hop] = max(heights[hop], heights[follower] + 1)
    packets: list[dict[int, list[int]]] = [{} for _ in range(nodes)]
    if hops:
        senders, ticks = np.array(hops)[:, 0], max(heights) - np.array(heights)
        earlier, later = np.array(order, dtype=np.intp).reshape(-1, 2).T
        for _ in range(SLIDES):
            ticks = _slide(senders, _slide(senders, ticks, earlier, later), later, earlier)
        for (node, number), tick in zip(hops, ticks.tolist(), strict=True):
            packets[node].setdefault(tick, []).append(number)
    return [[own[tick] for tick in sorted(own)] for own in packets]


def _slide(senders: Indices, ticks: Indices, earlier: Indices, later: Indices) -> Indices:
    """Move hops as early as they can go in no more packets, `later` after `earlier`. Reverses time."""
    span = int(ticks.max()) + 1
    #: For each node and tick, its first packet from then on; `span` if it has none so far.
    next_packet = np.full((senders.max() + 1, span), span)
    ready, slid = np.zeros_like(ticks), np.zeros_like(ticks)
    for hops, steps in zip(_by_tick(ticks, span), _by_tick(ticks[earlier], span), strict=True):
        needed = np.full(len(next_packet), -1)
        np.maximum.at(needed, senders[hops], ready[hops])
        nodes = np.flatnonzero(needed >= 0)
        at, known = needed[nodes, None], next_packet[nodes]
        is_new = np.take_along_axis(known, at, 1) == span
        next_packet[nodes] = np.where(is_new & (known == span) & (np.arange(span) <= at), at, known)
        slid[hops] = next_packet[senders[hops], ready[hops]]
        np.maximum.at(ready, later[steps], slid[earlier[steps]] + 1)
    return span - 1 - slid


def _by_tick(ticks: Indices, span: int) -> list[Indices]:
    order = np.argsort(ticks, kind="stable")
    return np.split(order, np.searchsorted(ticks[order], np.arange(1, span)))
