"""One service at one node: the source that feeds its queue, and the branches by which packets leave it."""

from collections.abc import Callable, Iterable
from math import ceil, inf
from typing import Protocol

import simpy

from emulator.kernel.clock import Clock
from emulator.traffic.ledger import Ledger
from emulator.traffic.packets import Fifo, Run, Train
from emulator.traffic.policy import Policy

#: Packets fall due this much early, so that rounding never decides about one that is due at a whole ns.
EARLY_NS = 0.001
#: Packets are sized for their source's rate. Those that are this many times larger than new ones date from a
#: much higher rate, and would block a full queue for many seconds, so they are dropped first.
OUTSIZE = 4
#: So many packets may wait for good.
STANDING_PACKETS, ANY_BITS = 8, 1e30


class Outlet(Protocol):
    """A port that must be told when a branch has packets."""

    def offer(self, branch: "RouteBranch") -> None: ...


class ServiceQueue(Fifo):
    """A packet that finds it full is dropped.

    A queue of no fixed size also sheds a backlog that never clears, as CoDel does. Otherwise what piled up
    before the rates had their cells would add to every later latency, and be counted as delivered long after.
    """

    def __init__(self, node: int, ledger: Ledger, policy: Policy) -> None:
        super().__init__()
        self.node, self.ledger, self.policy = node, ledger, policy
        #: The rate that it is sized for.
        self.mbps = 0.0
        self.source: PacketSource | None = None
        #: By next hop.
        self.branches: dict[int, RouteBranch] = {}
        self.outlets: list[tuple[Outlet, RouteBranch]] = []
        #: The fewest packets that a branch has lately left waiting, and how many more must leave.
        self._standing, self._to_serve = 0, 0

    def add(self, first: int, count: int, train: Train, tries: int = 0) -> None:
        if self.length + count > self.policy.fewest_packets:
            most = self.policy.queue_packets(self.mbps, train.bits)
            while self.length + count > most and self.runs and self.runs[0][2].bits > OUTSIZE * train.bits:
                self.ledger.drop(self.node, [self.pop()], "queue")
            if count > (room := max(0, most - self.length)):
                self.ledger.drop(self.node, [(first + room, count - room, train, tries)], "queue")
                count = room
        if count:
            self.append(first, count, train, tries)

    def served(self, count: int, packet_bits: int, waiting: int) -> None:
        """A branch has taken so many packets, and left so many of its own. Each queueful, that is judged."""
        if waiting < self._standing:
            self._standing = waiting
        self._to_serve -= count
        if self._to_serve < 0:
            if self._standing > STANDING_PACKETS and self.policy.most_packets == inf:
                self.ledger.drop(
                    self.node, self.take(ANY_BITS, self._standing - STANDING_PACKETS)[0], "queue"
                )
            self._standing, self._to_serve = self.length, self.policy.queue_packets(self.mbps, packet_bits)

    def put_back(self, runs: Iterable[Run]) -> None:
        """Put packets at the head again, which may push others out at the tail."""
        self.fill()
        for run in (*runs, *self.clear()):
            self.add(*run)

    def fill(self) -> None:
        """Take in what the source has emitted by now."""
        if self.source:
            self.source.emit()

    def announce(self) -> None:
        for outlet, branch in self.outlets:
            outlet.offer(branch)


