"""A control frame's way from its sender to its neighbours: it is counted, judged, delayed and handed up."""

from collections.abc import Iterable, Mapping, Sequence

import simpy

from emulator.kernel.clock import Clock
from emulator.kernel.fingerprint import Fingerprint
from emulator.phy.account import Account
from emulator.phy.faults import Faults
from emulator.phy.frames import Culprits, Frame, FrameTracer
from emulator.phy.interference import InterferenceModel
from emulator.phy.links import LinkErrorModel
from emulator.phy.radio import Radio, Transmission, nodes_in
from scenarios.graph.topology import Pair
from traces.events import LossReason

#: (receiver, why it is lost or None, whether it is a duplicate)
Arrival = tuple[int, LossReason | None, bool]


class Medium:
    """A frame takes `transmit`, then `end` if it can meet others, and then `land` or `land_unicast`."""

    def __init__(
        self,
        clock: Clock,
        ids: Sequence[str],
        air: InterferenceModel,
        links: Sequence[Mapping[int, LinkErrorModel]],
        tracer: FrameTracer | None = None,
    ) -> None:
        self.clock, self.air, self.tracer = clock, air, tracer
        self.faults = Faults()
        self.account = Account(ids)
        self.fingerprint = Fingerprint()
        self.frames_sent = 0
        #: Transmissions and arrivals that have yet to end.
        self.in_flight = 0
        self.last_sent_ns = self.last_delivery_ns = 0
        self.longest_delay_ns = max((link.delay_ns for own in links for link in own.values()), default=0)
        self._links = links
        #: For each control radio, its links to the neighbours that listen on its channel.
        self._audience: dict[Radio | None, dict[int, LinkErrorModel]] = {
            radio: {node: links[radio.node][node] for node in air.listeners(radio)}
            for own in air.radios
            for radio in own
            if radio.channel is not None
        }
        self._certain = {radio: _certain_arrivals(own.values()) for radio, own in self._audience.items()}

    def set_faults(self, down: set[int], cut: set[Pair]) -> None:
        if cut != self.faults.cut:
            self.air.set_cuts(cut)
        self.faults.update(self.clock.ns, down, cut)

    def transmit(self, frame: Frame, shared: bool = False) -> None:
        """The frame's first bit leaves now. If it is on the `shared` air, `end` must follow."""
        frame.number = number = self.frames_sent
        frame.start_ns = self.last_sent_ns = now = self.clock.ns
        frame.end_ns = now + frame.duration_ns
        self.frames_sent += 1
        self.in_flight += 1
        frame.tally = tally = self.account.tallies[frame.sender][frame.send.kind]
        tally.frames += 1
        tally.bytes += frame.size
        if frame.repeat:
            tally.retransmissions += 1
        self.fingerprint.pending += (now, frame.sender, frame.size)
        if not number % 1024:
            self.fingerprint.flush()
        if self.tracer:
            frame.event = self.tracer.send(frame)
        if radio := frame.radio:
            tally.airtime_ns += frame.duration_ns
            if shared:
                footprint = self.air.footprints[radio]
                frame.transmission = Transmission(footprint, now, frame.end_ns, frame.mbps, number, [])
                self.air.begin(frame.transmission)

    def end(self, frame: Frame) -> tuple[int, int]:
        """Its last bit leaves. Returns what `InterferenceModel.end` does."""
        transmission = frame.transmission
        if transmission is None:
            return 0, 0
        if frame.event is not None and transmission.overlaps:
            receivers = nodes_in(transmission.footprint.receivers)
            frame.culprits = {node: _named(self.air.in_the_way(transmission, node)) for node in receivers}
        return self.air.end(transmission)

    def land(self, frame: Frame, failed: int = 0) -> None:
        """A broadcast arrives, or is lost, at each neighbour after its last bit and that link's delay."""
        arrivals = self._certain[frame.radio]
        if failed or not arrivals:
            arrivals = _drawn_arrivals(frame, self._audience[frame.radio].values(), failed)
        self.in_flight += len(arrivals) - 1
        ends_in_ns = frame.end_ns - self.clock.ns
        for delay, group in arrivals.items():
            if ends_in_ns + delay:
                self.clock.after(ends_in_ns + delay, self._on_arrival, (frame, group))
            else:
                self._arrive(frame, group)

    def land_unicast(self, frame: Frame, to: int, failed: int = 0, at_once: bool = False) -> bool:
        """The same for its one receiver. Returns whether that one has decoded it.

        An acknowledgement lands `at_once`: delays and duplicates arise above the MAC.
        """
        link = (self._audience[frame.radio] if frame.radio else self._links[frame.sender]).get(to)
        if link is None:
            self.in_flight -= 1
            return False
        reason, delay, copy = link.certain or link.fate()
        if failed and failed >> to & 1:
            reason = frame.why_lost(to)
        if self.faults.over_ns > frame.start_ns:
            reason = self.faults.spoil(frame.sender, to, frame.start_ns, frame.end_ns) or reason
        wait_ns = 0 if at_once else frame.end_ns + delay - self.clock.ns
        if wait_ns:
            self.clock.after(wait_ns, self._on_arrival, (frame, [(to, reason, False)]))
        else:
            self._arrive(frame, [(to, reason, False)])
        if copy is not None and not (reason or at_once):
            self.in_flight += 1
            self.clock.after(
                wait_ns + frame.duration_ns + copy, self._on_arrival, (frame, [(to, None, True)])
            )
        return reason is None

    def _on_arrival(self, timer: simpy.Event) -> None:
        self._arrive(*timer._value)

    def _arrive(self, frame: Frame, group: list[Arrival]) -> None:
        sender, tracer, now = frame.sender, self.tracer, self.clock.ns
        if self.faults.over_ns > frame.start_ns:
            spoil, span = self.faults.spoil, (frame.start_ns, frame.end_ns)
            group = [(node, spoil(sender, node, *span) or reason, copy) for node, reason, copy in group]
        self.in_flight -= 1
        self.fingerprint.pending += (now, frame.number, group[0][0], len(group))
        upcalls, payload, tally = frame.upcalls, frame.payload, frame.tally
        for receiver, reason, duplicate in group:
            if reason:
                tally.lost += 1
                self.account.lost_by_cause[reason] += 1
                self.fingerprint.pending.append(~receiver)
                if tracer:
                    tracer.loss(frame, receiver, reason)
                continue
            tally.deliveries += 1
            self.last_delivery_ns = now
            cause = tracer.receive(frame, receiver, duplicate) if tracer else None
            if receiver in upcalls:
                upcalls[receiver](now, sender, payload, cause)


def _drawn_arrivals(frame: Frame, links: Iterable[LinkErrorModel], failed: int) -> dict[int, list[Arrival]]:
    arrivals: dict[int, list[Arrival]] = {}
    for link in links:
        reason, delay, copy = link.certain or link.fate()
        node = link.receiver
        if failed >> node & 1:
            reason = frame.why_lost(node)
        if delay in arrivals:
            arrivals[delay].append((node, reason, False))
        else:
            arrivals[delay] = [(node, reason, False)]
        if copy is not None and reason is None:
            arrivals.setdefault(delay + frame.duration_ns + copy, []).append((node, None, True))
    return arrivals


def _certain_arrivals(links: Iterable[LinkErrorModel]) -> dict[int, list[Arrival]] | None:
    """The arrivals by delay, where chance has no part in them."""
    arrivals: dict[int, list[Arrival]] = {}
    for link in links:
        if not link.certain:
            return None
        arrivals.setdefault(link.delay_ns, []).append((link.receiver, None, False))
    return arrivals


def _named(others: list[Transmission]) -> Culprits:
    footprints = (other.footprint for other in others)
    return (
        [other.frame for other in others if other.frame is not None],
        [(each.radio.node, each.peer.node) for each in footprints if each.peer],
    )
