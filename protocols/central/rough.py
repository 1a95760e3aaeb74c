"""Two short cuts for meshes with hubs, whose conflict graphs have too many cliques to list at every step.

Cliques are searched for greedily. That may miss an overloaded one, which makes some rates too high.
And if every radio link has one rate on all channels, some optimum uses all channels alike. The channels
can then be pooled into one that is as fast as all of them, which loses nothing.
"""

import math
from dataclasses import replace
from heapq import nlargest

import numpy as np

from protocols.central.airtime import ROWS_A_STEP, Cliques
from protocols.central.numerics import Steps, Vector
from protocols.central.prices import Prices
from protocols.central.sets.bitsets import members
from scenarios import Network
from scenarios.graph.network import usable_arcs
from scenarios.graph.topology import Topology


class GreedyCliques(Cliques):
    """`channels` is the number of channels that each arc stands for, and so of radios that it takes."""

    def __init__(self, topology: Topology, steps: Steps, channels: int) -> None:
        super().__init__(topology, steps)
        if channels > 1:  # A node with a radio for each channel is short of air, which the cliques see to.
            short = np.flatnonzero(np.array(topology.radios) < channels)
            self.rows, self.labels = channels * self.rows[short], [self.labels[node] for node in short]

    def fullest(self, airtime: Vector) -> list[tuple[float, list[int]]]:
        """From each arc in use, grow a clique by adding the busiest arc that conflicts with all of it."""
        used = np.argsort(-airtime, kind="stable")[: np.count_nonzero(airtime)]
        conflicts = np.packbits(self.rivalry.conflicts[used][:, used].toarray(), axis=1, bitorder="little")
        rivals = [int.from_bytes(row.tobytes(), "little") for row in conflicts]
        found = set()
        for seed, allowed in enumerate(rivals):
            clique = 1 << seed
            while rest := allowed & ~clique:
                busiest = rest & -rest
                clique |= busiest
                allowed &= rivals[busiest.bit_length() - 1]
            found.add(clique)
            self.steps.effort.spend(clique.bit_count())
        cliques = (used[list(members(clique))] for clique in found)
        return nlargest(ROWS_A_STEP, ((math.fsum(airtime[arcs]), arcs.tolist()) for arcs in cliques))


class Pooling:
    """A network with its channels pooled, if they are alike, and the way back from that network's answer."""

    def __init__(self, whole: Network) -> None:
        topology = whole.topology
        alike = all(len(set(own)) == 1 for e, own in enumerate(whole.net_mbps) if e not in topology.wired)
        self.channels = topology.channels if alike else 1
        self.network = whole
        if self.channels > 1:
            mbps = tuple((math.fsum(own),) for own in whole.net_mbps)
            pooled = replace(topology, arcs=usable_arcs(mbps))
            self.network = replace(whole, topology=pooled, link_mbps=mbps, framing=None)
        number = {arc: hop for hop, arc in enumerate(self.network.topology.arcs)}
        arcs = [number.get(arc, number.get(arc._replace(channel=0))) for arc in topology.arcs]
        #: For each hop of the whole network, the hop that stands for it.
        self.hop = np.array([*arcs, *(len(number) + np.arange(2 * len(topology.gateways)))], dtype=np.intp)

    def flows(self, pooled: Vector) -> Vector:
        return np.asarray((pooled / np.bincount(self.hop))[:, self.hop])

    def prices(self, pooled: Prices) -> Prices:
        rows = (
            replace(
                row,
                channel=row.channel if self.channels == 1 else None,
                arcs=tuple(np.flatnonzero(np.isin(self.hop, row.arcs)).tolist()),
            )
            for row in pooled.rows
        )
        return Prices(tuple(rows), pooled.nodes, pooled.hops[self.hop])
