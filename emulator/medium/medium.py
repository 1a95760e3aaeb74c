"""The one way from node to node: a frame is queued, waits for the air, and lands at radio neighbours."""

from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import simpy

from emulator.engine.clock import Clock
from emulator.engine.fingerprint import Fingerprint
from emulator.medium.access import Access, IdealAccess
from emulator.medium.account import Account
from emulator.medium.frames import Frame, Reassembly, framing
from emulator.medium.paths import paths_of
from protocols.agent import Send
from scenarios import Scenario
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import pair
from traces.events import LossReason

if TYPE_CHECKING:
    from emulator.engine.station import Station
    from emulator.engine.tracer import Tracer

#: (receiver, why it is lost or None, whether it is a duplicate)
Arrival = tuple[int, LossReason | None, bool]


class Medium:
    def __init__(
        self,
        clock: Clock,
        scenario: Scenario,
        timeline: Timeline,
        seed: int,
        tracer: "Tracer | None" = None,
        access: Callable[["Medium"], Access] = IdealAccess,
    ) -> None:
        self.clock = clock
        self.scenario = scenario
        self.topology = timeline.listed.topology
        self.seed = seed
        self.tracer = tracer
        self.account = Account(self.topology.ids)
        self.fingerprint = Fingerprint()
        #: For each node, the frames that wait for the air.
        self.queues: list[deque[Frame]] = [deque() for _ in self.topology.ids]
        self.frames_sent = 0
        #: Transmissions and arrivals that have yet to end.
        self.in_flight = 0
        self.last_sent_ns = self.last_delivery_ns = 0
        self._down, self._cut = timeline.down, timeline.cut
        self._mbps = scenario.medium.control_mbps
        self._random_loss: LossReason = "random" if scenario.medium.burst_frames is None else "burst"
        self._paths = paths_of(scenario, self.topology, seed)
        self._certain = [self._certain_arrivals(node) for node in range(len(self._paths))]
        self._stations: defaultdict[str, dict[int, Station]] = defaultdict(dict)
        self._reassembly: defaultdict[tuple[int, int], Reassembly] = defaultdict(Reassembly)
        self.access = access(self)

    @property
    def longest_delay_ns(self) -> int:
        return max((path.delay_ns for paths in self._paths for path in paths), default=0)

    def attach(self, station: "Station") -> None:
        self._stations[station.port][station.node] = station

    def detach(self, station: "Station") -> None:
        """Take a station off the air, and drop the frames that it has queued."""
        self._stations[station.port].pop(station.node, None)
        self._keep(station.node, lambda frame: frame.port != station.port)

    def send(self, station: "Station", send: Send) -> None:
        node, port, cause = station.node, station.port, station.cause
        queue = self.queues[node]
        if queue and send.key is not None and not self._make_way(node, port, send):
            return
        if send.repeat and self.tracer:
            cause = self.tracer.repeat(station, send)
        for size, airtime, piece, pieces in framing(
            len(send.message), self._mbps, self.access.max_body_bytes
        ):
            queue.append(Frame(node, port, send, size, airtime, piece, pieces, cause))
        self.access.request(node)

    def transmit(self, node: int) -> Frame:
        """For the access method: the head of the node's queue goes on the air now. `land` must follow."""
        frame = self.queues[node].popleft()
        frame.number = self.frames_sent
        self.frames_sent += 1
        self.in_flight += 1
        tally = self.account.tallies[node][frame.send.kind]
        tally.frames += 1
        tally.bytes += frame.size
        tally.airtime_ns += frame.airtime_ns
        tally.retransmissions += frame.send.repeat
        self.last_sent_ns = now = self.clock.ns
        self.fingerprint.pending += (now, node, frame.size)
        if not frame.number % 1024:
            self.fingerprint.flush()
        if self.tracer:
            frame.event = self.tracer.send(frame)
        return frame

    def land(self, frame: Frame, ends_in_ns: int, spoiled: Mapping[int, LossReason] | None = None) -> None:
        """For the access method: the frame's last bit leaves then, and is garbled at the `spoiled` nodes."""
        certain = self._certain[frame.sender]
        arrivals = certain if certain and not spoiled else self._drawn_arrivals(frame, spoiled or {})
        self.in_flight += len(arrivals) - 1
        for delay, group in arrivals.items():
            self.clock.after(ends_in_ns + delay, self._arrive, (frame, group))

    def _certain_arrivals(self, node: int) -> dict[int, list[Arrival]] | None:
        """The arrivals by delay, where chance has no part in them."""
        arrivals: dict[int, list[Arrival]] = {}
        for path in self._paths[node]:
            if not path.certain:
                return None
            arrivals.setdefault(path.delay_ns, []).append((path.receiver, None, False))
        return arrivals

    def _drawn_arrivals(self, frame: Frame, spoiled: Mapping[int, LossReason]) -> dict[int, list[Arrival]]:
        arrivals: dict[int, list[Arrival]] = {}
        for path in self._paths[frame.sender]:
            lost, delay, copy = path.fate()
            reason = spoiled.get(path.receiver) or (self._random_loss if lost else None)
            arrivals.setdefault(delay, []).append((path.receiver, reason, False))
            if copy is not None and reason is None:
                arrivals.setdefault(delay + frame.airtime_ns + copy, []).append((path.receiver, None, True))
        return arrivals

    def _arrive(self, timer: simpy.Event) -> None:
        frame, group = timer._value
        sender, tracer, now = frame.sender, self.tracer, self.clock.ns
        if self._down or self._cut:
            group = [(node, self._fault(sender, node) or reason, copy) for node, reason, copy in group]
        self.in_flight -= 1
        self.fingerprint.pending += (now, frame.number, group[0][0], len(group))
        stations, heard, lost = self._stations[frame.port], (now, sender, frame.send.message), 0
        tally = self.account.tallies[sender][frame.send.kind]
        for receiver, reason, duplicate in group:
            if reason:
                lost += 1
                tally.lost += 1
                self.fingerprint.pending.append(~receiver)
                if tracer:
                    tracer.loss(frame, receiver, reason)
                continue
            tally.deliveries += 1
            cause = tracer.receive(frame, receiver, duplicate) if tracer else None
            station = stations.get(receiver)
            if station and (frame.pieces == 1 or self._reassembly[sender, receiver].completes(frame)):
                station.cause = cause
                station.bell.ring_one((station.receive, heard))
        if lost < len(group):
            self.last_delivery_ns = now

    def _fault(self, sender: int, receiver: int) -> LossReason | None:
        return "down" if receiver in self._down else "cut" if pair(sender, receiver) in self._cut else None

    def _make_way(self, node: int, port: str, send: Send) -> bool:
        """Withdraw the waiting message that `send` replaces. False if that is the very same message."""
        waiting = (f.send for f in self.queues[node] if f.piece == 0 and f.port == port)
        stale = next((other for other in waiting if other.key == send.key), None)
        if stale is not None and stale.message is not send.message:
            self._keep(node, lambda frame: frame.send is not stale)
        return stale is None or stale.message is not send.message

    def _keep(self, node: int, wanted: Callable[[Frame], bool]) -> None:
        queue = self.queues[node]
        kept = [frame for frame in queue if wanted(frame)]
        queue.clear()
        queue.extend(kept)
