"""`medium.access = "csma"`: 802.11's contention for broadcasts, which the MAC never acknowledges.

A node waits until it has sensed the air idle for DIFS and then counts down a random backoff, which
freezes while the air is busy. It senses the senders whose interference reaches it; others are hidden.
"""

from typing import TYPE_CHECKING

import simpy

from emulator.engine.streams import stream
from emulator.medium.access import Access
from emulator.medium.air import Air

if TYPE_CHECKING:
    from emulator.medium.medium import Medium

SLOT_NS = 9_000
DIFS_NS = 28_000
#: Backoffs run from 0 to 15 slots. With no acknowledgements the window never grows.
WINDOW = 16


class CsmaAccess(Access):
    def __init__(self, medium: "Medium") -> None:
        super().__init__(medium)
        self._air = Air(medium.topology)
        self._random = [stream(medium.seed, "backoff", name) for name in medium.topology.ids]
        #: For each contending node: when its countdown starts or resumes, and the slots left.
        self._countdown: dict[int, tuple[int, int]] = {}
        self._sending: set[int] = set()

    def request(self, node: int) -> None:
        if node in self._countdown or node in self._sending or not self.medium.queues[node]:
            return
        idle = max(self.clock.ns, self._air.busy_until[node])
        self._countdown[node] = (idle + DIFS_NS, int(self._random[node].random() * WINDOW))
        self.clock.after(self._due(node) - self.clock.ns, self._on_due, node)

    def _due(self, node: int) -> int:
        start, slots = self._countdown[node]
        return start + slots * SLOT_NS

    def _on_due(self, timer: simpy.Event) -> None:
        node: int = timer._value
        now = self.clock.ns
        if self._due(node) > now:  # It was frozen meanwhile.
            self.clock.after(self._due(node) - now, self._on_due, node)
            return
        del self._countdown[node]
        if not self.medium.queues[node]:
            return
        frame = self.medium.transmit(node)
        self._sending.add(node)
        self._air.occupy(node, now, now + frame.airtime_ns)
        for other in self._air.felt_at[node]:
            # Sensing takes a slot, so a node that is due sooner sends too.
            if other in self._countdown and self._due(other) - now >= SLOT_NS:
                self._freeze(other, now)
        self.clock.after(frame.airtime_ns, self._on_end, frame)

    def _freeze(self, node: int, now: int) -> None:
        start, slots = self._countdown[node]
        counted = max(0, now - start) // SLOT_NS
        self._countdown[node] = (self._air.busy_until[node] + DIFS_NS, slots - counted)

    def _on_end(self, timer: simpy.Event) -> None:
        frame = timer._value
        self._sending.remove(frame.sender)
        self.medium.land(frame, 0, self._air.spoiled(frame.sender, self.clock.ns - frame.airtime_ns))
        self.request(frame.sender)
