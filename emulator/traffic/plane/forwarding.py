"""The data plane: it takes the slots that are in use one by one, and moves packets over air and wire."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from math import floor

import simpy
from msgspec import Struct

from emulator.kernel.clock import Clock
from emulator.kernel.streams import stream
from emulator.phy.faults import Faults
from emulator.phy.interference import InterferenceModel
from emulator.phy.radio import Radio, Transmission
from emulator.traffic.plane.packets import DropCause, Run
from emulator.traffic.plane.queues import PacketTracer, Queues
from emulator.traffic.plane.timetable import Hop, Timetable, Turn, Wire
from protocols.agent import nanoseconds
from protocols.slots import Entry, Reservation, Superframe
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import INTERNET
from scenarios.settings import TdmaSettings

#: The first step of the delivered-against-time series, in slots.
FIRST_STEP_SLOTS = 10


class Burst(Struct, gc=False):
    """What one link sends in one slot. It arrives whole at its end, or not at all."""

    turn: Turn
    runs: list[Run]
    #: When its slot began; the other two times count from there, so they stay exact in a long run.
    slot_ns: int
    start_ns: float
    end_ns: float
    transmission: Transmission
    #: Whether its receiver follows the same timetable, and so listens for it.
    awaited: bool


class DataPlane:
    """A node sends by its timetable, and cannot tell whether the receiver follows the same."""

    def __init__(
        self,
        clock: Clock,
        air: InterferenceModel,
        faults: Faults,
        timeline: Timeline,
        settings: TdmaSettings,
        frame: Superframe,
        seed: int,
        tracer: PacketTracer | None,
    ) -> None:
        self.clock, self.air, self.timeline, self.frame = clock, air, timeline, frame
        self.queues = Queues(clock, timeline.listed, settings, frame.start_ns(FIRST_STEP_SLOTS), tracer)
        self.transmissions = self.collisions = 0
        self.lost_by_cause: defaultdict[str, int] = defaultdict(int)
        #: Since measuring began: the time on the air of each channel, and of each radio.
        self.channel_ns = [0.0] * timeline.listed.topology.channels
        self.radio_ns: defaultdict[Radio, float] = defaultdict(float)
        #: Bursts whose fate is not yet known.
        self.on_air: list[Burst] = []
        self.timetables: list[Timetable] = []
        self._faults, self._loss = faults, settings.data_loss
        #: The slot that was taken last, and the one for which the timer is set.
        self._taken = -1
        self._next: int | None = None
        ids, drift = timeline.listed.topology.ids, settings.drift_ppm / 1e6
        self._drift = (
            [drift * (2 * stream(seed, "drift", name).random() - 1) for name in ids] if drift else []
        )
        self._sync_ns = nanoseconds(settings.sync_ms)
        self._earliest_ns = frame.guard_ns / 2 - drift * self._sync_ns
        self._chance: Callable[[int, int], Callable[[], float]] = cache(
            lambda sender, receiver: stream(seed, "data-loss", ids[sender], ids[receiver]).random
        )

    def timetable(
        self, entries: Iterable[Entry], frame: Superframe, reservations: Iterable[Reservation]
    ) -> Timetable:
        """A schedule, ready to be followed. `frame` may have any length and control share."""
        return Timetable(entries, reservations, frame, self.timeline, self.air.radios)

    def follow(self, node: int, timetable: Timetable, rates_mbps: Mapping[str, float]) -> None:
        """The node starts on a timetable, and the services that it owns emit at these rates."""
        self.pause(node)
        timetable.followers.add(node)
        if timetable not in self.timetables:
            self.timetables.append(timetable)
            timetable.began_ns = self.clock.ns
        self._set_rates(node, rates_mbps, timetable.frame)
        self.queues.discard(node, "reschedule", keep=timetable.sends.get(node, ()))
        self._plan(max(self._taken + 1, self.frame.next_slot(self.clock.ns)))

    def pause(self, node: int) -> None:
        """The node takes no more slots. Its sources and queues go on."""
        for timetable in self.timetables:
            timetable.followers.discard(node)
        self.timetables = [timetable for timetable in self.timetables if timetable.followers]

    def crash(self, node: int) -> None:
        self._set_rates(node, {}, self.frame)
        self.queues.discard(node, "down")

    def refresh(self) -> None:
        """Take in a timed event."""
        for service in [name for name in self.queues.streams if name in self.timeline.stopped]:
            self.queues.set_rate(service, 0.0, self.frame)

    def _set_rates(self, node: int, rates_mbps: Mapping[str, float], frame: Superframe) -> None:
        for service, ledger in self.queues.ledgers.items():
            if ledger.owner == node:
                mbps = 0.0 if service in self.timeline.stopped else rates_mbps.get(service, 0.0)
                self.queues.set_rate(service, mbps, frame)

    def _plan(self, number: int) -> None:
        """Set the timer for the first slot from this one on in which there is something to do."""
        if not self.on_air:
            used = [each.used.first_from(number) for each in self.timetables if each.used.mask]
            if not used:
                return
            number = min(used)
        if self._next is None or number < self._next:
            self._next = number
            self.clock.after(self.frame.start_ns(number) - self.clock.ns, self._on_slot, number)

    def _on_slot(self, timer: simpy.Event) -> None:
        if (number := timer._value) == self._next:
            self._taken, self._next = number, None
            self._slot(number, self.clock.ns)
            self._plan(number + 1)

    def _slot(self, number: int, now: int) -> None:
        """A burst that a clock running ahead could still run into waits for this slot's to be known."""
        late = []
        for burst in self.on_air:
            if burst.slot_ns - now + burst.end_ns < self._earliest_ns + 1:
                self._land(burst)
            else:
                late.append(burst)
        self.queues.trace_emissions()
        for timetable in self.timetables:
            for wire in timetable.wires[number % timetable.frame.slots]:
                self._carry(wire, timetable, now)
        sending = {burst.turn.hop.sender: 0 for burst in late}
        for burst in late:
            sending[burst.turn.hop.sender] = max(sending[burst.turn.hop.sender], burst.transmission.end_ns)
        self.on_air = bursts = [
            sent
            for timetable in self.timetables
            for turn in timetable.turns[number % timetable.frame.slots]
            if (sent := self._send(turn, timetable.followers, now, sending))
        ]
        for burst in late:
            self._land(burst)
        self._count_airtime(bursts)

    def _carry(self, wire: Wire, timetable: Timetable, now: int) -> None:
        """What a cable or an uplink has had time for since it was last served."""
        since_ns, wire.served_ns = max(wire.served_ns, timetable.began_ns), now
        queue = self.queues.at(wire.sender, wire.service)
        if not queue.length or wire.owner not in timetable.followers:
            wire.sent_bits = 0.0
            return
        mbps = min(wire.most_mbps, wire.share * self._wire_mbps(wire.sender, wire.receiver))
        runs, left = queue.take(mbps * (now - since_ns) / 1000 + wire.sent_bits)
        wire.sent_bits = left if queue.length else 0.0
        if self._faults.over_ns > now and (cause := self._faults.spoil(wire.sender, wire.receiver, now, now)):
            self.queues.drop(wire.service, wire.sender, runs, cause)
        else:
            self.queues.hand_over(wire, None, runs, now, 0.0)

    def _wire_mbps(self, sender: int, receiver: int) -> float:
        network = self.timeline.listed
        if INTERNET in (sender, receiver):
            return network.uplinks[receiver if sender == INTERNET else sender]
        return self.timeline.link_mbps[network.topology.link_number[sender, receiver]][0]

    def _send(self, turn: Turn, followers: set[int], now: int, sending: dict[int, int]) -> Burst | None:
        """`sending` says until when the last slot lasts at some nodes. A clock never runs into its own."""
        hop = turn.hop
        queue = self.queues.at(hop.sender, hop.service)
        if not queue.length:
            hop.sent_bits = 0.0
            return None
        bits_per_ns = self.timeline.net_mbps[hop.link][turn.channel] / 1000
        room = bits_per_ns * turn.longest_ns
        if not room or hop.sender not in followers:
            return None
        runs, left = queue.take(room + hop.sent_bits)
        hop.sent_bits = left if queue.length else 0.0
        lasts_ns = turn.longest_ns if queue.length else max(0.0, min(room, room - left)) / bits_per_ns
        start_ns = turn.lead_ns + (self._drift[hop.sender] * (now % self._sync_ns) if self._drift else 0.0)
        first_ns, end_ns = now + floor(start_ns), start_ns + lasts_ns
        if hop.sender in sending:
            first_ns = max(first_ns, sending[hop.sender])
        (radio, peer), mbps = turn.radios, self.timeline.link_mbps[hop.link][turn.channel]
        transmission = self.air.begin_data(radio, turn.channel, peer, first_ns, now + floor(end_ns), mbps)
        return Burst(turn, runs, now, start_ns, end_ns, transmission, hop.receiver in followers)

    def _land(self, burst: Burst) -> None:
        hop, runs = burst.turn.hop, burst.runs
        reason = burst.transmission.why_lost(hop.receiver) if self.air.end(burst.transmission)[0] else None
        if not burst.awaited:
            reason = "half-duplex"
        if self._faults.over_ns > burst.slot_ns:
            reason = self._faults.spoil(hop.sender, hop.receiver, burst.slot_ns, self.clock.ns + 1) or reason
        self.transmissions += 1
        cause: DropCause | None = None
        if reason:
            self.lost_by_cause[reason] += 1
            otherwise: DropCause = "collision" if burst.awaited else "reschedule"
            cause = reason if reason in ("weak", "down", "cut") else otherwise
        if cause == "down" and self._faults.crashed(hop.sender, burst.slot_ns, self.clock.ns + 1):
            self.queues.drop(hop.service, hop.sender, runs, "down")
        elif cause:
            self.collisions += cause == "collision"
            hop.sent_bits = 0.0
            self.queues.fail(hop.service, hop.sender, runs, cause)
        else:
            arrived = self._survivors(hop, runs) if self._loss else runs
            self.queues.hand_over(hop, burst.turn.channel, arrived, burst.slot_ns, burst.end_ns)

    def _survivors(self, hop: Hop, runs: list[Run]) -> list[Run]:
        chance = self._chance(hop.sender, hop.receiver)
        arrived: list[Run] = []
        lost: list[Run] = []
        for first, count, packets, tries in runs:
            for packet in range(first, first + count):
                (lost if chance() < self._loss else arrived).append((packet, 1, packets, tries))
        self.queues.fail(hop.service, hop.sender, lost, "loss")
        return arrived

    def _count_airtime(self, bursts: list[Burst]) -> None:
        longest: dict[int, float] = {}
        for burst in bursts:
            turn, lasts_ns = burst.turn, burst.end_ns - burst.start_ns
            self.radio_ns[turn.radios[0]] += lasts_ns
            self.radio_ns[turn.radios[1]] += lasts_ns
            if lasts_ns > longest.get(turn.channel, 0.0):
                longest[turn.channel] = lasts_ns
        for channel, lasts_ns in longest.items():
            self.channel_ns[channel] += lasts_ns
