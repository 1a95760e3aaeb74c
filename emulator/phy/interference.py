"""The one judge of every transmission, control or data. It knows positions, radios and times, no schedule."""

from collections.abc import Iterable, Sequence

from emulator.kernel.lazy import Lazy
from emulator.phy.radio import Footprint, Radio, Transmission, mask_of, nodes_in
from emulator.phy.reception import CarrierSense, Reception
from scenarios.graph.timeline import Change, Timeline
from scenarios.graph.topology import Pair, Topology


class InterferenceModel:
    """Finds which transmissions overlap and which radios are in other use. `Reception` does the rest."""

    def __init__(self, topology: Topology, control_channels: Sequence[int], reception: Reception) -> None:
        homes = dict(enumerate(control_channels))
        #: By node, then by number.
        self.radios = [
            [Radio(node, index, homes.get(index)) for index in range(count)]
            for node, count in enumerate(topology.radios)
        ]
        #: By control channel, for a MAC that listens before it sends.
        self.carrier_sense: dict[int, CarrierSense] = {}
        self._neighbours: list[Sequence[int]] = list(topology.radio_neighbours)
        self._reception = reception
        self._cut: set[Pair] = set()
        self._nodes, self._radio_rows = len(topology.ids), max(topology.radios)
        #: Of each radio's control frames.
        self.footprints = Lazy(self._frame_footprint)
        self._data_footprints = [Lazy(self._data_footprint) for _ in topology.ids]
        self._on_air: dict[Transmission, None] = {}
        #: Of all that has been on the air since it was last empty. Most data is cleared by these alone.
        self._takes = self._needs = 0

    @property
    def warnings(self) -> list[str]:
        return self._reception.warnings()

    def follow(self, timeline: Timeline, change: Change) -> None:
        """Take in the moves of nodes. A transmission that has begun keeps its footprint."""
        for node in change.regrouped:
            self._neighbours[node] = timeline.radio_neighbours(node)
        self._forget(change.regrouped | self._reception.follow(timeline, change))

    def set_cuts(self, cut: set[Pair]) -> None:
        """A cut pair within interference range still senses and disturbs each other."""
        if cut != self._cut:
            self._reception.set_cuts(cut)
            self._forget(range(self._nodes))
            self._cut = set(cut)

    def listeners(self, radio: Radio) -> list[int]:
        """The neighbours that have a radio on this one's control channel."""
        return [n for n in self._neighbours[radio.node] if len(self.radios[n]) > radio.index]

    def begin(self, new: Transmission) -> None:
        footprint = new.footprint
        takes, needs = footprint.takes, footprint.needs
        if self._on_air:
            if takes & self._needs or needs & self._takes:
                start_ns, end_ns = new.start_ns, new.end_ns
                for other in self._on_air:
                    if other.footprint.takes & needs and other.end_ns > start_ns and other.start_ns < end_ns:
                        new.overlaps.append(other)
                    if other.footprint.needs & takes and other.end_ns > start_ns and other.start_ns < end_ns:
                        other.overlaps.append(new)
            takes, needs = takes | self._takes, needs | self._needs
        self._takes, self._needs = takes, needs
        self._on_air[new] = None
        if footprint.channel in self.carrier_sense:
            sense = self.carrier_sense[footprint.channel]
            sense(footprint.sensed, new.end_ns)
            if new.overlaps and not footprint.sure:
                self._reception.sense_jointly(new, sense)

    def begin_data(
        self, radio: Radio, channel: int, peer: Radio, start_ns: int, end_ns: int, mbps: float
    ) -> Transmission:
        """Both radios leave their control channels until it ends."""
        if self.carrier_sense:
            for each in (radio, peer):
                if each.channel is not None and each.channel != channel:
                    self.carrier_sense[each.channel]((each.node,), end_ns)
        footprint = self._data_footprints[radio.node][radio, channel, peer]
        transmission = Transmission(footprint, start_ns, end_ns, mbps, None, [])
        self.begin(transmission)
        return transmission

    def end(self, transmission: Transmission) -> tuple[int, int]:
        """The receivers that missed it, and the nodes that saw an error."""
        del self._on_air[transmission]
        if transmission.footprint.sure and not transmission.overlaps:
            return 0, 0
        failed, errors = self._reception.end(transmission)
        if beyond := transmission.footprint.beyond:
            transmission.weak = failed = beyond
        if not transmission.overlaps:
            return failed, errors
        taken = 0
        for other in transmission.overlaps:
            taken |= other.footprint.takes
        transmission.overlaps = []
        transmission.deaf = deaf = self._deaf(transmission.footprint, taken)
        return failed | deaf, errors & ~deaf

    def in_the_way(self, transmission: Transmission, receiver: int) -> list[Transmission]:
        """Before `end`: the others that use this receiver's radio or are felt there."""
        own = transmission.footprint
        return [
            other
            for other in transmission.overlaps
            if self._deaf(own, other.footprint.takes) >> receiver & 1
            or (other.footprint.channel == own.channel and other.footprint.felt >> receiver & 1)
        ]

    def _forget(self, senders: Iterable[int]) -> None:
        for node in senders:
            self._data_footprints[node].clear()
            for radio in self.radios[node]:
                self.footprints.pop(radio, None)

    def _deaf(self, own: Footprint, taken: int) -> int:
        if own.peer is None:
            return taken >> own.radio.index * self._nodes & own.receivers
        return own.receivers if taken & (self._bit(own.radio) | self._bit(own.peer)) else 0

    def _frame_footprint(self, radio: Radio) -> Footprint:
        assert radio.channel is not None
        receivers, felt = mask_of(self.listeners(radio)), self._reception.felt(radio.node, data=False)
        row = self._row(radio.channel)
        takes = self._bit(radio) | felt << row
        needs = receivers << radio.index * self._nodes | self._watched(radio, receivers) << row
        sensed = nodes_in(self._reception.sensed(radio.node, data=False))
        return Footprint(
            radio, radio.channel, None, receivers, felt, takes, needs, sensed, self._reception.sure
        )

    def _data_footprint(self, use: tuple[Radio, int, Radio]) -> Footprint:
        radio, channel, peer = use
        receivers, felt = 1 << peer.node, self._reception.felt(radio.node, data=True)
        radios, row = self._bit(radio) | self._bit(peer), self._row(channel)
        takes, needs = radios | felt << row, radios | self._watched(radio, receivers) << row
        sensed = nodes_in(self._reception.sensed(radio.node, data=True))
        beyond = 0 if peer.node in self._neighbours[radio.node] else receivers
        sure = self._reception.sure and not beyond
        return Footprint(radio, channel, peer, receivers, felt, takes, needs, sensed, sure, beyond)

    def _watched(self, radio: Radio, receivers: int) -> int:
        return receivers | self._reception.detected(radio.node)

    def _bit(self, radio: Radio) -> int:
        """A negative index stands for no radio at all."""
        return 1 << radio.index * self._nodes + radio.node if radio.index >= 0 else 0

    def _row(self, channel: int) -> int:
        return (self._radio_rows + channel) * self._nodes
