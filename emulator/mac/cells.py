"""Data in reserved cells. Each node sends and listens by its own timetable, and the air judges the rest.

All that a link sends in one cell is one transmission, a burst, so a slot costs the same at any rate.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property
from math import floor
from typing import Any, Protocol

import simpy
from msgspec import Struct

from emulator.kernel.lazy import Lazy
from emulator.kernel.streams import stream
from emulator.mac.data import DataAccount, DropCause
from emulator.phy.medium import Medium
from emulator.phy.radio import Radio, Transmission
from protocols.agent import Cell, nanoseconds
from protocols.forwarding import UseCells
from protocols.slots import Superframe
from scenarios.graph.timeline import Timeline
from scenarios.settings import TdmaSettings


class Loader(Protocol):
    """Fills a node's bursts to one neighbour with packets, and is told what becomes of them."""

    def load(self, bits: float, service: str | None) -> tuple[Any, float]:
        """The packets for a burst, which are falsy if nothing waits, and the bits that they take."""

    def arrive(self, packets: Any, channel: int, at_ns: float) -> None: ...

    def lose(self, packets: Any, cause: DropCause, may_retry: bool) -> None: ...


class Timetable:
    """One node's cells. `loaders` go by neighbour."""

    def __init__(
        self, node: int, cells: UseCells, loaders: Mapping[int, Loader], on_garbled: Callable[[Cell], None]
    ) -> None:
        self.node, self.cells, self.slots = node, cells, cells.frame.slots
        self.loaders, self.on_garbled = loaders, on_garbled
        self.listens = {(cell.slot, cell.channel, cell.peer): cell for cell in cells.listen}
        self.sends: defaultdict[int, list[Cell]] = defaultdict(list)
        for cell in cells.send:
            self.sends[cell.slot].append(cell)

    def must_retune(self, radio: Radio, number: int, channel: int) -> bool:
        """On a shared air, an idle radio rests on its control channel. Any other has had time to tune."""
        resting = radio.channel if self.cells.frame.control_slots else None
        return self._channels.get(((number - 1) % self.slots, radio.index), resting) not in (None, channel)

    @cached_property
    def _channels(self) -> dict[tuple[int, int], int]:
        return {(cell.slot, cell.radio): cell.channel for cell in (*self.cells.send, *self.cells.listen)}


class Burst(Struct, gc=False):
    """It arrives whole at its end, or not at all."""

    sender: int
    cell: Cell
    loader: Loader
    packets: Any
    #: The receiver's cell, if it listens.
    heard_in: Cell | None
    #: When its slot began, and how much later it ends.
    slot_ns: int
    end_ns: float
    transmission: Transmission


