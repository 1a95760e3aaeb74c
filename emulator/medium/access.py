"""When a node may send. This file has the interface and `ideal`; `csma` and `tdma` have their own."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import simpy

from emulator.medium.frames import MAX_BODY_BYTES

if TYPE_CHECKING:
    from emulator.medium.medium import Medium


class Access(ABC):
    """Puts queued frames on the air with `Medium.transmit` and `Medium.land`.

    A queue may be empty again by the time of the node's turn, because frames can be withdrawn.
    """

    #: The longest wait for a turn that is planned in advance.
    turn_ns = 0
    #: A longer message is fragmented.
    max_body_bytes = MAX_BODY_BYTES

    def __init__(self, medium: "Medium") -> None:
        self.medium = medium
        self.clock = medium.clock

    @abstractmethod
    def request(self, node: int) -> None:
        """The node has queued something."""


class IdealAccess(Access):
    """Frames take their airtime and queue at their sender, but senders never disturb each other."""

    def __init__(self, medium: "Medium") -> None:
        super().__init__(medium)
        self._free_at = [0] * len(medium.queues)
        self._waiting = [False] * len(medium.queues)

    def request(self, node: int) -> None:
        if self._waiting[node]:
            return
        medium, now = self.medium, self.clock.ns
        queue = medium.queues[node]
        if queue and self._free_at[node] <= now:
            frame = medium.transmit(node)
            self._free_at[node] = now + frame.airtime_ns
            medium.land(frame, frame.airtime_ns)
        if queue:
            self._waiting[node] = True
            self.clock.after(self._free_at[node] - now, self._on_free, node)

    def _on_free(self, timer: simpy.Event) -> None:
        node: int = timer._value
        self._waiting[node] = False
        self.request(node)
