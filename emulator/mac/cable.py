"""One direction of a cable or of an uplink. It uses no radio and meets no other frame."""

from collections.abc import Callable
from math import ceil

import simpy

from emulator.mac.data import Sender
from emulator.mac.framing import Framing
from emulator.mac.queue import Host, Message, Queue
from emulator.phy.medium import Medium
from protocols.radio import HEADER_BYTES
from scenarios.graph.topology import Pair

#: Ethernet's header and checksum, and its longest body.
ETHERNET_BYTES = 18
ETHERNET_BODY_BYTES = 1500


class Cable:
    """Carries control frames, and as a `DataLine` also data, at its present rate. Nothing is acknowledged.

    Control frames never wait for data. If the cable is `shared`, data is delayed by the time that they take.
    """

    def __init__(
        self, far_end: int, mbps: Callable[[], float], medium: Medium, framing: Framing, shared: bool
    ) -> None:
        self.queue = Queue()
        self._far_end, self._mbps, self._medium, self._framing = far_end, mbps, medium, framing
        self._sending, self._shared = False, shared
        #: The data that is being sent, and when all that has been begun will have passed.
        self._load: tuple[Sender, Pair, int] | None = None
        self._free_ns = 0

    def enqueue(self, message: Message) -> None:
        self.queue.append(message)
        if not self._sending:
            self._send_next()

    def withdraw(self, host: Host) -> None:
        self.queue.withdraw(host)

    def send_data(self, sender: Sender, link: Pair, bits: int, mbps: float) -> None:
        clock = self._medium.clock
        self._load = sender, link, clock.ns
        self._occupy(ceil(bits * 1000 / mbps))
        clock.after(self._free_ns - clock.ns, self._on_data_end, self._load)

    def withdraw_data(self) -> None:
        self._load = None

    def _occupy(self, duration_ns: int) -> None:
        self._free_ns = max(self._free_ns, self._medium.clock.ns) + duration_ns

    def _on_data_end(self, timer: simpy.Event) -> None:
        if not self._load or timer._value is not self._load:
            return
        (sender, link, start_ns), clock, faults = self._load, self._medium.clock, self._medium.faults
        if clock.ns < self._free_ns:
            clock.after(self._free_ns - clock.ns, self._on_data_end, self._load)
            return
        cause = faults.spoil(*link, start_ns, clock.ns) if faults.over_ns > start_ns else None
        sender.missed(cause) if cause else sender.decoded()
        sender.concluded(1, False)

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
        if self._shared:
            self._occupy(frame.duration_ns)
        self._medium.transmit(frame)
        self._medium.land_unicast(frame, self._far_end)
        self._medium.clock.after(frame.duration_ns, self._send_next)
