"""Mode `free`: each node steps on its own timer with the last values that it has heard.

After each tick it sends its own new blocks and the newest that it relays. Nothing is repaired, and an older
block never replaces a newer. Periods are numbered from time 0, so nodes need clocks that agree to about one.
"""

from collections.abc import Iterator
from itertools import accumulate, chain

from protocols.agent import Effect, Setup
from protocols.alarm import Alarm
from protocols.exchange.base import FLOWS, PHASES, PRICES, Exchange, Participant, Places, Staleness
from protocols.exchange.blocks import NOTHING, Block, Codec
from protocols.exchange.packets import Bundle
from protocols.exchange.relays import MulticastStream
from protocols.exchange.ticker import Ticker

#: A block is sent this many times, unless a newer one replaces it.
SENDS = 4
#: What a block may need in a bundle beside its values.
ENTRY_BYTES = 4


class Free(Exchange):
    def __init__(self, setup: Setup, participant: Participant, codec: Codec) -> None:
        super().__init__(setup, participant, codec)
        self._ticker, self._alarm = Ticker(setup), Alarm("tick")
        # Streams are numbered on from one phase to the next.
        self._first: list[int] = []
        self._streams: list[MulticastStream] = []
        self._consumed: list[int] = []
        self._places: list[Places] = []
        self._blocks: dict[int, Block] = {}
        #: The period of the newest block of each stream that is consumed or sent here; -1 before the first.
        self._stamps: dict[int, int] = {}
        #: For each stream that this node sends, how many more times it will send its newest block.
        self._sends_left: dict[int, int] = {}
        #: The streams whose ages are measured: those from neighbours, and all.
        self._timed: tuple[list[int], list[int]] = ([], [])
        self._ready = self._due = False

    def receive(self, now: int, sender: int, packet: Bundle) -> None:
        stamps, tick = self._stamps, packet.tick
        self._ticker.hear(sender, packet)
        for stream, age, block in zip(packet.streams, packet.ages, packet.blocks, strict=True):
            if stamps.get(stream, tick) < tick - age:
                self._keep(stream, tick - age, block)

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        if not (self._alarm.rings(now, name) and self.routes):
            return
        transport = self.participant.transport
        self._ready = self._ready or all(stream in self._blocks for stream in self._consumed)
        if self._ready:
            staleness = self._staleness(now // self._ticker.period_ns)
            yield from self._step(now, PRICES, staleness)
            self._publish(now, FLOWS)
            yield from self._step(now, FLOWS, staleness)
        else:
            self._publish(now, FLOWS)
        if self.routes:
            self._publish(now, PRICES)
            self._due = True
            transport.hello()
            self._ticker.adapt(transport.timer.access_ns)
            yield from self._alarm.by(now, self._ticker.next_tick(now))

    def fill(self, now: int) -> None:
        """Bundle what is newest at this moment, in pieces that each fit into a frame."""
        transport = self.participant.transport
        if not (self._due and self.routes) or transport.backlog:
            return
        self._due, size = False, 0
        pieces: list[list[int]] = [[]]
        for stream in [stream for stream, left in self._sends_left.items() if left]:
            self._sends_left[stream] -= 1
            size += (more := self._blocks[stream].size + ENTRY_BYTES)
            if size > transport.segment_bytes - ENTRY_BYTES and pieces[-1]:
                pieces.append([])
                size = more
            pieces[-1].append(stream)
        tick = now // self._ticker.period_ns
        for streams in pieces:
            ages, blocks = [tick - self._stamps[n] for n in streams], [self._blocks[n] for n in streams]
            bundle = Bundle(self.codec, tick, streams, ages, blocks, self._streams)
            self._ticker.hear(self.setup.node, bundle)
            transport.send(bundle, "values", (), False, tick + 1)

    def _begin(self, now: int) -> Iterator[Effect]:
        node = self.setup.node
        self._first = list(accumulate((len(route.streams) for route in self.routes), initial=0))
        self._streams = [stream for route in self.routes for stream in route.streams]
        self._places, self._sends_left, self._blocks, self._timed = [], {}, {}, ([], [])
        for first, (table, streams) in zip(self._first, self.routes, strict=False):
            self._places.append([[(0, first + stream) for stream in topic] for topic in table.streams])
            self._sends_left.update({first + n: 0 for packet in table.outbox for n in packet.numbers})
            timed = [n for n in chain(*table.streams) if streams[n].origin != node and not streams[n].rare]
            self._timed[1].extend(first + n for n in timed)
            near = {sender for sender, _ in self.routes[PRICES].table.inbox}
            self._timed[0].extend(first + n for n in timed if streams[n].origin in near)
        self._consumed = [stream for phase in self._places for topic in phase for _, stream in topic]
        self._stamps = dict.fromkeys([*self._consumed, *self._sends_left], -1)
        self._ready = False
        for phase in PHASES:
            self._publish(now, phase)
        return self._alarm.by(now, self._ticker.first_tick(now))

    def _keep(self, stream: int, stamp: int, block: Block) -> None:
        self._stamps[stream], self._blocks[stream] = stamp, block
        if stream in self._sends_left:
            self._sends_left[stream] = SENDS

    def _publish(self, now: int, phase: int) -> None:
        blocks = self._blocks_of(now, phase, self.participant.say(phase))
        for topic, stream in self.routes[phase].table.own:
            if blocks[topic] is not NOTHING:
                self._keep(self._first[phase] + stream, now // self._ticker.period_ns, blocks[topic])

    def _staleness(self, tick: int) -> Staleness:
        """In this node's own ticks."""
        near, every = (
            (tick - sum(map(self._stamps.__getitem__, streams)) / len(streams)) / self._ticker.periods
            if streams
            else 0.0
            for streams in self._timed
        )
        return near, every

    def _step(self, now: int, phase: int, staleness: Staleness) -> Iterator[Effect]:
        return self._use(now, phase, {0: self._blocks.copy()}, self._places[phase], staleness)
