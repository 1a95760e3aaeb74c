"""One node's part in the reservation of cells, apart from how announcements travel.

Nodes go in steps. In each, a node announces what has changed, and then hears the announcements of all its
rivals: the nodes whose links could conflict with its own. The rules:

- An arc claims slots in which no claim that it knows of conflicts with it.
- If there are too few, it claims a slot from arcs that need it less (`Want.rank`), and they give it up.
- Of two conflicting claims that are announced in the same step, that of the lower node stands.
- A claim is used once it has been free of conflict for a whole step. By then every rival has heard of it,
  the receiver listens, and whoever held the slot before has stopped. A cell is given up at once.
- A cell that its receiver refuses is moved; see `failures`.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from random import Random
from typing import NamedTuple

from protocols.slots.local.claims import SPARE, Announcement, ArcKey, Lane, Want
from protocols.slots.local.failures import Bans
from protocols.slots.local.ledger import Ledger, cells_by_arc
from protocols.slots.local.order import SlotOrder
from protocols.transport.wire import DecodeError
from scenarios.graph.topology import Topology

#: In one step, an arc takes at most this many cells from others.
MOST_DISPLACED = 16
#: Rivals that keep displacing each other in the same steps can go round in circles. So a node that has lost
#: claims more often than this, with no change in its wants, sits out a step at random.
MOST_LOSSES = 6


class Terms(NamedTuple):
    """What a node's arcs may claim."""

    slots: int
    #: Control slots, which may make up a shortfall but give no headroom.
    borrowable: int = 0
    #: Where slots are free, an arc takes this share more than it wants.
    headroom: float = 0.0
    #: By how much a cell must outrank another to take its slot. It keeps cells still while needs are moving.
    margin: float = 0.0


