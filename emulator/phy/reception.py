"""Reception models: where a signal is felt and sensed, and who decodes it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from emulator.phy.radio import Transmission, mask_of, nodes_in
from protocols.radio import DETECTION_NS
from scenarios.graph.topology import Topology


class Reception(ABC):
    """It is told of each transmission when it begins and when it ends. Data begins with its slot."""

    def __init__(self, topology: Topology) -> None:
        self.set_map(topology)

    @abstractmethod
    def set_map(self, topology: Topology) -> None:
        """Called at the start, and whenever pairs are cut or mended."""

    @abstractmethod
    def felt(self, sender: int, data: bool) -> int:
        """The nodes at which the sender's signal is strong enough to matter, itself among them."""

    @abstractmethod
    def begin(self, transmission: Transmission) -> Sequence[int]:
        """The nodes that sense its channel busy until it ends, its sender among them."""

    @abstractmethod
    def end(self, transmission: Transmission) -> tuple[int, int]:
        """The receivers that fail to decode it, and those among them that had locked on to its preamble."""


class RangeReception(Reception):
    """A signal is sensed within interference range, and destroys whatever it overlaps there."""

    def set_map(self, topology: Topology) -> None:
        self._topology = topology

    def felt(self, sender: int, data: bool) -> int:
        """Data is aimed along its link. A control frame is also felt by every neighbour."""
        reach = self._topology.reach
        nodes = reach.indices[reach.indptr[sender] : reach.indptr[sender + 1]].tolist()
        return mask_of(nodes if data else (*nodes, *self._topology.radio_neighbours[sender]))

    def begin(self, transmission: Transmission) -> Sequence[int]:
        return nodes_in(transmission.footprint.felt)

    def end(self, transmission: Transmission) -> tuple[int, int]:
        if not transmission.overlaps:
            return 0, 0
        own, detected_ns = transmission.footprint, transmission.start_ns + DETECTION_NS
        failed = masked = 0
        for other in transmission.overlaps:
            if other.footprint.channel == own.channel:
                failed |= other.footprint.felt
                if other.start_ns < detected_ns:
                    masked |= other.footprint.felt
        failed &= own.receivers
        return failed, failed & ~masked