class RouteBranch:
    """A queue's way to one next hop. `onward` is the service's queue there, or None at its destination."""

    def __init__(self, queue: ServiceQueue, to: int, onward: ServiceQueue | None) -> None:
        self.queue, self.to, self.onward = queue, to, onward
        #: Its share of the service, and at a fork the number of the waiting packets that are due to it.
        self.share, self.due = 1.0, 0.0
        #: For fair queueing at its port: its weight, and the virtual time at which its last load finished.
        self.weight, self.finish = 1.0, 0.0
        #: The bits of its next packet that earlier bursts have already carried.
        self.sent_bits = 0.0

    def ready(self) -> int:
        """How many packets it may take now.

        At a fork, new packets fall due to the branches by their shares. Whatever fills the queue beyond half
        may leave by any branch, so that a branch that is stuck does not hold up the others.
        """
        queue = self.queue
        if queue.source:
            queue.source.emit()
        length = new = queue.length
        if self.share == 1 or not length:
            return length
        for branch in queue.branches.values():
            new -= branch.due  # type: ignore[assignment]
        for branch in queue.branches.values():
            branch.due += branch.share * new
        most = ceil(self.due) if self.due > 0 else 0
        if 2 * (length - most) > queue.policy.fewest_packets:
            most = max(most, length - queue.policy.queue_packets(queue.mbps, queue.runs[0][2].bits) // 2)
        return most if most < length else length

    def take(self, bits: float, most: int) -> tuple[list[Run], float, bool]:
        """As `Fifo.take`, and whether any of `most` are left for want of room."""
        queue = self.queue
        before = queue.length
        runs, left = queue.take(bits, most)
        if count := before - queue.length:
            queue.served(count, runs[-1][2].bits, most - count)
        if self.share != 1:
            self.due = max(-1.0, self.due - count)
        return runs, left, count < most

    def hand_over(self, runs: list[Run], channel: int | None, at_ns: float) -> None:
        """These packets have reached the next hop."""
        ledger, onward = self.queue.ledger, self.onward
        if ledger.tracer:
            for run in runs:
                ledger.trace(self.queue.node, run, "forward", self.to, channel)
        if onward is None:
            ledger.deliver(runs, at_ns)
            return
        for first, count, train, _ in runs:
            onward.add(first, count, train)
        if onward.outlets:
            onward.announce()


class PacketSource:
    """Emits evenly spaced packets.

    To save events, they are made only when the queue is looked at, which has the same outcome. `phase` draws
    the share of a gap that passes before the first packet.
    """

    def __init__(self, queue: ServiceQueue, number: int, clock: Clock, phase: Callable[[], float]) -> None:
        self.mbps = 0.0
        self.train: Train | None = None
        self.changed_ns = 0
        self._queue, self._number, self._clock, self._phase = queue, number, clock, phase
        #: The next packet, and when it is due.
        self._next, self._due_ns = 0, inf
        self._awaited: Train | None = None

    def set_rate(self, mbps: float, packet_bits: int) -> None:
        """A change of rate keeps the phase, so that frequent changes neither add packets nor lose any."""
        old, now = self.train, self._clock.ns
        if mbps == self.mbps and (not old or old.bits == packet_bits):
            return
        self.emit()
        self.mbps, self.changed_ns = mbps, now
        if not mbps:
            self.train, self._due_ns = None, inf
            return
        gap_ns = packet_bits * 1000 / mbps
        phase = (self._due_ns - now) / old.gap_ns if old else self._phase()
        start_ns = now + round(phase * gap_ns)
        self._due_ns = start_ns - EARLY_NS
        self.train = Train(self._next, start_ns, gap_ns, packet_bits, self._number)
        if self._queue.ledger.tracer:
            self._clock.after(start_ns - now, self._emit_on_time, self.train)

    def emit(self) -> None:
        now, train = self._clock.ns, self.train
        if now < self._due_ns or not train:
            return
        first, queue = self._next, self._queue
        count, ledger = int((now - self._due_ns) / train.gap_ns) + 1, queue.ledger
        self._next = first + count
        self._due_ns = train.start_ns + (self._next - train.first) * train.gap_ns - EARLY_NS
        ledger.emitted += count
        ledger.emitted_bits += count * train.bits
        if ledger.tracer:
            ledger.trace(queue.node, (first, count, train, 0), "emit")
        queue.add(first, count, train)

    def await_packet(self, linger_ns: float) -> None:
        """Tell the queue's outlets of the next packet, after waiting for more as far as the queue allows."""
        if (train := self.train) and train is not self._awaited:
            self._awaited = train
            linger_ns = min(linger_ns, (self._queue.policy.fewest_packets - 1) * train.gap_ns)
            self._clock.after(ceil(max(1, linger_ns, self._due_ns - self._clock.ns)), self._on_packet, train)

    def _on_packet(self, timer: simpy.Event) -> None:
        if timer._value is self._awaited:
            self._awaited = None
            self._queue.announce()

    def _emit_on_time(self, timer: simpy.Event) -> None:
        """A trace shows each packet at the time of its emission."""
        if timer._value is self.train:
            self.emit()
            self._clock.after(ceil(max(1, self._due_ns - self._clock.ns)), self._emit_on_time, self.train)
