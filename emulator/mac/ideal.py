"""`medium.access = "ideal"`: frames take their airtime and queue at their radio, but disturb nothing."""

import simpy

from emulator.kernel.clock import NEVER
from emulator.mac.access import Access, answer_ns
from emulator.mac.queue import Message
from emulator.phy.frames import Frame
from protocols.radio import MAX_BODY_BYTES
from protocols.slots.control import Windows


class IdealAccess(Access):
    shared = False
    _free_ns = 0

    def keep_to(self, windows: Windows | None) -> None:
        """Control frames and data never meet."""

    def enqueue(self, message: Message) -> None:
        if self._engaged or message.size > MAX_BODY_BYTES or message.send.to is not None:
            super().enqueue(message)
        elif self._free_ns <= self._clock.ns:
            self._broadcast(self._framing.whole(self.radio, message))
        else:
            self.queue.append(message)
            self._wait()

    def _request(self) -> None:
        if self._free_ns <= self._clock.ns and type(self.queue[0]) is Message:
            self._serve()
        else:
            self._wait()

    def _wait(self) -> None:
        self._engaged = bool(self.queue)
        if self._engaged:
            self._clock.after(max(0, self._free_ns - self._clock.ns), self._serve)

    def _serve(self, _: simpy.Event | None = None) -> None:
        self._engaged = True
        frame = self._next_frame(self._clock.ns, NEVER)
        if frame and frame.to is not None:
            self._send(frame)
            return
        if frame:
            self._broadcast(frame)
        self._wait()

    def _broadcast(self, frame: Frame) -> None:
        self._medium.transmit(frame)
        self._free_ns = frame.end_ns
        self._medium.land(frame)

    def _done(self, frame: Frame, retry: bool) -> None:
        self._free_ns = frame.end_ns + answer_ns(int(frame.mbps))
        self._wait()
