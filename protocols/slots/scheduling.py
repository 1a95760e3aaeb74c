"""What an `Allocator` asks of the part that turns its node's rates and flows into cells and routes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Protocol

from protocols.agent import Cell, Effect, Holding, Local, Setup
from protocols.membership.view import Island
from protocols.transport.messages import ControlPacket
from protocols.transport.reliable import ReliableBroadcast


class Host(Protocol):
    """What a scheduler may ask of its node."""

    setup: Setup
    local: Local
    transport: ReliableBroadcast
    #: Whether the protocol ends rounds of its own, rather than going by a timer.
    own_rounds: bool

    def holding(self) -> Holding: ...

    def vote(self, now: int) -> Iterable[Effect]:
        """Take note that `Scheduler.settled` may have changed."""


class Scheduler(ABC):
    def __init__(self, host: Host) -> None:
        self.host = host

    @property
    def settled(self) -> bool:
        """While the island finishes: whether the node has done all that it must before a rest."""
        return True

    @property
    @abstractmethod
    def cramped(self) -> bool:
        """Whether control frames have so few slots that hellos must stay rare."""

    @abstractmethod
    def enter(self, now: int, island: Island) -> Iterable[Effect]:
        """The node has a new view, in which the nodes begin to negotiate."""

    @abstractmethod
    def follow(self, now: int, state: int) -> Iterable[Effect]:
        """The island has gone into another of `termination.STATES`, in the same view."""

    @abstractmethod
    def receive(self, now: int, sender: int, packet: ControlPacket) -> Iterable[Effect]: ...

    @abstractmethod
    def wake(self, now: int, name: str) -> Iterable[Effect]: ...

    def start(self, now: int) -> Iterable[Effect]:
        """The node is switched on."""
        return ()

    def end_round(self, now: int) -> Iterable[Effect]:
        return ()

    def change(self, now: int) -> Iterable[Effect]:
        """`Host.local` has changed."""
        return ()

    def garbled(self, now: int, cell: Cell) -> None:  # noqa: B027
        """A burst in one of the node's listen cells could not be decoded."""
