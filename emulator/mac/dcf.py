"""`medium.access = "csma"`: 802.11's distributed coordination function, without RTS/CTS.

A radio waits until the air has been idle for DIFS, and then counts down its backoff. The count freezes
while the air is busy, and outside the node's control windows.
"""

from collections.abc import Iterable
from random import Random

import simpy

from emulator.kernel.clock import NEVER, Clock
from emulator.mac.access import Access, answer_ns
from emulator.mac.framing import ACK, Framing
from emulator.mac.gate import Gate
from emulator.mac.queue import Message
from emulator.phy.frames import Frame
from emulator.phy.medium import Medium
from emulator.phy.radio import Radio, nodes_in
from protocols import radio as ieee
from protocols.slots.control import Windows
from protocols.slots.superframe import Superframe

CW_MIN, CW_MAX = 15, 1023


class Contention:
    """The radios on one channel. They share one timer, which is set for the first that is due."""

    def __init__(self, clock: Clock, nodes: int, slot_ns: int) -> None:
        self.slot_ns, self.difs_ns = slot_ns, ieee.difs_ns(slot_ns)
        #: By node.
        self.radios: list[Dcf | None] = [None] * nodes
        #: When each of those that wait for the air will send, in the order in which they began to wait.
        self._due: dict[int, int] = {}
        self._clock, self._timer_ns = clock, NEVER
        self._detection_ns = min(ieee.DETECTION_NS, slot_ns)

    def defer(self, nodes: Iterable[int], until_ns: int) -> None:
        """These nodes find the air busy. One that is due before it can notice that sends all the same."""
        now, slot_ns, due, radios = self._clock.ns, self.slot_ns, self._due, self.radios
        idle_ns, noticed_ns = until_ns + self.difs_ns, now + self._detection_ns
        for node in nodes:
            dcf = radios[node]
            if dcf is None or dcf.idle_ns >= idle_ns:
                continue
            dcf.idle_ns = idle_ns
            counts_ns = dcf.counts_ns
            if counts_ns >= idle_ns:
                continue
            dcf.counts_ns = idle_ns
            if counts_ns < now and dcf.backoff:
                left = dcf.backoff - (now - counts_ns) // slot_ns
                dcf.backoff = left if left > 0 else 0
            if node in due and noticed_ns <= due[node]:
                due_ns = idle_ns + dcf.backoff * slot_ns
                due[node] = due_ns if due_ns <= dcf.last_ns else dcf.plan()

    def waiting(self, node: int) -> bool:
        return node in self._due

    def wake(self, node: int, due_ns: int) -> None:
        self._due[node] = due_ns
        if due_ns < self._timer_ns:
            self._timer_ns = due_ns
            self._clock.after(due_ns - self._clock.ns, self._on_timer)

    def _on_timer(self, _: simpy.Event) -> None:
        now, due = self._clock.ns, self._due
        if now != self._timer_ns:  # An earlier one has replaced it.
            return
        while True:
            first_ns = NEVER
            for node, due_ns in due.items():
                if due_ns < first_ns:
                    first_ns, first = due_ns, node
            if first_ns != now:
                break
            del due[first]
            self.radios[first].on_due(now)  # type: ignore[union-attr]
        self._timer_ns = first_ns
        if first_ns < NEVER:
            self._clock.after(first_ns - now, self._on_timer)


