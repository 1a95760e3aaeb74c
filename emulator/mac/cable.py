"""One direction of a cable. It uses no radio and meets no other frame."""

from collections.abc import Callable
from math import ceil

import simpy

from emulator.mac.framing import Framing
from emulator.mac.queue import Host, Message, Queue
from emulator.phy.medium import Medium
from protocols.radio import HEADER_BYTES

#: Ethernet's header and checksum, and its longest body.
ETHERNET_BYTES = 18
ETHERNET_BODY_BYTES = 1500


class Cable:
    """Frames go one after another at the cable's present rate. None is acknowledged."""

    def __init__(self, far_end: int, mbps: Callable[[], float], medium: Medium, framing: Framing) -> None:
        self.queue = Queue()
        self._far_end, self._mbps, self._medium, self._framing = far_end, mbps, medium, framing
        self._sending = False

    def enqueue(self, message: Message) -> None:
        self.queue.append(message)
        if not self._sending:
            self._send_next()

    def withdraw(self, host: Host) -> None:
        self.queue.withdraw(host)

    def _send_next(self, _: simpy.Event | None = None) -> None:
        self._sending = bool(self.queue)
        if not self.queue:
            return
        message = self.queue[0]
        assert type(message) is Message
        if message.size <= ETHERNET_BODY_BYTES:
            frame, message.sent = self._framing.whole(None, message), message.size
        else:
            frame = self._framing.fragment(None, message, ETHERNET_BODY_BYTES)
            message.sent = message.reach
        if message.sent == message.size:
            self.queue.popleft()
        frame.to, frame.size, frame.mbps = (
            self._far_end,
            frame.size - HEADER_BYTES + ETHERNET_BYTES,
            self._mbps(),
        )
        frame.duration_ns = ceil(8000 * frame.size / frame.mbps)
        self._medium.transmit(frame)
        self._medium.land_unicast(frame, self._far_end)
        self._medium.clock.after(frame.duration_ns, self._send_next)
