"""A control frame's way from its sender to its neighbours: it is counted, judged, delayed and handed up."""

from collections import defaultdict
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
from scenarios import TimedEvent
from scenarios.graph.timeline import Change, Timeline
from scenarios.graph.topology import Pair, pair
from traces.events import LossReason

#: The nodes that miss a frame, by reason.
Losses = Sequence[tuple[LossReason, int]]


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
        #: The longest that any link has had so far.
        self.longest_delay_ns = max((link.delay_ns for own in links for link in own.values()), default=0)
        self._links = links
        #: For each control radio, its links to the neighbours that listen on its channel.
        self._audience: dict[Radio | None, dict[int, LinkErrorModel]] = {}
        #: The same neighbours by their delay, where chance has no part in any of those links.
        self._certain: dict[Radio | None, list[tuple[int, int]] | None] = {}
        for node in range(len(ids)):
            self._find_audience(node)

    def follow(self, timeline: Timeline, change: Change) -> None:
        """Take in a change of the world. Only the senders that it touches are worked out again."""
        if change.events:
            self._strike(timeline, change.events)
        self.air.follow(timeline, change)
        for sender, receiver, channel, loss, delay_ms in change.impairments:
            (link := self._links[sender][receiver]).impair(channel, loss, delay_ms)
            self.longest_delay_ns = max(self.longest_delay_ns, link.on(channel).delay_ns)
        for node in change.regrouped.union(each.sender for each in change.impairments):
            before = set(self._audience[self.air.radios[node][0]])
            self._find_audience(node)
            for newcomer in self._audience[self.air.radios[node][0]].keys() - before:
                self.faults.connect(self.clock.ns, pair(node, newcomer))

    def loss(self, sender: int, receiver: int) -> float:
        """The share of control frames that a link now loses by chance, on its best control channel."""
        link, radios = self._links[sender][receiver], self.air.radios[sender]
        return min(link.on(radio.channel).loss for radio in radios if radio.channel is not None)

    def _find_audience(self, node: int) -> None:
        links = self._links[node]
        for radio in self.air.radios[node]:
            if radio.channel is not None:
                self._audience[radio] = own = {
                    n: links[n].on(radio.channel) for n in self.air.listeners(radio)
                }
                self._certain[radio] = _by_delay(own.values())

    def _strike(self, timeline: Timeline, events: Sequence[TimedEvent]) -> None:
        """A fault spoils the frames under way even if it is repaired at the same instant."""
        number = timeline.listed.topology.node_number
        crashed = {number[e.node] for e in events if e.kind == "crash" and e.node}
        cut = {
            pair(number[e.sender], number[e.receiver])
            for e in events
            if e.kind == "cut" and e.sender and e.receiver
        }
        self.faults.update(self.clock.ns, self.faults.down | crashed, self.faults.cut | cut)
        self.set_faults(timeline.down, timeline.cut)

    def set_faults(self, down: set[int], cut: set[Pair]) -> None:
        self.air.set_cuts(cut)
        self.faults.update(self.clock.ns, down, cut)

    def transmit(self, frame: Frame, shared: bool = False) -> None:
        """The frame's first bit leaves now. If it is on the `shared` air, `end` must follow."""
        frame.number = number = self.frames_sent
        frame.start_ns = self.last_sent_ns = now = self.clock.ns
        frame.end_ns = end_ns = now + frame.duration_ns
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
                frame.transmission = sent = Transmission(footprint, now, end_ns, frame.mbps, number, [])
                self.air.begin(sent)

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
        self.in_flight -= 1
        ends_in_ns, certain = frame.end_ns - self.clock.ns, self._certain[frame.radio]
        if certain is None:
            self._land_by_chance(frame, failed, ends_in_ns)
            return
        for delay_ns, nodes in certain:
            lost = nodes & failed
            losses = frame.transmission.losses(lost) if lost and frame.transmission else ()
            if ends_in_ns + delay_ns:
                self._arrive_after(ends_in_ns + delay_ns, frame, nodes ^ lost, losses)
            else:
                self._arrive(frame, nodes ^ lost, losses)

    def land_unicast(self, frame: Frame, to: int, failed: int = 0, at_once: bool = False) -> bool:
        """The same for its one receiver. Returns whether that one has decoded it.

        An acknowledgement lands `at_once`: delays and duplicates arise above the MAC.
        """
        self.in_flight -= 1
        links = self._audience[frame.radio] if frame.radio else self._links[frame.sender]
        if to not in links:
            return False
        reason, delay, copy = links[to].certain or links[to].fate()
        if failed and failed >> to & 1:
            reason = frame.why_lost(to)
        if self.faults.over_ns > frame.start_ns:
            reason = self.faults.spoil(frame.sender, to, frame.start_ns, frame.end_ns) or reason
        heard, losses = (0, [(reason, 1 << to)]) if reason else (1 << to, ())
        wait_ns = 0 if at_once else frame.end_ns + delay - self.clock.ns
        if wait_ns:
            self._arrive_after(wait_ns, frame, heard, losses)
        else:
            self._arrive(frame, heard, losses)
        if copy is not None and not (reason or at_once):
            self._arrive_after(wait_ns + frame.duration_ns + copy, frame, heard, (), duplicate=True)
        return reason is None

    def _land_by_chance(self, frame: Frame, failed: int, ends_in_ns: int) -> None:
        heard: defaultdict[int, int] = defaultdict(int)
        losses: defaultdict[int, list[tuple[LossReason, int]]] = defaultdict(list)
        for node, link in self._audience[frame.radio].items():
            reason, delay, copy = link.certain or link.fate()
            if failed >> node & 1:
                reason = frame.why_lost(node)
            heard[delay] |= (not reason) << node
            if reason:
                losses[delay].append((reason, 1 << node))
            elif copy is not None:
                self._arrive_after(ends_in_ns + delay + frame.duration_ns + copy, frame, 1 << node, (), True)
        for delay, nodes in heard.items():
            if ends_in_ns + delay:
                self._arrive_after(ends_in_ns + delay, frame, nodes, losses[delay])
            else:
                self._arrive(frame, nodes, losses[delay])

    def _arrive_after(
        self, wait_ns: int, frame: Frame, heard: int, losses: Losses, duplicate: bool = False
    ) -> None:
        self.in_flight += 1
        self.clock.after(wait_ns, self._on_arrival, (frame, heard, losses, duplicate))

    def _on_arrival(self, timer: simpy.Event) -> None:
        self.in_flight -= 1
        frame, heard, losses, duplicate = timer._value
        self._arrive(frame, heard, losses, duplicate)

    def _arrive(self, frame: Frame, heard: int, losses: Losses, duplicate: bool = False) -> None:
        sender, tracer, now, tally = frame.sender, self.tracer, self.clock.ns, frame.tally
        if self.faults.over_ns > frame.start_ns:
            heard, losses = self._spoilt(frame, heard, losses)
        receivers, pending = nodes_in(heard), self.fingerprint.pending
        pending += (now, frame.number)
        pending += receivers
        for reason, nodes in losses:
            tally.lost += (count := nodes.bit_count())
            self.account.lost_by_cause[reason] += count
            pending.append(-count)
            if tracer:
                for receiver in nodes_in(nodes):
                    tracer.loss(frame, receiver, reason)
        if heard:
            self.last_delivery_ns = now
        upcalls, payload = frame.upcalls, frame.payload
        for receiver in receivers:
            tally.deliveries += 1
            cause = tracer.receive(frame, receiver, duplicate) if tracer else None
            if receiver in upcalls:
                upcalls[receiver](now, sender, payload, cause)

    def _spoilt(self, frame: Frame, heard: int, losses: Losses) -> tuple[int, Losses]:
        """A crash or a cut comes before any other reason."""
        spoil, everyone = self.faults.spoil, heard | sum(nodes for _, nodes in losses)
        faults: list[tuple[LossReason, int]] = []
        for node in nodes_in(everyone):
            if fault := spoil(frame.sender, node, frame.start_ns, frame.end_ns):
                faults.append((fault, 1 << node))
                everyone ^= 1 << node
        if not faults:
            return heard, losses
        return heard & everyone, [
            (why, nodes & everyone) for why, nodes in losses if nodes & everyone
        ] + faults


def _by_delay(links: Iterable[LinkErrorModel]) -> list[tuple[int, int]] | None:
    nodes: defaultdict[int, int] = defaultdict(int)
    for link in links:
        if not link.certain:
            return None
        nodes[link.delay_ns] |= 1 << link.receiver
    return list(nodes.items())


def _named(others: list[Transmission]) -> Culprits:
    footprints = (other.footprint for other in others)
    return (
        [other.frame for other in others if other.frame is not None],
        [(each.radio.node, each.peer.node) for each in footprints if each.peer],
    )