class Claimant:
    def __init__(self, node: int, order: SlotOrder, first_channel: int, random: Random) -> None:
        self.ledger = Ledger()
        #: The cells that are in use, in which this node sends or listens.
        self.active: dict[Lane, int] = {}
        self._node, self._order = node, order
        self._first_channel, self._random = first_channel, random
        #: Its own claims as its rivals know them, those that were new in the last announcement, and those
        #: that were free of conflict in the last step.
        self._told: dict[Lane, int] = {}
        self._fresh: dict[Lane, int] = {}
        self._clear: dict[Lane, int] = {}
        self._refusals: dict[ArcKey, int] = {}
        self._bans = Bans()
        #: Whether the next step is the first of a view, and whether there is news to act on.
        self._first = self._stirred = True
        self._terms, self._losses, self._waits, self._wanting = Terms(0), 0, False, False

    @property
    def settled(self) -> bool:
        """Whether it has nothing to announce, and uses every cell that it has claimed."""
        own = self._own()
        in_use = all(self.active.get(lane) == slots for lane, slots in own.items())
        return in_use and own == self._told and not (self._refusals or self._first or self._waits)

    @property
    def short(self) -> bool:
        """Whether one of its arcs has fewer cells than it needs."""
        held = cells_by_arc(self._own())
        return any(held[arc] < want.cells for arc, want in self.ledger.wants.items() if arc[0] == self._node)

    def enter(self, topology: Topology) -> None:
        """Go on in a new view. Cells in use stay so if their arcs still exist, and are announced again."""
        self._topology, ledger = topology, self.ledger
        self._arcs = arcs = {(*topology.links[link], channel) for link, channel in topology.arcs}
        self.active = {lane: slots for lane, slots in self.active.items() if lane.arc in arcs}
        for lane, slots in self._own().items():
            ledger.toggle(lane, slots & ~self.active.get(lane, 0))
        # The last view's rivals stand in for the new ones until those have been heard.
        ledger.keep(lambda lane: lane.arc in arcs)
        ledger.keep_wants(lambda arc: arc[0] != self._node)
        ledger.use_map(topology)
        self._told, self._clear, self._first, self._stirred = {}, {}, True, True
        self._bans.enter(topology)

    def presume_returned(self) -> None:
        """If the rivals have yet to be heard in this view, take it that they have left the control slots."""
        for lane, slots in [*self.ledger.claims.items()] if self._first else ():
            if lane.sender != self._node:
                self.ledger.toggle(lane, slots & self._order.borrowable)

    def refuse(self, arc: ArcKey, slot: int) -> None:
        self._refusals[arc] = self._refusals.get(arc, 0) | 1 << slot

    def announce(self, wants: Mapping[ArcKey, Want], terms: Terms) -> Announcement:
        """Claim and give up cells for these wants."""
        ledger, guards = self.ledger, self._bans.guards
        if not (wants or self._wanting or self._told or self._refusals or self._first or self._waits):
            self._stirred = False
            return Announcement()
        self._wanting = bool(wants)
        if guards:
            wants = {arc: want._replace(guard=guards.get(arc, 0)) for arc, want in wants.items()}
        arcs = {*wants, *(arc for arc in ledger.wants if arc[0] == self._node)}
        news = {
            arc: want for arc in sorted(arcs) if (want := wants.get(arc, Want())) != ledger.wants.get(arc)
        }
        ledger.note_wants(news)
        for lane, slots in self._own().items() if guards and news else ():
            if lane.arc in news and lane.arc in guards:  # Its guard may have grown.
                self._drop(lane, ledger.taken(lane, slots))
        self._losses = 0 if news or terms != self._terms else self._losses
        due = bool(news) or self._stirred or self._waits or terms != self._terms
        self._waits = self._stirred and self._losses > MOST_LOSSES and self._random.random() < 0.5
        if due and not self._waits:
            self._terms = terms
            self._release()
            self._claim(wants)
        for arc, want in news.items():
            if not want.cells:
                del ledger.wants[arc]
        own, told = self._own(), self._told
        toggles = {lane: slots for lane in own | told if (slots := own.get(lane, 0) ^ told.get(lane, 0))}
        self._fresh = {lane: slots & ~told.get(lane, 0) for lane, slots in own.items()}
        refusals, self._refusals, self._told, self._stirred = self._refusals, {}, own, bool(toggles)
        return Announcement(toggles, news, refusals)

    def checked(self, announcement: Announcement) -> Announcement:
        """Raises `DecodeError` for a claim of an arc, a radio or a slot that does not exist."""
        radios, beyond = self._topology.radios, ~(self._order.data | self._order.borrowable)
        for lane, slots in announcement.toggles.items():
            known = lane.arc in self._arcs and not slots & beyond
            if not known or lane.tx_radio >= radios[lane.sender] or lane.rx_radio >= radios[lane.receiver]:
                raise DecodeError(f"there are no such cells on {lane}")
        return announcement

    def hear(self, announcements: Iterable[Announcement]) -> None:
        """End a step, given what the rivals announced in it. Those with no news may be left out."""
        ledger, added = self.ledger, dict[Lane, int]()
        if self._first:
            ledger.keep(lambda lane: lane.sender == self._node)
            ledger.keep_wants(lambda arc: arc[0] == self._node)
            self._first, self._stirred = False, True
        for announcement in announcements:
            self._stirred = True
            added |= ledger.enter(announcement)
            for arc, slots in announcement.refusals.items():
                if arc[0] == self._node:
                    self._move(arc, slots)
        for lane, slots in self._own().items() if added and self._told else ():
            lost = 0
            for rival, theirs in ledger.conflicts(lane, added, slots).items():
                lost |= theirs & ~self._fresh[lane] if self._node < rival.sender else theirs
            self._drop(lane, lost)
            self._losses += lost != 0
        if self._stirred or self._clear:
            self._activate()

    def _own(self) -> dict[Lane, int]:
        node = self._node
        return {lane: slots for lane, slots in self.ledger.claims.items() if lane[0] == node}

    def _activate(self) -> None:
        """A receiver listens as soon as a claim is free of conflict, and the sender begins one step later."""
        active, clear = {}, {}
        for lane, slots in self.ledger.claims.items():
            if self._node in (lane.sender, lane.receiver):
                used = slots & (self.active.get(lane, 0) | self._clear.get(lane, 0))
                waiting = slots & ~used
                if waiting := waiting and waiting & ~self.ledger.taken(lane, waiting):
                    if lane.sender == self._node:
                        clear[lane] = waiting
                    else:
                        used |= waiting
                if used:
                    active[lane] = used
        self.active, self._clear = active, clear

    def _drop(self, lane: Lane, slots: int) -> None:
        if slots:
            self.ledger.toggle(lane, slots)
            if lane in self.active:
                self.active = {**self.active, lane: self.active[lane] & ~slots}

    def _move(self, arc: ArcKey, refused: int) -> None:
        if self._bans.add(arc, refused, self._needs(arc)):
            for lane, slots in self._own().items():
                if lane.arc == arc:
                    self._drop(lane, slots & refused)

    def _needs(self, arc: ArcKey) -> int:
        return self.ledger.wants.get(arc, Want()).cells

    def _from_last(self, arc: ArcKey) -> bool:
        return self._bans.unhelped(arc, self._needs(arc))

    def _target(self, arc: ArcKey) -> int:
        return round(self._needs(arc) * (1 + self._terms.headroom))

    def _release(self) -> None:
        """Give up slots that are no longer open, and the last cells of an arc that has too many."""
        for lane, slots in self._own().items():
            self._drop(lane, slots & ~(self._terms.slots | self._terms.borrowable))
        held = cells_by_arc(self._own())
        for lane, slots in reversed(self._own().items()):
            if (excess := held[lane.arc] - self._target(lane.arc)) > 0:
                spare = self._order.pick(slots, excess, self._random, not self._from_last(lane.arc))
                held[lane.arc] -= spare.bit_count()
                self._drop(lane, spare)

    def _claim(self, wants: Mapping[ArcKey, Want]) -> None:
        terms, held = self._terms, cells_by_arc(self._own())
        for arc in sorted(wants, key=lambda arc: wants[arc].rank(held[arc])):
            if held[arc] < self._target(arc):
                lanes, needed = self._lanes(arc), wants[arc].cells
                have = held[arc] + self._take(lanes, terms.slots, self._target(arc) - held[arc])
                if have < needed and terms.borrowable:
                    have += self._take(lanes, terms.borrowable, needed - have)
                for lane in lanes:
                    have += self._displace(lane, have) if have < needed else 0
                held = cells_by_arc(self._own())

    def _open_to(self, lane: Lane) -> int:
        """Not a slot that it has just lost: its rivals would not notice that it had claimed that again."""
        return ~(
            self.ledger.claims.get(lane, 0) | self._told.get(lane, 0) | self._bans.slots.get(lane.arc, 0)
        )

    def _take(self, lanes: Sequence[Lane], among: int, count: int) -> int:
        """Claim up to `count` free cells. Returns how many there were."""
        found = 0
        for lane in lanes:
            if found < count:
                free = among & self._open_to(lane) & ~self.ledger.taken(lane)
                slots = self._order.pick(free, count - found, self._random, self._from_last(lane.arc))
                self.ledger.toggle(lane, slots)
                found += slots.bit_count()
        return found

    def _displace(self, lane: Lane, have: int) -> int:
        """Claim slots in which every conflicting cell is needed less, headroom first. Returns how many."""
        ledger, order, want = self.ledger, self._order, self.ledger.wants[lane.arc]
        rivals, held = ledger.conflicts(lane, ledger.claims), cells_by_arc(ledger.claims)
        by_arc: defaultdict[ArcKey, int] = defaultdict(int)
        for rival, slots in rivals.items():
            by_arc[rival[:3]] |= slots
        among = self._open_to(lane) & (self._terms.slots | self._terms.borrowable)
        among &= ~by_arc.pop(lane.arc, 0)
        ranks = {arc: ledger.wants.get(arc, Want()).rank(held[arc] - 1) for arc in by_arc}
        taken = 0
        for count in range(have, min(want.cells, have + MOST_DISPLACED)):
            rank, needed = want.rank(count), 0
            for arc, theirs in ranks.items():
                if theirs <= rank + self._terms.margin:
                    among &= ~by_arc[arc]
                elif theirs < SPARE:
                    needed |= by_arc[arc]
            if not (slot := order.pick(among & ~needed or among, 1, self._random)):
                break
            taken, among = taken | slot, among & ~slot
            for arc, slots in by_arc.items():
                if slots & slot:
                    held[arc] -= 1
                    ranks[arc] = ledger.wants.get(arc, Want()).rank(held[arc] - 1)
        for rival, slots in rivals.items():
            if rival.sender == self._node:  # Another node's claim stands until that node announces its end.
                self._drop(rival, slots & taken)
        ledger.toggle(lane, taken)
        return taken.bit_count()

    def _lanes(self, arc: ArcKey) -> list[Lane]:
        sender, receiver, channel = arc
        radios = product(self._radios(sender, channel), self._radios(receiver, channel))
        return [Lane(sender, receiver, channel, tx_radio, rx_radio) for tx_radio, rx_radio in radios]

    def _radios(self, node: int, channel: int) -> list[int]:
        """The best radio listens to that channel anyway. The worst is the first, which control needs."""
        count, channels = self._topology.radios[node], self._topology.channels
        home = (channel - self._first_channel) % channels
        if count >= channels:
            return [home]
        return sorted(range(count), key=lambda radio: (radio != home, -radio))
