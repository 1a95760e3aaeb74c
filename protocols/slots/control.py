"""Control windows: the slots in which a node may send control frames while a schedule runs."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import lcm

from protocols.slots.schedule import Entry
from protocols.slots.superframe import Superframe
from scenarios.graph.topology import Topology

#: Under contention, control slots give way to final rates down to this share of the frame.
LEAST_CONTROL_SHARE = 0.02

#: (sender, receiver, channel, sending radio, receiving radio) of some data cells.
Use = tuple[int, int, int, int, int]


@dataclass(frozen=True, slots=True)
class SlotSet:
    """A repeating set of slots: number `n` is in it if bit `n % period` of `mask` is set."""

    period: int
    mask: int

    @classmethod
    def of(cls, period: int, slots: Iterable[int]) -> "SlotSet":
        return cls(period, sum(1 << slot for slot in set(slots)))

    def __contains__(self, number: int) -> bool:
        return bool(self.mask >> number % self.period & 1)

    def __and__(self, other: "SlotSet") -> "SlotSet":
        period = lcm(self.period, other.period)
        return SlotSet(period, self._repeated(period) & other._repeated(period))

    @property
    def full(self) -> bool:
        return self.mask.bit_count() == self.period

    def first_from(self, number: int) -> int:
        """The first slot in the set from this one on. There must be one."""
        place = number % self.period
        rest = self.mask >> place or self.mask << self.period - place
        return number + (rest & -rest).bit_length() - 1

    def __invert__(self) -> "SlotSet":
        return SlotSet(self.period, self.mask ^ (1 << self.period) - 1)

    def _repeated(self, period: int) -> int:
        mask, length = self.mask, self.period
        while length < period:
            mask, length = mask | mask << length, 2 * length
        return mask & (1 << period) - 1


@dataclass(frozen=True, slots=True)
class Windows:
    """`a & b` allows what both allow, for the change from one schedule to another."""

    #: The control slots. Unicast frames keep to them, since the acknowledgement comes from another node.
    control: SlotSet
    #: By channel, the slots for broadcasts. A channel that is left out has the control slots.
    broadcast: Mapping[int, SlotSet]

    @classmethod
    @lru_cache(maxsize=8)
    def of(cls, frame: Superframe) -> "Windows":
        """The control slots alone, which are safe beside any schedule for this frame."""
        return cls(SlotSet.of(frame.slots, map(frame.control_slot, range(frame.control_slots))), {})

    def on(self, channel: int) -> SlotSet:
        return self.broadcast.get(channel, self.control)

    def __and__(self, other: "Windows") -> "Windows":
        channels = sorted({*self.broadcast, *other.broadcast})
        return Windows(self.control & other.control, {c: self.on(c) & other.on(c) for c in channels})


class Audience:
    """Knows which data cells a node's broadcasts would harm, or be spoilt or missed for.

    `channels` are those of the node's radios, in order.
    """

    def __init__(self, topology: Topology, node: int, channels: Sequence[int]) -> None:
        self._reach, self._channels = within_reach(topology), channels
        self._nodes = {node, *topology.radio_neighbours[node]}
        self._disturbed = self._nodes | self._reach[node]
        self._radios: dict[Use, list[int]] = {}

    def windows(
        self, frame: Superframe, uses: Iterable[tuple[Use, int]], frail: Container[tuple[int, int, int]] = ()
    ) -> Windows:
        """The slots in which the node's broadcast harms none of these cells and reaches every neighbour.

        It also harms the `frail` arcs (sender, receiver, channel), although they are beyond its range.
        """
        blocked, used = [0] * len(self._channels), 0
        for use, slots in uses:
            if use not in self._radios:
                self._radios[use] = self._blocked_by(*use)
            for radio in self._radios[use]:
                blocked[radio] |= slots
            if frail and use[:3] in frail and use[2] in self._channels:
                blocked[self._channels.index(use[2])] |= slots
            used |= slots
        free = {channel: ~SlotSet(frame.slots, s) for channel, s in zip(self._channels, blocked, strict=True)}
        return Windows(SlotSet(frame.slots, Windows.of(frame).control.mask & ~used), free)

    def _blocked_by(
        self, sender: int, receiver: int, channel: int, tx_radio: int, rx_radio: int
    ) -> list[int]:
        nodes = self._nodes
        interferes = receiver in self._disturbed or not nodes.isdisjoint(self._reach[sender])
        return [
            radio
            for radio, own in enumerate(self._channels)
            if (tx_radio == radio and sender in nodes)
            or (rx_radio == radio and receiver in nodes)
            or (channel == own and interferes)
        ]


def control_windows(
    topology: Topology, frame: Superframe, entries: Sequence[Entry], node: int, channels: Sequence[int]
) -> Windows:
    """A node's windows beside a whole schedule."""
    return Audience(topology, node, channels).windows(frame, _slots_in_use(topology, tuple(entries)).items())


@lru_cache(maxsize=8)
def within_reach(topology: Topology) -> list[frozenset[int]]:
    """For each node, the nodes within its interference range."""
    return [frozenset(row) for row in topology.reach.tolil().rows]


@lru_cache(maxsize=4)
def _slots_in_use(topology: Topology, entries: tuple[Entry, ...]) -> dict[Use, int]:
    uses: defaultdict[Use, int] = defaultdict(int)
    number = topology.node_number
    for e in entries:
        uses[number[e.sender], number[e.receiver], e.channel, e.tx_radio, e.rx_radio] |= 1 << e.slot
    return uses
