"""What the two modes have in common, and what they ask of the protocol that uses them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from protocols.agent import Effect, Effects, Setup
from protocols.exchange.blocks import NOTHING, Block, Codec, Vector
from protocols.exchange.packets import Bundle, Values
from protocols.exchange.relays import ForwardingTable, MulticastStream, Place
from protocols.transport.reliable import ReliableBroadcast

#: The two exchanges of a round.
PRICES, FLOWS = PHASES = range(2)
KINDS = ("prices", "flows")

#: Topic → the values of all its origins, end to end in the order of their numbers.
Heard = Callable[[int], Vector]
#: The mean age, in timer periods, of the values from neighbours and of all values. Zeros in lockstep.
Staleness = tuple[float, float]
#: Blocks at hand, by buffer and position; and for each topic, the places of its blocks.
Buffers = Mapping[int, Sequence[Block] | Mapping[int, Block]]
Places = Sequence[Sequence[Place]]


class Route(NamedTuple):
    """A node's part in one phase."""

    table: ForwardingTable
    streams: Sequence[MulticastStream]


class Participant(Protocol):
    transport: ReliableBroadcast
    #: Topics from this one on are those of rare streams.
    first_rare_topic: int

    def say(self, phase: int) -> Mapping[int, Sequence[float]]:
        """This node's values, for each topic that it sends in this round."""

    def hear(self, now: int, phase: int, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        """Take the step that follows the phase."""


class Exchange(ABC):
    def __init__(self, setup: Setup, participant: Participant, codec: Codec) -> None:
        self.setup = setup
        self.codec = codec
        self._dtype = np.dtype(codec.typecode)
        self.participant = participant
        #: Empty while the exchange is halted.
        self.routes: Sequence[Route] = ()
        #: For each phase: when its values were last used, and where they are.
        self._used: dict[int, tuple[int, Buffers, Places]] = {}

    def restart(self, now: int, routes: Sequence[Route]) -> Iterator[Effect]:
        """Start afresh, among the nodes that have the same view."""
        self.routes, self._used = routes, {}
        return self._begin(now)

    def halt(self) -> None:
        self.routes, self._used = (), {}
        self.participant.transport.withdraw(lambda packet: isinstance(packet, Values | Bundle))

    @abstractmethod
    def _begin(self, now: int) -> Iterator[Effect]: ...

    @abstractmethod
    def receive(self, now: int, sender: int, packet: Any) -> Effects: ...

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        return iter(())

    def fill(self, now: int) -> None:  # noqa: B027
        """The node has won the air, and its frame is about to be made."""

    def ages(self) -> list[tuple[int, int]]:
        """(origin, age in ns when used) of the oldest block from each other node in the last round."""
        oldest: dict[int, int] = {}
        for phase, (used_at, buffers, places) in self._used.items():
            table, streams = self.routes[phase]
            for topic, numbers in enumerate(table.streams):
                if numbers and not streams[numbers[0]].rare:
                    for number, (buffer, at) in zip(numbers, places[topic], strict=True):
                        origin = streams[number].origin
                        oldest[origin] = max(oldest.get(origin, 0), used_at - buffers[buffer][at].born)
        oldest.pop(self.setup.node, None)
        return sorted(oldest.items())

    def _blocks_of(self, now: int, phase: int, said: Mapping[int, Sequence[float]]) -> list[Block]:
        blocks = [NOTHING] * len(self.routes[phase].table.streams)
        for topic, values in said.items():
            blocks[topic] = self.codec.block(values, now)
        return blocks

    def _use(
        self, now: int, phase: int, buffers: Buffers, places: Places, staleness: Staleness
    ) -> Iterator[Effect]:
        self._used[phase] = (now, buffers, places)
        dtype = self._dtype

        def heard(topic: int) -> Vector:
            return np.frombuffer(b"".join([buffers[buffer][at].data for buffer, at in places[topic]]), dtype)

        return self.participant.hear(now, phase, heard, staleness)
