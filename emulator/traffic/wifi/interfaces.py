"""A node's ways out: radios, cables and uplinks. Each serves the queues of its services in turn."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import Protocol

import simpy

from emulator.kernel.clock import Clock
from emulator.traffic.plane.packets import DropCause, Queue, Run
from emulator.traffic.wifi.air import DataDcf

#: A wire takes as many packets of a service at once as pass in this time, which saves events on a fast one.
BATCH_NS = 100_000


@dataclass(slots=True, eq=False)
class Flow:
    """One service on one hop of its route."""

    service: str
    sender: int
    receiver: int
    #: None on a wire.
    channel: int | None
    interface: "Interface"
    queue: Queue
    #: The hop's present rate.
    mbps: float = 0.0
    #: Whether it is waiting for its turn at the interface.
    listed: bool = False


class Forwarder(Protocol):
    def take(self, flow: Flow, bits: float) -> list[Run]: ...

    def hand_over(self, flow: Flow, runs: list[Run]) -> None: ...

    def drop(self, flow: Flow, runs: list[Run], cause: DropCause) -> None: ...

    def answered(self, flow: Flow, tries: int, acknowledged: bool) -> None: ...


class Interface(ABC):
    def __init__(self, forwarder: Forwarder) -> None:
        #: The flow that is being served, and its packets that have left the queue and not yet arrived.
        self.flow: Flow | None = None
        self.runs: list[Run] = []
        self._forwarder = forwarder
        self._turns: deque[Flow] = deque()

    def offer(self, flow: Flow) -> None:
        """The flow may have packets."""
        if not flow.listed:
            flow.listed = True
            self._turns.append(flow)
            if self.flow is None:
                self._next()

    def withdraw(self, flow: Flow) -> None:
        if flow.listed:
            flow.listed = False
            self._turns.remove(flow)

    def abort(self, cause: DropCause) -> None:
        """Give up what is being sent. No flow may be waiting."""
        if self.flow and self.runs:
            self._forwarder.drop(self.flow, self.runs, cause)
        self.flow, self.runs = None, []

    @abstractmethod
    def _send(self, flow: Flow) -> None:
        """Take packets from the flow, and call `_next` when they are done with."""

    def _next(self) -> None:
        """A flow whose hop has no capacity loses its place, until it is offered again."""
        self.flow, self.runs, turns = None, [], self._turns
        while turns and self.flow is None:
            flow = turns.popleft()
            if flow.queue.length and flow.mbps:
                self.flow = flow
                self._send(flow)
            flow.listed = bool(flow.queue.length and flow.mbps)
            if flow.listed:
                turns.append(flow)


class RadioInterface(Interface):
    def __init__(self, forwarder: Forwarder, dcf: DataDcf) -> None:
        super().__init__(forwarder)
        self._dcf = dcf
        self._last_miss: DropCause = "collision"

    def abort(self, cause: DropCause) -> None:
        super().abort(cause)
        self._dcf.withdraw_packet()

    def decoded(self) -> None:
        """The receiver passes on the first copy only."""
        if self.flow and (runs := self.runs):
            self.runs = []
            self._forwarder.hand_over(self.flow, runs)

    def missed(self, cause: DropCause) -> None:
        self._last_miss = cause

    def concluded(self, tries: int, acknowledged: bool) -> None:
        assert self.flow
        self._forwarder.answered(self.flow, tries, acknowledged)
        if self.runs:
            self._forwarder.drop(self.flow, self.runs, self._last_miss)
        self._next()

    def _send(self, flow: Flow) -> None:
        self.runs = self._forwarder.take(flow, 0)
        self._dcf.send_packet(self, flow.receiver, self.runs[0][2].bits // 8, flow.mbps)


class Wire(Interface):
    """One direction of a cable or of an uplink. `fault` is `Faults.spoil`."""

    def __init__(
        self, forwarder: Forwarder, clock: Clock, fault: Callable[[int, int, int, int], DropCause | None]
    ) -> None:
        super().__init__(forwarder)
        self._clock, self._fault = clock, fault

    def _send(self, flow: Flow) -> None:
        self.runs = runs = self._forwarder.take(flow, flow.mbps * BATCH_NS / 1000)
        lasts_ns = ceil(sum(count * stream.bits for _, count, stream, _ in runs) * 1000 / flow.mbps)
        self._clock.after(lasts_ns, self._on_end, (flow, runs, self._clock.ns))

    def _on_end(self, timer: simpy.Event) -> None:
        flow, runs, start_ns = timer._value
        if runs is self.runs:
            if cause := self._fault(flow.sender, flow.receiver, start_ns, self._clock.ns):
                self._forwarder.drop(flow, runs, cause)
            else:
                self._forwarder.hand_over(flow, runs)
            self._next()
