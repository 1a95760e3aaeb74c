"""What waits at one radio: messages, and requests for the air whose frames are made once it is won."""

from collections import deque
from collections.abc import Mapping
from typing import Protocol

from msgspec import Struct

from emulator.phy.frames import Upcall
from protocols.agent import Agent, Send


class Host(Protocol):
    """An agent's end of the MAC. Hosts on the same `port` of different nodes hear each other."""

    node: int
    port: str
    agent: Agent
    #: The trace event that it is reacting to.
    cause: int | None

    def hear(self, now: int, sender: int, message: object, cause: int | None, /) -> None: ...

    def fill(self, channel: int, room_bytes: int) -> Send | None: ...


class Message(Struct, gc=False, eq=False):
    host: Host
    send: Send
    size: int
    mbps: float
    #: The hosts on its port, by node.
    upcalls: Mapping[int, Upcall]
    cause: int | None
    #: Given to it when it is first cut into fragments.
    number: int | None = None
    #: The bytes that have been sent, and acknowledged if it is unicast.
    sent: int = 0
    #: How far into the message its present frame goes, and how often that has been sent.
    reach: int = 0
    tries: int = 0
    #: Whether a unicast has reached its receiver, whose MAC then discards any repeat.
    arrived: bool = False


def alike(one: Send, other: Send) -> bool:
    return one.to == other.to and (one.message is other.message or (one.message == other.message) is True)


class Queue(deque[Message | Host]):
    """First in, first out. A host in it stands for that host's `Contend`."""

    def make_way(self, host: Host, send: Send) -> bool:
        """Withdraw the waiting message that `send` replaces. False if that one says the same."""
        for waiting in self:
            if (
                type(waiting) is Message
                and waiting.host is host
                and waiting.send.key == send.key
                and not (waiting.sent or waiting.tries)
            ):
                if alike(waiting.send, send):
                    return False
                self.remove(waiting)
                break
        return True

    def withdraw(self, host: Host) -> None:
        kept = [each for each in self if (each.host if type(each) is Message else each) is not host]
        self.clear()
        self.extend(kept)
