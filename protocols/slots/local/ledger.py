"""The claims that one node knows of: its own, and those that its rivals have announced."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from protocols.slots.local.claims import Announcement, ArcKey, Lane, Want


class Ledger:
    def __init__(self) -> None:
        #: The slots of each lane that has any.
        self.claims: dict[Lane, int] = {}
        self.wants: dict[ArcKey, Want] = {}
        #: Set whenever `claims` changes.
        self.edited = False
        #: For each node, the nodes within its interference range.
        self.disturbs: Sequence[frozenset[int]] = ()

    def toggle(self, lane: Lane, slots: int) -> None:
        """Add those of these slots that the lane lacks, and remove those that it has."""
        self.edited |= slots != 0
        if left := self.claims.get(lane, 0) ^ slots:
            self.claims[lane] = left
        else:
            self.claims.pop(lane, None)

    def enter(self, announcement: Announcement) -> dict[Lane, int]:
        """Take in a rival's news. Returns the claims that are new."""
        self.wants.update(announcement.wants)
        added = {lane: slots & ~self.claims.get(lane, 0) for lane, slots in announcement.toggles.items()}
        for lane, slots in announcement.toggles.items():
            self.toggle(lane, slots)
        return added

    def keep(self, kept: Callable[[Lane], bool]) -> None:
        self.claims, self.edited = {lane: slots for lane, slots in self.claims.items() if kept(lane)}, True

    def conflicts(self, lane: Lane, among: Mapping[Lane, int], slots: int = -1) -> dict[Lane, int]:
        """The other claims, in these slots, that share a radio with the lane or interfere with it."""
        sender, receiver, channel, tx_radio, rx_radio = lane
        radios = ((sender, tx_radio), (receiver, rx_radio))
        disturbs, disturbed = self.disturbs, self.disturbs[sender]
        return {
            other: theirs & slots
            for other, theirs in among.items()
            if theirs & slots
            and other != lane
            and (
                (
                    other.channel == channel
                    and (other.receiver in disturbed or receiver in disturbs[other.sender])
                )
                or (other.sender, other.tx_radio) in radios
                or (other.receiver, other.rx_radio) in radios
            )
        }

    def taken(self, lane: Lane, slots: int = -1) -> int:
        """Those of these slots in which some other claim conflicts with the lane."""
        taken = 0
        for theirs in self.conflicts(lane, self.claims, slots).values():
            taken |= theirs
        return taken


def cells_by_arc(claims: Mapping[Lane, int]) -> defaultdict[ArcKey, int]:
    held: defaultdict[ArcKey, int] = defaultdict(int)
    for lane, slots in claims.items():
        held[lane[:3]] += slots.bit_count()
    return held
