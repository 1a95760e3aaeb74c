"""What the two modes have in common, and what they ask of the protocol that uses them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, compress
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from protocols.agent import Effect, Effects, Setup
from protocols.exchange.blocks import NOTHING, OCTETS, SPARSE, Block, Encoding, Vector
from protocols.exchange.packets import Bundle, Shape, Values
from protocols.exchange.relays import ForwardingTable, MulticastStream
from protocols.transport.reliable import ReliableBroadcast
from scenarios import InputError

#: The two exchanges of a round.
PRICES, FLOWS = PHASES = range(2)
KINDS = ("prices", "flows")

#: Topic → the values of all its origins, end to end in the order of their numbers.
Heard = Callable[[int], Vector]
#: The mean age, in timer periods, of the values from neighbours and of all values. Zeros in lockstep.
Staleness = tuple[float, float]
#: Takes a phase, a topic, its new values and those last sent, and says whether to send the new ones.
IsNews = Callable[[int, int, Sequence[float], Sequence[float]], bool]

_data, _born = attrgetter("data"), attrgetter("born")


class Route(NamedTuple):
    """A node's part in one phase."""

    table: ForwardingTable
    streams: Sequence[MulticastStream]


class Participant(Protocol):
    transport: ReliableBroadcast
    #: None sends all that it says.
    is_news: IsNews | None

    def say(self, phase: int) -> Mapping[int, Sequence[float]]:
        """This node's values, by topic. For a topic that is left out, everyone keeps the last values."""

    def hear(self, now: int, phase: int, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        """Take the step that follows the phase."""


class Exchange(ABC):
    packet_type: ClassVar[type[Values | Bundle]]

    def __init__(self, setup: Setup, participant: Participant, encoding: Encoding) -> None:
        self.setup = setup
        self.participant = participant
        #: Empty while the exchange is halted.
        self.routes: Sequence[Route] = ()
        #: While it is paused, the node keeps what it hears but takes no step.
        self.paused = False
        #: The greatest age in ns, pauses apart, that a value from another node has had when it was used.
        self.oldest_ns = self._resumed_at = 0
        self._encoding = encoding
        #: For each phase: when its values were last used, and the blocks that were, by topic.
        self._used: dict[int, tuple[int, Sequence[Sequence[Block]]]] = {}

    def restart(self, now: int, routes: Sequence[Route]) -> Iterator[Effect]:
        """Start afresh, among the nodes that have the same view."""
        self.routes, self.paused, self._used, encoding = routes, False, {}, self._encoding
        #: By phase, then by topic.
        self._codecs = [
            [
                encoding.get((phase, topic), SPARSE) if isinstance(encoding, Mapping) else encoding
                for topic in range(len(route.table.streams))
            ]
            for phase, route in enumerate(routes)
        ]
        #: By phase, then by topic: the last block that this node sent.
        self._said: list[dict[int, Block]] = [{} for _ in routes]
        #: By phase: whether each block that is used, topic after topic, is one whose age counts.
        self._aged = [
            [streams[n].origin != self.setup.node and not streams[n].rare for n in chain(*table.streams)]
            for table, streams in routes
        ]
        return self._begin(now)

    def halt(self) -> None:
        self.routes, self._used = (), {}
        self.participant.transport.withdraw(lambda packet: type(packet) is self.packet_type)

    def resume(self, now: int) -> Iterator[Effect]:
        """Go on after a pause, from the step at which it came."""
        paused, self.paused = self.paused, False
        self._resumed_at = now if paused else self._resumed_at
        return self._go_on(now) if paused and self.routes else iter(())

    def messages(self, phase: int, topic: int) -> list[tuple[int, bytes]]:
        """(origin, bytes) of the messages of a topic that were not empty in the phase's last step."""
        table, streams = self.routes[phase]
        blocks = zip(table.streams[topic], self._used[phase][1][topic], strict=True)
        return [(streams[number].origin, block.data) for number, block in blocks if block.size]

    @abstractmethod
    def _go_on(self, now: int) -> Iterator[Effect]: ...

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
        for phase, (used_at, blocks) in self._used.items():
            if used_at < self._resumed_at:
                continue
            table, streams = self.routes[phase]
            for numbers, used in zip(table.streams, blocks, strict=True):
                if numbers and not streams[numbers[0]].rare:
                    for number, block in zip(numbers, used, strict=True):
                        origin = streams[number].origin
                        oldest[origin] = max(
                            oldest.get(origin, 0), used_at - max(block.born, self._resumed_at)
                        )
        oldest.pop(self.setup.node, None)
        return sorted(oldest.items())

    def _say(self, now: int, phase: int) -> tuple[list[Block], bool]:
        """This node's blocks by topic, with `NOTHING` for those held back, and whether they are the usual.

        The usual are all but the rare ones. A topic that is held back from the very start counts as zeros.
        """
        (table, streams), said, codecs = self.routes[phase], self.participant.say(phase), self._codecs[phase]
        blocks, usual = [NOTHING] * len(codecs), True
        last, is_news = self._said[phase], self.participant.is_news
        for topic, number in table.own:
            stream, values = streams[number], said.get(topic)
            if not stream.length:
                blocks[topic] = OCTETS.block(values or b"", now)
                continue
            if values is not None and len(values) != stream.length:
                raise InputError(
                    f"the rule's say() gave {len(values)} values for the topic of {stream.name}, which "
                    f"has {stream.length} at this node; give them all, or leave the topic out"
                )
            if topic not in last:
                values = [0.0] * stream.length if values is None else values
            elif is_news and values is not None and not is_news(phase, topic, values, last[topic].values()):
                values = None
            if values is not None:
                blocks[topic] = last[topic] = codecs[topic].block(values, now)
            if (values is None) != stream.rare:
                usual = False
        return blocks, usual

    def _shape(self, phase: int, number: int) -> Shape:
        """What a receiver must know to decode a block of that stream."""
        stream = self.routes[phase].streams[number]
        return Shape(
            self._codecs[phase][stream.topic] if stream.length else OCTETS, stream.length, stream.rare
        )

    def _use(
        self, now: int, phase: int, blocks: Sequence[Sequence[Block]], staleness: Staleness
    ) -> Iterator[Effect]:
        self._used[phase] = (now, blocks)
        born = min(map(_born, compress(chain(*blocks), self._aged[phase])), default=now)
        self.oldest_ns, codecs = max(self.oldest_ns, now - max(born, self._resumed_at)), self._codecs[phase]

        def heard(topic: int) -> Vector:
            return np.frombuffer(b"".join(map(_data, blocks[topic])), codecs[topic].typecode)

        return self.participant.hear(now, phase, heard, staleness)
