"""What the two modes have in common, and what they ask of the protocol that uses them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from protocols.agent import Effect, Effects, Setup
from protocols.exchange.blocks import NOTHING, Block, Codec, Vector
from protocols.exchange.relays import Feed, Place, Script

#: The two exchanges of a round.
PRICES, FLOWS = PHASES = range(2)
KINDS = ("prices", "flows")

#: Topic → the values of all its origins, end to end in the order of their numbers.
Heard = Callable[[int], Vector]
#: The mean age, in timer periods, of the values from neighbours and of all values. Zeros in lockstep.
Staleness = tuple[float, float]
#: Blocks at hand, by slot and position; and for each topic, the places of its blocks.
Slots = Mapping[int, Sequence[Block] | Mapping[int, Block]]
Places = Sequence[Sequence[Place]]
Receive = Callable[[int, int, Any], Effects]


class Route(NamedTuple):
    """A node's part in one phase."""

    script: Script
    feeds: Sequence[Feed]


class Participant(Protocol):
    calm: int
    #: Topics from this one on are those of rare feeds.
    first_rare_topic: int

    def say(self, phase: int) -> Mapping[int, Sequence[float]]:
        """This node's values, for each topic that it sends in this round."""

    def hear(self, phase: int, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        """Take the step that follows the phase."""


class Exchange(ABC):
    def __init__(self, setup: Setup, participant: Participant, codec: Codec) -> None:
        self.setup = setup
        self.codec = codec
        self._dtype = np.dtype(codec.typecode)
        self.participant = participant
        self.view = 0
        #: Empty while the exchange is halted.
        self.routes: Sequence[Route] = ()
        self.sent_at: int | None = None
        #: For each phase: when its values were last used, and where they are.
        self._used: dict[int, tuple[int, Slots, Places]] = {}

    def restart(self, now: int, view: int, routes: Sequence[Route]) -> Iterator[Effect]:
        """Start afresh among the nodes that have this view, or halt if there are no routes."""
        self.view, self.routes, self._used = view, routes, {}
        if routes:
            yield from self._begin(now)

    @abstractmethod
    def _begin(self, now: int) -> Iterator[Effect]: ...

    @abstractmethod
    def receive(self, now: int, sender: int, message: Any) -> Effects: ...

    @abstractmethod
    def wake(self, now: int, name: str) -> Iterator[Effect]: ...

    def short_cut(self, receive: Receive) -> Receive:
        """A handler for all messages, which may take the commonest itself and leave the rest to `receive`."""
        return receive

    def ages(self) -> list[tuple[int, int]]:
        """(origin, age in ns when used) of the oldest block from each other node in the last round."""
        oldest: dict[int, int] = {}
        for phase, (used_at, slots, places) in self._used.items():
            script, feeds = self.routes[phase]
            for topic, numbers in enumerate(script.feeds):
                if numbers and not feeds[numbers[0]].rare:
                    for number, (slot, at) in zip(numbers, places[topic], strict=True):
                        origin = feeds[number].origin
                        oldest[origin] = max(oldest.get(origin, 0), used_at - slots[slot][at].born)
        oldest.pop(self.setup.node, None)
        return sorted(oldest.items())

    def _blocks_of(self, now: int, phase: int, said: Mapping[int, Sequence[float]]) -> list[Block]:
        blocks = [NOTHING] * len(self.routes[phase].script.feeds)
        for topic, values in said.items():
            blocks[topic] = self.codec.block(values, now)
        return blocks

    def _use(
        self, now: int, phase: int, slots: Slots, places: Places, staleness: Staleness
    ) -> Iterator[Effect]:
        self._used[phase] = (now, slots, places)
        dtype = self._dtype

        def heard(topic: int) -> Vector:
            return np.frombuffer(b"".join([slots[slot][at].data for slot, at in places[topic]]), dtype)

        return self.participant.hear(phase, heard, staleness)
