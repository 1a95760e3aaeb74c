"""`medium.access = "tdma"`: a node sends control frames only in its own control slots.

Control slots go round in the turns of `control_turns`. A node sends as many queued frames as fit
into its slot, and a message too long for one slot is fragmented to fit.
"""

from bisect import bisect_left, bisect_right
from typing import TYPE_CHECKING

import simpy

from emulator.medium.access import Access
from emulator.medium.air import Air
from emulator.medium.frames import HEADER_BYTES, MAX_BODY_BYTES
from protocols import slots
from protocols.radio import airtime_ns
from protocols.slots.control import control_turns

if TYPE_CHECKING:
    from emulator.medium.medium import Medium


class TdmaAccess(Access):
    def __init__(self, medium: "Medium") -> None:
        super().__init__(medium)
        self._frame = frame = slots.Superframe.of(medium.scenario)
        self._air = Air(medium.topology)
        turns = control_turns(medium.topology)
        self._cycle = len(turns)
        self._turns: list[list[int]] = [[] for _ in medium.queues]
        for turn, nodes in enumerate(turns):
            for node in nodes:
                self._turns[node].append(turn)
        self.turn_ns = frame.start_ns(frame.control_slot(self._cycle) + 1)
        self._lead_ns = frame.guard_ns // 2 + frame.switch_ns
        self._open_ns = frame.start_ns(1) - frame.guard_ns - frame.switch_ns
        mbps = medium.scenario.medium.control_mbps
        sizes = range(HEADER_BYTES + MAX_BODY_BYTES + 1)
        #: The largest frame that fits into a slot.
        self.slot_bytes = bisect_right(sizes, self._open_ns, key=lambda size: airtime_ns(size, mbps)) - 1
        self.max_body_bytes = self.slot_bytes - HEADER_BYTES
        #: The nodes that are sending, or have a timer set for their next slot.
        self._engaged: set[int] = set()

    def request(self, node: int) -> None:
        if node not in self._engaged:
            self._serve(node)

    def _serve(self, node: int) -> None:
        queue, now = self.medium.queues[node], self.clock.ns
        if not queue:
            self._engaged.discard(node)
            return
        self._engaged.add(node)
        opens_ns = self._next_opening(node, now + queue[0].airtime_ns)
        if opens_ns > now:
            self.clock.after(opens_ns - now, self._on_turn, node)
        else:
            frame = self.medium.transmit(node)
            self._air.occupy(node, now, now + frame.airtime_ns)
            self.clock.after(frame.airtime_ns, self._on_end, frame)

    def _next_opening(self, node: int, until_ns: int) -> int:
        """When the first of the node's slots that is still open at `until_ns` opens."""
        frame, own = self._frame, self._turns[node]
        earliest = frame.next_slot(max(0, until_ns - self._open_ns - self._lead_ns))
        cycles, turn = divmod(frame.next_control(earliest), self._cycle)
        later, place = divmod(bisect_left(own, turn), len(own))
        return frame.start_ns(frame.control_slot((cycles + later) * self._cycle + own[place])) + self._lead_ns

    def _on_turn(self, timer: simpy.Event) -> None:
        self._serve(timer._value)

    def _on_end(self, timer: simpy.Event) -> None:
        frame = timer._value
        self.medium.land(frame, 0, self._air.spoiled(frame.sender, self.clock.ns - frame.airtime_ns))
        self._serve(frame.sender)
