"""`medium.access = "tdma"`: a radio sends in its own turns, as many frames as fit."""

import simpy

from emulator.mac.access import Access, answer_ns
from emulator.mac.framing import Framing
from emulator.mac.gate import Gate
from emulator.phy.frames import Frame
from emulator.phy.medium import Medium
from emulator.phy.radio import Radio
from protocols.radio import HEADER_BYTES, LEAST_BODY_BYTES, airtime_ns
from protocols.slots.control import SlotSet, Windows
from protocols.slots.superframe import Superframe


class TdmaAccess(Access):
    def __init__(
        self, radio: Radio, medium: Medium, framing: Framing, mbps: int, frame: Superframe, turns: SlotSet
    ) -> None:
        super().__init__(radio, medium, framing, mbps)
        self._usual_ns = frame.start_ns(1) - frame.guard_ns - frame.switch_ns
        self._frame, self._turns = frame, turns
        self._shortest_ns = airtime_ns(HEADER_BYTES + LEAST_BODY_BYTES, mbps)
        self._gate = Gate(frame, turns)
        self._free_ns = self._closes_ns = 0
        #: When it will next send, while it waits for a turn.
        self._due_ns: int | None = None

    def keep_to(self, windows: Windows | None) -> None:
        self._gate = Gate(self._frame, self._turns & windows.on(self.channel) if windows else self._turns)
        self._unicast_gate = Gate(self._frame, self._turns & windows.control) if windows else None
        if self._due_ns is not None:
            self._request()

    def _request(self) -> None:
        self._wait(max(self._clock.ns, self._free_ns))

    def _wait(self, earliest_ns: int) -> None:
        self._engaged = True
        opens_ns, self._closes_ns = self._gate.window(earliest_ns + self._shortest_ns - 1)
        self._due_ns = max(opens_ns, earliest_ns)
        self._clock.after(self._due_ns - self._clock.ns, self._on_turn)

    def _on_turn(self, _: simpy.Event) -> None:
        now = self._clock.ns
        if now != self._due_ns:  # The windows have changed since.
            return
        self._due_ns = None
        if frame := self._next_frame(now, self._closes_ns):
            self._send(frame)
        elif self.queue:
            self._wait(self._retry_ns)
        else:
            self._engaged = False

    def _done(self, frame: Frame, retry: bool) -> None:
        self._engaged = False
        if frame.to is not None:
            self._free_ns = frame.end_ns + answer_ns(int(frame.mbps))
        if self.queue:
            self._request()
