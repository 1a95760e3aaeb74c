"""Judges which control frames overlap at which receivers, from positions alone."""

from scenarios.graph.topology import Topology
from traces.events import LossReason


class Air:
    """The control channel. A frame is garbled wherever another is heard during any part of it."""

    def __init__(self, topology: Topology) -> None:
        self._neighbours = topology.neighbours
        reach = topology.reach
        #: For each sender, the nodes at which its signal is felt, itself among them.
        self.felt_at = [
            sorted({*reach.indices[reach.indptr[node] : reach.indptr[node + 1]].tolist(), *others})
            for node, others in enumerate(topology.neighbours)
        ]
        #: For each node, when the last signal that it feels will end.
        self.busy_until = [0] * len(topology.ids)
        self._sending_until = [0] * len(topology.ids)
        self._last_overlap = [-1] * len(topology.ids)

    def occupy(self, sender: int, now: int, end: int) -> None:
        self._sending_until[sender] = end
        busy_until = self.busy_until
        for node in self.felt_at[sender]:
            if busy_until[node] > now:
                self._last_overlap[node] = now
            if busy_until[node] < end:
                busy_until[node] = end

    def spoiled(self, sender: int, start: int) -> dict[int, LossReason]:
        """At the end of a frame: the neighbours that could not make it out."""
        return {
            node: "half-duplex" if self._sending_until[node] > start else "collision"
            for node in self._neighbours[sender]
            if self._last_overlap[node] >= start
        }