class CellAccess:
    """Takes the slots one by one. The nodes share one timer, as they share the length of a slot."""

    def __init__(
        self,
        medium: Medium,
        timeline: Timeline,
        frame: Superframe,
        settings: TdmaSettings,
        account: DataAccount,
        seed: int,
    ) -> None:
        #: By node, for those that have cells.
        self.timetables: dict[int, Timetable] = {}
        self.on_air: list[Burst] = []
        #: Whether airtime is counted, which only a measurement needs.
        self.metered = False
        self._clock, self._air, self._faults = medium.clock, medium.air, medium.faults
        self._timeline, self._frame, self._account = timeline, frame, account
        #: By the length of their frame, and then by slot: the nodes that send, with their cells.
        self._senders: dict[int, defaultdict[int, dict[Timetable, list[Cell]]]] = {}
        self._running = False
        self._slot_ratio = frame.slot_ns.as_integer_ratio()
        self._open_ns = float(frame.slot_ns) - frame.guard_ns
        #: Stands in for the receiving radio at a node that does not listen.
        self._no_radio = Lazy[int, Radio](lambda node: Radio(node, -1, None))
        drift, ids = settings.drift_ppm / 1e6, timeline.listed.topology.ids
        self._drift = [drift * (2 * stream(seed, "drift", name).random() - 1) for name in ids if drift]
        self._sync_ns = nanoseconds(settings.sync_ms)
        #: How far into its slot the burst of the fastest clock can begin.
        self._earliest_ns = frame.guard_ns / 2 - drift * self._sync_ns

    def use(self, timetable: Timetable) -> None:
        """The node keeps to this timetable from the next slot on."""
        self.release(timetable.node)
        if timetable.sends or timetable.listens:
            self.timetables[timetable.node] = timetable
        for slot, cells in timetable.sends.items():
            self._senders.setdefault(timetable.slots, defaultdict(dict))[slot][timetable] = cells
        if self._senders and not self._running:
            self._running, number = True, self._frame.next_slot(self._clock.ns)
            self._clock.after(self._frame.start_ns(number) - self._clock.ns, self._on_slot, number)

    def release(self, node: int) -> None:
        if (old := self.timetables.pop(node, None)) and old.sends:
            by_slot = self._senders[old.slots]
            for slot in old.sends:
                del by_slot[slot][old]
                if not by_slot[slot]:
                    del by_slot[slot]
            if not by_slot:
                del self._senders[old.slots]

    def _on_slot(self, timer: simpy.Event) -> None:
        """Land the last slot's bursts and begin this one's.

        With drifting clocks, a new burst may begin before an old one has ended. Such an old burst is landed
        only after the new ones have begun, so that the air sees the overlap.
        """
        number, now = timer._value, self._clock.ns
        late = []
        for burst in self.on_air:
            if self._drift and burst.slot_ns - now + burst.end_ns >= self._earliest_ns + 1:
                late.append(burst)
            else:
                self._land(burst)
        self.on_air = []
        for slots, by_slot in self._senders.items():
            if senders := by_slot.get(number % slots):
                for timetable, cells in senders.items():
                    for cell in cells:
                        self._send(timetable, cell, number, now, late)
        for burst in late:
            self._land(burst)
        if self.metered and self.on_air:
            self._count_airtime()
        self._running = bool(self._senders or self.on_air)
        if self._running:
            numerator, denominator = self._slot_ratio
            self._clock.after((number + 1) * numerator // denominator - now, self._on_slot, number + 1)

    def _send(self, timetable: Timetable, cell: Cell, number: int, now: int, late: list[Burst]) -> None:
        node, (_, channel, index, peer, service) = timetable.node, cell
        radios, theirs, frame = self._air.radios, self.timetables.get(peer), self._frame
        heard_in = theirs.listens.get((number % theirs.slots, channel, node)) if theirs else None
        radio, peer_radio = radios[node][index], radios[peer][heard_in.radio] if heard_in else None
        start_ns, open_ns = frame.guard_ns / 2, self._open_ns
        if frame.switch_ns and (
            timetable.must_retune(radio, number, channel)
            or (theirs and peer_radio and theirs.must_retune(peer_radio, number, channel))
        ):
            start_ns, open_ns = start_ns + frame.switch_ns, open_ns - frame.switch_ns
        bits_per_ns = self._timeline.net(node, peer)[channel] / 1000
        if not bits_per_ns:
            return
        loader = timetable.loaders[peer]
        packets, bits = loader.load(bits_per_ns * open_ns, service)
        if not packets:
            return
        if self._drift:
            start_ns += self._drift[node] * (now % self._sync_ns)
        first_ns, end_ns = now + floor(start_ns), start_ns + bits / bits_per_ns
        for burst in late:  # A node whose clock was just set back still finishes its last burst first.
            if burst.sender == node:
                first_ns = max(first_ns, burst.transmission.end_ns)
        mbps, peer_radio = self._timeline.nominal(node, peer)[channel], peer_radio or self._no_radio[peer]
        sent = self._air.begin_data(radio, channel, peer_radio, first_ns, now + floor(end_ns), mbps)
        self.on_air.append(Burst(node, cell, loader, packets, heard_in, now, end_ns, sent))

    def _land(self, burst: Burst) -> None:
        sender, peer, account = burst.sender, burst.cell.peer, self._account
        reason = burst.transmission.why_lost(peer) if self._air.end(burst.transmission)[0] else None
        if not burst.heard_in:
            reason = "half-duplex"
        if self._faults.over_ns > burst.slot_ns:
            reason = self._faults.spoil(sender, peer, burst.slot_ns, self._clock.ns + 1) or reason
        account.transmissions += 1
        if not reason:
            burst.loader.arrive(burst.packets, burst.cell.channel, burst.slot_ns + burst.end_ns)
            return
        account.lost_by_cause[reason] += 1
        otherwise: DropCause = "collision" if burst.heard_in else "reschedule"
        cause = reason if reason in ("weak", "down", "cut") else otherwise
        account.collisions += cause == "collision"
        crashed = self._faults.crashed(sender, burst.slot_ns, self._clock.ns + 1)
        burst.loader.lose(burst.packets, cause, may_retry=not crashed)
        if burst.heard_in and cause in ("collision", "weak") and peer in self.timetables:
            self.timetables[peer].on_garbled(burst.heard_in)

    def _count_airtime(self) -> None:
        account = self._account
        longest: dict[int, int] = {}
        for burst in self.on_air:
            cell, lasts_ns = burst.cell, burst.transmission.end_ns - burst.transmission.start_ns
            account.radio_ns[burst.sender][cell.radio] += lasts_ns
            if burst.heard_in:
                account.radio_ns[cell.peer][burst.heard_in.radio] += lasts_ns
            if lasts_ns > longest.get(cell.channel, 0):
                longest[cell.channel] = lasts_ns
        for channel, lasts_ns in longest.items():
            account.channel_ns[channel] += lasts_ns
