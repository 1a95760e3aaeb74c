"""Mode `free`: each node steps on its own timer with the last values that it has heard.

At each tick it sends one bundle: its own new blocks and the newest that it relays. Nothing is repaired,
and an older block never replaces a newer. Ticks are numbered from time 0, so nodes need clocks that
agree to about a period.
"""

from collections.abc import Iterator
from itertools import accumulate, chain

from protocols.agent import Effect, Send, Setup, nanoseconds
from protocols.alarm import Alarm
from protocols.exchange.base import FLOWS, PHASES, PRICES, Exchange, Participant, Places, Staleness
from protocols.exchange.blocks import NOTHING, Block, Codec
from protocols.exchange.packets import Bundle

#: A block is sent this many times, unless a newer one replaces it.
SENDS = 4


class Free(Exchange):
    def __init__(self, setup: Setup, participant: Participant, codec: Codec) -> None:
        super().__init__(setup, participant, codec)
        self._period_ns = nanoseconds(setup.settings.period_ms)
        self._offset_ns = int(setup.random.random() * self._period_ns)
        self._alarm = Alarm("tick")
        # Feeds are numbered on from one phase to the next.
        self._first: list[int] = []
        self._consumed: list[int] = []
        self._places: list[Places] = []
        self._blocks: dict[int, Block] = {}
        #: The tick of the newest block of each feed that is consumed or sent here; -1 before the first.
        self._stamps: dict[int, int] = {}
        #: For each feed that this node sends, how many more times it will send its newest block.
        self._sends_left: dict[int, int] = {}
        #: The feeds whose ages are measured: those from neighbours, and all.
        self._timed: tuple[list[int], list[int]] = ([], [])
        self._ready = False

    def receive(self, now: int, sender: int, message: Bundle) -> None:
        stamps, tick = self._stamps, message.tick
        for feed, age, block in zip(message.feeds, message.ages, message.blocks, strict=True):
            if stamps.get(feed, tick) < tick - age:
                self._keep(feed, tick - age, block)

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        if not (self._alarm.rings(now, name) and self.routes):
            return
        tick = now // self._period_ns
        self._ready = self._ready or all(feed in self._blocks for feed in self._consumed)
        if self._ready:
            staleness = self._staleness(tick)
            yield from self._step(now, PRICES, staleness)
            self._publish(now, FLOWS)
            yield from self._step(now, FLOWS, staleness)
        else:
            self._publish(now, FLOWS)
        self._publish(now, PRICES)
        yield self._bundle(now, tick)
        yield from self._alarm.by(now, now + self._period_ns)

    def _begin(self, now: int) -> Iterator[Effect]:
        self._first = list(accumulate((len(route.feeds) for route in self.routes), initial=0))
        self._places, self._sends_left, self._blocks, self._timed = [], {}, {}, ([], [])
        for first, (script, feeds) in zip(self._first, self.routes, strict=False):
            self._places.append([[(0, first + feed) for feed in topic] for topic in script.feeds])
            self._sends_left.update({first + feed: 0 for packet in script.outbox for feed in packet.feeds})
            for number in chain(*script.feeds):
                if feeds[number].origin != self.setup.node and not feeds[number].rare:
                    self._timed[1].append(first + number)
                    if feeds[number].origin in self.setup.neighbours:
                        self._timed[0].append(first + number)
        self._consumed = [feed for phase in self._places for topic in phase for _, feed in topic]
        self._stamps = dict.fromkeys([*self._consumed, *self._sends_left], -1)
        self._ready = False
        for phase in PHASES:
            self._publish(now, phase)
        return self._alarm.by(now, now + (self._offset_ns - now) % self._period_ns)

    def _keep(self, feed: int, stamp: int, block: Block) -> None:
        self._stamps[feed], self._blocks[feed] = stamp, block
        if feed in self._sends_left:
            self._sends_left[feed] = SENDS

    def _publish(self, now: int, phase: int) -> None:
        blocks = self._blocks_of(now, phase, self.participant.say(phase))
        for topic, feed in self.routes[phase].script.own:
            if blocks[topic] is not NOTHING:
                self._keep(self._first[phase] + feed, now // self._period_ns, blocks[topic])

    def _staleness(self, tick: int) -> Staleness:
        near, every = (tick - sum(map(self._stamps.__getitem__, feeds)) / len(feeds) for feeds in self._timed)
        return near, every

    def _step(self, now: int, phase: int, staleness: Staleness) -> Iterator[Effect]:
        return self._use(now, phase, {0: self._blocks.copy()}, self._places[phase], staleness)

    def _bundle(self, now: int, tick: int) -> Send:
        feeds = [feed for feed, left in self._sends_left.items() if left]
        for feed in feeds:
            self._sends_left[feed] -= 1
        ages, blocks = [tick - self._stamps[feed] for feed in feeds], [self._blocks[feed] for feed in feeds]
        self.sent_at = now
        bundle = Bundle(self.view, self.participant.calm, tick, feeds, ages, blocks)
        return Send(bundle, "values", key="values", round=tick + 1)
