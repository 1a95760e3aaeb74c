"""On which control channel a node sends. All listen on every channel that they have a radio for.

Under contention most collisions are between hidden nodes, which cannot sense each other. Each node then keeps
to one channel, chosen to part those: a maximum cut, which all nodes with one map find by one local search.
Without contention all keep to the first: frames that overtake each other would only look lost.
"""

from random import Random

import numpy as np

from protocols.agent import Setup
from protocols.backbone import Backbone
from scenarios.graph.topology import Topology

#: A relay sends about this many times as much as another node.
RELAY_WEIGHT = 4
#: The cost of sharing a channel with a sensed node, and with a hidden one for each neighbour disturbed.
SENSED_COST, HIDDEN_COST = 1, 5
SEARCHES = 8


def sending_channel(setup: Setup, topology: Topology) -> int:
    channels = setup.radio.channels
    if not setup.radio.contended or min(len(channels), _fewest_radios(topology, setup.node)) == 1:
        return channels[0]
    return channels[setup.memo(_cut, topology, len(channels))[setup.node]]


def _fewest_radios(topology: Topology, node: int) -> int:
    return min(topology.radios[n] for n in (node, *topology.radio_neighbours[node]))


def _cut(topology: Topology, channels: int) -> list[int]:
    """For each node, the place of its channel among the control channels."""
    nodes = range(len(topology.ids))
    choices = [min(channels, _fewest_radios(topology, node)) for node in nodes]
    costs, random = _costs(topology), Random(0)
    found = []
    for _ in range(SEARCHES):
        chosen = np.array([int(random.random() * count) for count in choices])
        moved = True
        while moved:
            moved = False
            for node in nodes:
                by_channel = np.bincount(chosen, costs[node], channels)[: choices[node]]
                if by_channel.min() < by_channel[chosen[node]]:
                    chosen[node], moved = by_channel.argmin(), True
        found.append((int(costs[chosen[:, None] == chosen].sum()), chosen.tolist()))
    best: list[int] = min(found)[1]
    return best


def _costs(topology: Topology) -> np.ndarray:
    """Of each pair's sharing a channel, in whole numbers so that sums are exact."""
    sensed, heard = topology.reach.toarray(), topology.adjacency.astype(int)
    disturbed = heard @ sensed.astype(int)
    costs = np.where(sensed, SENSED_COST, HIDDEN_COST * (disturbed + disturbed.T))
    load = np.ones(len(sensed), dtype=int)
    load[sorted(Backbone(topology.neighbours).relays)] = RELAY_WEIGHT
    np.fill_diagonal(costs, 0)
    weighted: np.ndarray = costs * load * load[:, None]
    return weighted