class Dcf(Access):
    def __init__(
        self,
        radio: Radio,
        medium: Medium,
        framing: Framing,
        mbps: int,
        frame: Superframe,
        contention: Contention,
        random: Random,
    ) -> None:
        super().__init__(radio, medium, framing, mbps)
        contention.radios[radio.node] = self
        self._frame, self._contention, self._random = frame, contention, random.random
        self._slot_ns, self._difs_ns = contention.slot_ns, contention.difs_ns
        self._shortest_ns = ieee.airtime_ns(ieee.HEADER_BYTES + ieee.LEAST_BODY_BYTES, mbps)
        lost_ns = frame.guard_ns + frame.switch_ns + self._difs_ns + (CW_MIN + 1) // 2 * self._slot_ns
        self._usual_ns = max(self._shortest_ns, frame.start_ns(1) - lost_ns)
        #: When the air will have been idle for DIFS or EIFS; and when the count starts, in a window.
        self.idle_ns = self.counts_ns = 0
        #: The slots left to count.
        self.backoff = 0
        #: The last moment of the present window at which a frame can start.
        self.last_ns = -1
        self._gate, self._closes_ns, self._outlasts_window = Gate(frame), 0, False
        self._cw = CW_MIN

    def keep_to(self, windows: Windows | None) -> None:
        now = self._clock.ns
        self._gate = Gate(self._frame, windows.on(self.channel) if windows else None)
        self._unicast_gate = Gate(self._frame, windows.control) if windows else None
        self._count_until(now)
        self.counts_ns, self.last_ns, self._closes_ns = max(now, self.idle_ns), -1, 0
        if self._contention.waiting(self.radio.node):
            self._contend()

    def plan(self) -> int:
        """When the count runs out, or else when the window stops it."""
        if self.counts_ns > self.last_ns:
            self._enter_window()
        due_ns = self.counts_ns + self.backoff * self._slot_ns
        self._outlasts_window = due_ns > self.last_ns
        return self.last_ns if self._outlasts_window else due_ns

    def on_due(self, now: int) -> None:
        if self._outlasts_window:
            self._count_until(now)
            self.counts_ns = max(self.counts_ns, now + 1)
            self._contend()
            return
        self.backoff = 0
        if frame := self._next_frame(now, self._closes_ns):
            self._send(frame)
        elif self.queue:
            self.counts_ns = max(self.counts_ns, self._retry_ns + self._difs_ns)
            self._draw()
            self._contend()
        else:
            self._engaged = False

    def _request(self) -> None:
        """A message that finds the air idle and no backoff pending goes after DIFS.

        A `Contend` always backs off, since neighbours that answer the same frame would all collide.
        """
        now = self._clock.ns
        if not self.backoff or self.counts_ns + self.backoff * self._slot_ns <= now:
            self.backoff, soonest_ns = 0, now + self._difs_ns
            if self.counts_ns < soonest_ns:
                self.counts_ns = soonest_ns
            if self.counts_ns > self.last_ns:
                self._enter_window()
            if self.counts_ns > soonest_ns or type(self.queue[0]) is not Message:
                self._draw()
        elif self.counts_ns < now and now > self.last_ns - self.backoff * self._slot_ns:
            self._count_until(now)
            self.counts_ns = now
        self._engaged = True
        self._contention.wake(self.radio.node, self.plan())

    def _done(self, frame: Frame, retry: bool) -> None:
        self._cw = min(2 * self._cw + 1, CW_MAX) if retry else CW_MIN
        now = self._clock.ns
        if frame.to is not None and now == frame.end_ns:  # No answer will come.
            self._contention.defer((frame.sender,), now + ieee.SIFS_NS + self._slot_ns + ieee.PREAMBLE_NS)
        if self.counts_ns < now + self._difs_ns:
            self.counts_ns = now + self._difs_ns
        self.backoff = int(self._random() * (self._cw + 1))
        if self.queue:
            self._contention.wake(frame.sender, self.plan())
        else:
            self._engaged = False

    def _overheard(self, frame: Frame, failed: int, errors: int) -> None:
        """Those that saw an error wait EIFS, and those that decoded a unicast wait for its answer."""
        if errors:
            self._contention.defer(nodes_in(errors), frame.end_ns + answer_ns(6))
        if frame.to is not None and frame.send is not ACK and frame.transmission:
            footprint = frame.transmission.footprint
            if others := footprint.receivers & footprint.felt & ~(failed | 1 << frame.to):
                self._contention.defer(nodes_in(others), frame.end_ns + answer_ns(int(frame.mbps)))

    def _contend(self) -> None:
        self._contention.wake(self.radio.node, self.plan())

    def _draw(self) -> None:
        self.backoff = int(self._random() * (self._cw + 1))

    def _count_until(self, now: int) -> None:
        self.backoff = max(0, self.backoff - max(0, now - self.counts_ns) // self._slot_ns)

    def _enter_window(self) -> None:
        while self.counts_ns > self.last_ns:
            opens_ns, self._closes_ns = self._gate.window(max(self.counts_ns, self._closes_ns))
            self.counts_ns = max(self.counts_ns, opens_ns + self._difs_ns)
            self.last_ns = self._closes_ns - self._shortest_ns
