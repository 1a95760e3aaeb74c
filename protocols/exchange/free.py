"""Mode `free`: each node steps on its own timer with the last values that it has heard.

After each tick it sends its own new blocks and the newest that it relays, and with none of either it sends
nothing. Blocks are not acknowledged; where frames get lost, each is repeated until a newer one replaces it.
An older block never replaces a newer. Periods are numbered from time 0, so nodes need clocks that agree to
about one.
"""

import math
from collections.abc import Iterator
from itertools import accumulate, chain

from protocols.agent import Effect, Setup
from protocols.alarm import Alarm
from protocols.exchange.base import FLOWS, PHASES, PRICES, Exchange, Participant, Staleness
from protocols.exchange.blocks import NOTHING, Block, Encoding
from protocols.exchange.packets import Bundle, Shape
from protocols.exchange.relays import MulticastStream
from protocols.exchange.ticker import Ticker
from protocols.transport.messages import Encoded
from protocols.transport.wire import DecodeError

#: Where frames get lost, a block is sent at this many ticks in a row, and then after gaps that double.
SENDS = 4
#: What a block may need in a bundle beside its values.
ENTRY_BYTES = 4


class Free(Exchange):
    packet_type = Bundle

    def __init__(self, setup: Setup, participant: Participant, encoding: Encoding) -> None:
        super().__init__(setup, participant, encoding)
        self._ticker, self._alarm = Ticker(setup), Alarm("tick")
        # Streams are numbered on from one phase to the next.
        self._first: list[int] = []
        self._streams: list[MulticastStream] = []
        self._consumed: list[int] = []
        #: The nodes of the island. Others may hold the same view, but they number their streams otherwise.
        self._origins: set[int] = set()
        self._blocks: dict[int, Block] = {}
        #: The period of the newest block of each stream that is consumed or sent here; -1 before the first.
        self._stamps: dict[int, int] = {}
        #: For each stream sent here: how often its newest block has gone, and the tick of its next repeat.
        self._sends: dict[int, tuple[int, float]] = {}
        self._ticks = 0
        #: Once the rule has held a value back: for each stream, its period and its age at its first use.
        self._first_used: dict[int, tuple[int, int]] | None = None
        #: The streams whose ages are measured: those from neighbours, and all.
        self._timed: tuple[list[int], list[int]] = ([], [])
        self._ready = self._due = False

    def receive(self, now: int, sender: int, packet: Bundle | Encoded) -> None:
        if not self.routes or sender not in self._origins:
            return
        if isinstance(packet, Encoded):
            try:
                packet = Bundle.decode(packet, self._shape_of)
            except DecodeError:
                self.participant.transport.malformed += 1
                return
        stamps, tick = self._stamps, packet.tick
        self._ticker.hear(sender, packet)
        for stream, age, block in zip(packet.streams, packet.ages, packet.blocks, strict=True):
            if stamps.get(stream, tick) < tick - age:
                self._keep(stream, tick - age, block)

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        if not (self._alarm.rings(now, name) and self.routes) or self.paused:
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
            self._ticks += 1
            if self._to_send():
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
        for stream in self._to_send():
            sends = self._sends[stream][0] + 1
            self._sends[stream] = sends, self._ticks + (0 if sends < SENDS else 1 << sends - 1)
            size += (more := self._blocks[stream].size + ENTRY_BYTES)
            if size > transport.segment_bytes - ENTRY_BYTES and pieces[-1]:
                pieces.append([])
                size = more
            pieces[-1].append(stream)
        tick = now // self._ticker.period_ns
        for streams in filter(None, pieces):
            ages, blocks = [tick - self._stamps[n] for n in streams], [self._blocks[n] for n in streams]
            bundle = Bundle(tick, streams, ages, blocks, self._streams)
            self._ticker.hear(self.setup.node, bundle)
            transport.send(bundle, "values", (), False, tick + 1)

    def _begin(self, now: int) -> Iterator[Effect]:
        node = self.setup.node
        self._first = list(accumulate((len(route.streams) for route in self.routes), initial=0))
        self._streams = [stream for route in self.routes for stream in route.streams]
        self._origins = {stream.origin for stream in self._streams}
        self._sends, self._blocks, self._timed, self._consumed = {}, {}, ([], []), []
        for first, (table, streams) in zip(self._first, self.routes, strict=False):
            self._consumed += (first + stream for stream in chain(*table.streams))
            self._sends.update({first + n: (1, math.inf) for packet in table.outbox for n in packet.numbers})
            timed = [n for n in chain(*table.streams) if streams[n].origin != node and not streams[n].rare]
            self._timed[1].extend(first + n for n in timed)
            near = {sender for sender, _ in self.routes[PRICES].table.inbox}
            self._timed[0].extend(first + n for n in timed if streams[n].origin in near)
        self._stamps = dict.fromkeys([*self._consumed, *self._sends], -1)
        self._ready, self._first_used = False, None
        for phase in PHASES:
            self._publish(now, phase)
        return self._alarm.by(now, self._ticker.first_tick(now))

    def _go_on(self, now: int) -> Iterator[Effect]:
        """Nothing moved during the pause, so its length does not count towards the values' ages."""
        recent = now // self._ticker.period_ns - 1
        self._stamps = {stream: max(stamp, recent) for stream, stamp in self._stamps.items()}
        return self._alarm.by(now, self._ticker.first_tick(now))

    def _shape_of(self, stream: int) -> Shape:
        if stream >= len(self._streams):
            raise DecodeError(f"there is no stream {stream}")
        phase = FLOWS if stream >= self._first[FLOWS] else PRICES
        return self._shape(phase, stream - self._first[phase])

    def _keep(self, stream: int, stamp: int, block: Block) -> None:
        self._stamps[stream], self._blocks[stream] = stamp, block
        if stream in self._sends:
            self._sends[stream] = (0, 0)

    def _to_send(self) -> list[int]:
        if self.participant.transport.lossy:
            return [stream for stream, (_, tick) in self._sends.items() if tick <= self._ticks]
        return [stream for stream, (sends, _) in self._sends.items() if not sends]

    def _publish(self, now: int, phase: int) -> None:
        (table, streams), (blocks, _) = self.routes[phase], self._say(now, phase)
        for topic, stream in table.own:
            if blocks[topic] is not NOTHING:
                self._keep(self._first[phase] + stream, now // self._ticker.period_ns, blocks[topic])
            elif self._first_used is None and not streams[stream].rare:
                self._first_used = {}

    def _staleness(self, tick: int) -> Staleness:
        """In this node's own ticks.

        Under a rule that holds values back, silence means that a value still stands. So it counts with the
        age that it had when it was first used, and steps do not shrink just because little is said.
        """
        stamps = self._stamps
        if (first_used := self._first_used) is not None:
            for stream in self._timed[1]:
                if stream not in first_used or first_used[stream][0] != stamps[stream]:
                    first_used[stream] = (stamps[stream], tick - stamps[stream])
            stamps = {stream: tick - age for stream, (_, age) in first_used.items()}
        near, every = (
            (tick - sum(map(stamps.__getitem__, streams)) / len(streams)) / self._ticker.periods
            if streams
            else 0.0
            for streams in self._timed
        )
        return near, every

    def _step(self, now: int, phase: int, staleness: Staleness) -> Iterator[Effect]:
        first, blocks = self._first[phase], self._blocks
        inputs = [[blocks[first + stream] for stream in topic] for topic in self.routes[phase].table.streams]
        return self._use(now, phase, inputs, staleness)
