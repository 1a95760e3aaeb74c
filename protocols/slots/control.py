"""Control windows: the slots in which a node may send control frames while a schedule runs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import lcm

from protocols.slots.schedule import Entry
from protocols.slots.superframe import Superframe
from scenarios.graph.topology import Topology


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
    def of(cls, frame: Superframe) -> "Windows":
        """The control slots alone, which are safe beside any schedule for this frame."""
        return cls(SlotSet.of(frame.slots, map(frame.control_slot, range(frame.control_slots))), {})

    def on(self, channel: int) -> SlotSet:
        return self.broadcast.get(channel, self.control)

    def __and__(self, other: "Windows") -> "Windows":
        channels = sorted({*self.broadcast, *other.broadcast})
        return Windows(self.control & other.control, {c: self.on(c) & other.on(c) for c in channels})


def control_windows(
    topology: Topology, frame: Superframe, entries: Sequence[Entry], node: int, channels: Sequence[int]
) -> Windows:
    """The control slots, and those in which the node's broadcast harms no data and reaches every neighbour.

    `channels` are those of the node's radios, in order. A slot used by a node not on the map is left alone.
    """
    control, uses = _slots_in_use(frame, tuple(entries))
    number, reach = topology.node_number, topology.reach
    audience = {node, *topology.radio_neighbours[node]}

    def felt(sender: int) -> list[int]:
        nodes: list[int] = reach.indices[reach.indptr[sender] : reach.indptr[sender + 1]].tolist()
        return nodes

    disturbed = audience.union(felt(node))
    blocked = [0] * len(channels)
    for (sender, receiver, channel, tx_radio, rx_radio), slots in uses.items():
        tx, rx = number.get(sender), number.get(receiver)
        for radio, own in enumerate(channels):
            if (
                tx is None
                or rx is None
                or (tx_radio == radio and tx in audience)
                or (rx_radio == radio and rx in audience)
                or (channel == own and (rx in disturbed or not audience.isdisjoint(felt(tx))))
            ):
                blocked[radio] |= slots
    free = (~SlotSet(frame.slots, slots & ~control.mask) for slots in blocked)
    return Windows(control, dict(zip(channels, free, strict=True)))


@lru_cache(maxsize=4)
def _slots_in_use(
    frame: Superframe, entries: tuple[Entry, ...]
) -> tuple[SlotSet, dict[tuple[str, str, int, int, int], int]]:
    """The control slots, and a mask of slots for each link with its channel and radios."""
    uses: defaultdict[tuple[str, str, int, int, int], int] = defaultdict(int)
    for e in entries:
        uses[e.sender, e.receiver, e.channel, e.tx_radio, e.rx_radio] |= 1 << e.slot
    return Windows.of(frame).control, uses
