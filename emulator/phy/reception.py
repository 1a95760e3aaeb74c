"""Reception models: where a signal is felt and sensed, and who decodes it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from emulator.phy.radio import Transmission, mask_of
from protocols.radio import DETECTION_NS
from scenarios.graph.timeline import Change, Timeline
from scenarios.graph.topology import Pair, Topology, pair

#: Called with the nodes that find a channel busy from now, and until when.
CarrierSense = Callable[[Sequence[int], int], None]


class Reception(ABC):
    """Judges each transmission when it ends. Data begins with its slot."""

    #: Whether a transmission that overlaps no other always arrives.
    sure = True

    def set_cuts(self, cut: set[Pair]) -> None:  # noqa: B027
        """Pairs have been cut or mended."""

    @abstractmethod
    def follow(self, timeline: Timeline, change: Change) -> set[int]:
        """Take in the moves of nodes. Returns the senders that are now felt or sensed by other nodes."""

    def warnings(self) -> list[str]:
        return []

    @abstractmethod
    def felt(self, sender: int, data: bool) -> int:
        """The nodes at which the sender's signal is strong enough to matter, itself among them."""

    def sensed(self, sender: int, data: bool) -> int:
        """The nodes that find the channel busy, the sender among them."""
        return self.felt(sender, data)

    def detected(self, sender: int) -> int:
        """The nodes besides its receivers at which it matters what a transmission overlaps."""
        return 0

    def sense_jointly(self, transmission: Transmission, sense: CarrierSense) -> None:  # noqa: B027
        """Tell `sense` which nodes notice this transmission only together with one that it overlaps."""

    @abstractmethod
    def end(self, transmission: Transmission) -> tuple[int, int]:
        """The receivers that fail to decode it, and the nodes that locked on to it and saw an error."""


class RangeReception(Reception):
    """A signal is sensed within interference range, and destroys whatever it overlaps there."""

    def __init__(self, topology: Topology) -> None:
        self._uncut = self._topology = topology
        #: Once a node has moved, it says who is near that one.
        self._timeline: Timeline | None = None

    def follow(self, timeline: Timeline, change: Change) -> set[int]:
        self._timeline = timeline if timeline.mobile else None
        return change.regrouped

    def set_cuts(self, cut: set[Pair]) -> None:
        self._topology = self._uncut.without(cut)

    def felt(self, sender: int, data: bool) -> int:
        """Data is aimed along its link. A control frame is also felt by every neighbour."""
        reach = self._topology.reach
        nodes = reach.indices[reach.indptr[sender] : reach.indptr[sender + 1]].tolist()
        nodes += () if data else self._topology.radio_neighbours[sender]
        if timeline := self._timeline:
            linked = (n for n in timeline.in_range.around[sender] if pair(sender, n) not in timeline.cut)
            nodes = [sender, *linked, *timeline.now_among(sender, nodes, timeline.in_reach)]
        return mask_of(nodes)

    def end(self, transmission: Transmission) -> tuple[int, int]:
        own, detected_ns = transmission.footprint, transmission.start_ns + DETECTION_NS
        failed = masked = 0
        for other in transmission.overlaps:
            if other.footprint.channel == own.channel:
                failed |= other.footprint.felt
                if other.start_ns < detected_ns:
                    masked |= other.footprint.felt
        failed &= own.receivers
        return failed, failed & ~masked
