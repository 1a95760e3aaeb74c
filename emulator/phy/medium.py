"""A control frame's way from its sender to its neighbours: it is counted, judged, delayed and handed up."""

from collections.abc import Mapping, Sequence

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
    """A frame that can meet others takes `begin`, `end` and `land`; any other, `transmit` and `land`."""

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
        radios = [radio for own in air.radios for radio in own if radio.channel is not None]
        self._audience = {r: [links[r.node][node] for node in air.listeners(r)] for r in radios}
        self._certain: dict[Radio | None, dict[int, list[Arrival]] | None] = {
            radio: _certain_arrivals(audience) for radio, audience in self._audience.items()
        }

    def set_faults(self, down: set[int], cut: set[Pair]) -> None:
        if cut != self.faults.cut:
            self.air.set_cuts(cut)
        self.faults.update(self.clock.ns, down, cut)

    def transmit(self, frame: Frame) -> None:
        """The frame's first bit leaves now."""
        frame.number = number = self.frames_sent
        self.frames_sent += 1
        self.in_flight += 1
        tally = self.account.tallies[frame.sender][frame.send.kind]
        tally.frames += 1
        tally.bytes += frame.size
        if frame.radio:
            tally.airtime_ns += frame.duration_ns
        if frame.repeat:
            tally.retransmissions += 1
        frame.start_ns = self.last_sent_ns = now = self.clock.ns
        self.fingerprint.pending += (now, frame.sender, frame.size)
        if not number % 1024:
            self.fingerprint.flush()
        if self.tracer:
            frame.event = self.tracer.send(frame)

    def begin(self, frame: Frame) -> None:
        """Transmit on the shared air."""
        self.transmit(frame)
        now = frame.start_ns
        assert frame.radio
        frame.transmission = self.air.begin_frame(
            frame.radio, now, now + frame.duration_ns, frame.mbps, frame.number
        )

    def end(self, frame: Frame) -> tuple[int, int, int]:
        """Its last bit leaves the shared air. Returns what `InterferenceModel.end` does."""
        transmission = frame.transmission
        assert transmission
        if frame.event is not None and transmission.overlaps:
            receivers = nodes_in(transmission.footprint.receivers)
            frame.culprits = {node: _named(self.air.in_the_way(transmission, node)) for node in receivers}
        return self.air.end(transmission)

    def land(self, frame: Frame, busy: int = 0, failed: int = 0) -> None:
        """A broadcast arrives, or is lost, at each neighbour after its last bit and that link's delay."""
        arrivals = self._certain[frame.radio]
        if failed or not arrivals:
            assert frame.radio
            arrivals = self._drawn_arrivals(frame, self._audience[frame.radio], busy, failed)
        self._dispatch(frame, arrivals)

    def land_unicast(self, frame: Frame, busy: int = 0, failed: int = 0, at_once: bool = False) -> bool:
        """The same for its one receiver. Returns whether that one has decoded it.

        An acknowledgement lands `at_once`: delays and duplicates arise above the MAC.
        """
        to, start_ns = frame.to, frame.start_ns
        assert to is not None
        link = self._links[frame.sender].get(to)
        if link is None or (frame.radio and link not in self._audience[frame.radio]):
            self.in_flight -= 1
            return False
        arrivals = self._drawn_arrivals(frame, (link,), busy, failed)
        first = next(iter(arrivals.values()))[0]
        decoded = first[1] is None and not (
            self.faults.over_ns > start_ns
            and self.faults.spoil(frame.sender, to, start_ns, start_ns + frame.duration_ns)
        )
        self._dispatch(frame, {0: [first]} if at_once else arrivals)
        return decoded

    def _drawn_arrivals(
        self, frame: Frame, links: Sequence[LinkErrorModel], busy: int, failed: int
    ) -> dict[int, list[Arrival]]:
        arrivals: dict[int, list[Arrival]] = {}
        for link in links:
            reason, delay, copy = link.certain or link.fate()
            node = link.receiver
            if failed >> node & 1:
                reason = "half-duplex" if busy >> node & 1 else "collision"
            if delay in arrivals:
                arrivals[delay].append((node, reason, False))
            else:
                arrivals[delay] = [(node, reason, False)]
            if copy is not None and reason is None:
                arrivals.setdefault(delay + frame.duration_ns + copy, []).append((node, None, True))
        return arrivals

    def _dispatch(self, frame: Frame, arrivals: dict[int, list[Arrival]]) -> None:
        ends_in_ns = frame.start_ns + frame.duration_ns - self.clock.ns
        self.in_flight += len(arrivals) - 1
        for delay, group in arrivals.items():
            if ends_in_ns + delay:
                self.clock.after(ends_in_ns + delay, self._on_arrival, (frame, group))
            else:
                self._arrive(frame, group)

    def _on_arrival(self, timer: simpy.Event) -> None:
        self._arrive(*timer._value)

    def _arrive(self, frame: Frame, group: list[Arrival]) -> None:
        sender, tracer, now = frame.sender, self.tracer, self.clock.ns
        if self.faults.over_ns > frame.start_ns:
            spoil, span = self.faults.spoil, (frame.start_ns, frame.start_ns + frame.duration_ns)
            group = [(node, spoil(sender, node, *span) or reason, copy) for node, reason, copy in group]
        self.in_flight -= 1
        self.fingerprint.pending += (now, frame.number, group[0][0], len(group))
        upcalls, payload = frame.upcalls, frame.payload
        tally = self.account.tallies[sender][frame.send.kind]
        for receiver, reason, duplicate in group:
            if reason:
                tally.lost += 1
                self.fingerprint.pending.append(~receiver)
                if tracer:
                    tracer.loss(frame, receiver, reason)
                continue
            tally.deliveries += 1
            self.last_delivery_ns = now
            cause = tracer.receive(frame, receiver, duplicate) if tracer else None
            if receiver in upcalls:
                upcalls[receiver](now, sender, payload, cause)


def _certain_arrivals(links: Sequence[LinkErrorModel]) -> dict[int, list[Arrival]] | None:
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
