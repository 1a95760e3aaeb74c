"""When a node ticks in free mode."""

import math

from protocols.agent import Setup, nanoseconds
from protocols.exchange.packets import Bundle
from protocols.radio import airtime_ns

#: A tick lasts at least this many times the airtime of one bundle from the node and from each neighbour.
#: About twice as many nodes again are sensed but not heard.
CROWDING = 4.0
#: And at least this many times the mean wait for the air.
WAITS = 1.5
FRAME_BYTES = 48


class Ticker:
    """On a shared air each tick falls at a random time in its interval, so that no two nodes stay in step."""

    def __init__(self, setup: Setup) -> None:
        self.period_ns = nanoseconds(setup.settings.period_ms)
        #: How many periods an interval has at present.
        self.periods = 1
        self._random, self._radio = setup.random.random, setup.radio
        self._adapts = setup.settings.adapt_period and setup.radio.shared
        self._offset_ns = int(self._random() * self.period_ns)
        self._interval_ends = 0
        #: For this node and each neighbour, the period and the bundles of its last tick.
        self._last: dict[int, tuple[int, list[Bundle]]] = {}
        self._ticks = 0

    def hear(self, sender: int, bundle: Bundle) -> None:
        if self._adapts:
            tick, bundles = self._last.get(sender, (-1, []))
            self._last[sender] = (bundle.tick, [*bundles, bundle] if tick == bundle.tick else [bundle])

    def adapt(self, access_ns: float) -> None:
        self._ticks += 1
        if self._adapts and self._ticks % 8 == 2:
            heard = (bundle for _, bundles in self._last.values() for bundle in bundles)
            busy_ns = sum(airtime_ns(FRAME_BYTES + len(bundle), self._radio.mbps) for bundle in heard)
            self.periods = math.ceil(
                max(CROWDING * busy_ns / len(self._radio.channels), WAITS * access_ns, 1) / self.period_ns
            )

    def first_tick(self, now: int) -> int:
        return now + (self._offset_ns - now) % self.period_ns

    def next_tick(self, now: int) -> int:
        if not self._radio.shared:
            return self.first_tick(now + 1)
        start = max(self._interval_ends, (now // self.period_ns + 1) * self.period_ns)
        self._interval_ends = start + self.periods * self.period_ns
        return start + int(self._random() * self.periods * self.period_ns)
