"""The claims that one node knows of: its own, and those that its rivals have announced."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from protocols.slots.control import within_reach
from protocols.slots.local.claims import GUARD_STEP, Announcement, ArcKey, Lane, Want
from scenarios.graph.topology import Topology


class Ledger:
    def __init__(self) -> None:
        #: The slots of each lane that has any.
        self.claims: dict[Lane, int] = {}
        self.wants: dict[ArcKey, Want] = {}
        #: Set whenever `claims` changes.
        self.edited = False
        #: For each node, the nodes within its interference range.
        self._disturbs: Sequence[frozenset[int]] = ()
        #: For each arc whose want has a guard, the senders that must keep out of its slots.
        self.guards: dict[ArcKey, frozenset[int]] = {}

    def use_map(self, topology: Topology) -> None:
        self._topology, self._disturbs = topology, within_reach(topology)

    def note_wants(self, wants: Mapping[ArcKey, Want]) -> None:
        self.wants.update(wants)
        for arc, want in wants.items():
            if want.guard and arc[1] < len(self._disturbs):
                self.edited = True
                places, reach_m = self._topology.positions, self._topology.settings.interference_m
                reach_m *= 1 + GUARD_STEP * want.guard
                self.guards[arc] = frozenset(
                    node for node, place in enumerate(places) if math.dist(place, places[arc[1]]) <= reach_m
                )
            else:
                self.guards.pop(arc, None)

    def keep_wants(self, kept: Callable[[ArcKey], bool]) -> None:
        self.wants = {arc: want for arc, want in self.wants.items() if kept(arc)}
        self.guards = {arc: senders for arc, senders in self.guards.items() if kept(arc)}

    def toggle(self, lane: Lane, slots: int) -> None:
        """Add those of these slots that the lane lacks, and remove those that it has."""
        self.edited |= slots != 0
        if left := self.claims.get(lane, 0) ^ slots:
            self.claims[lane] = left
        else:
            self.claims.pop(lane, None)

    def enter(self, announcement: Announcement) -> dict[Lane, int]:
        """Take in a rival's news. Returns the claims that are new."""
        self.note_wants(announcement.wants)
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
        disturbs, disturbed = self._disturbs, self._disturbs[sender]
        shunned = self.guards.get(lane[:3], ())
        guarded = [arc for arc, senders in self.guards.items() if sender in senders]
        return {
            other: theirs & slots
            for other, theirs in among.items()
            if theirs & slots
            and other != lane
            and (
                (
                    other.channel == channel
                    and (
                        other.receiver in disturbed
                        or receiver in disturbs[other.sender]
                        or other.sender in shunned
                        or (guarded and other[:3] in guarded)
                    )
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
