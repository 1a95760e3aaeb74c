"""A run round by round, as columns: `pandas.DataFrame(columns)` takes them as they are."""

from collections import deque
from collections.abc import Mapping
from typing import Any

from emulator.observer.judge import Assessment
from emulator.phy.account import Counts
from protocols.agent import MS, PriceKey
from scenarios.graph.topology import Topology

Columns = dict[str, list[Any]]

RATE_COLUMNS = (
    "round", "ms", "service", "mbps", "optimum_mbps", "error", "frames", "bytes", "airtime_ms",
    "delivered_mbps", "overload", "imbalance",
)  # fmt: skip
PRICE_COLUMNS = ("round", "ms", "node", "price", "service", "to", "channel", "value")


class History:
    """`delivered_mbps` is what has arrived since the last row that is `window_ns` or more before this one."""

    def __init__(self, topology: Topology, with_prices: bool, window_ns: int) -> None:
        self.with_prices, self._window_ns = with_prices, window_ns
        #: The times of the latest rows, with the bits that each service had delivered by then.
        self._delivered: deque[tuple[int, Mapping[str, int]]] = deque([(0, {})])
        self._name = topology.name
        self._rates: list[tuple[object, ...]] = []
        self._prices: list[tuple[object, ...]] = []

    def add(
        self,
        number: int,
        now: int,
        assessment: Assessment,
        optimum: Mapping[str, float] | None,
        cost: Counts,
        delivered_bits: Mapping[str, int],
        prices: Mapping[int, Mapping[PriceKey, float]],
    ) -> None:
        ms, name, totals = now / MS, self._name, (assessment.error, cost.frames, cost.bytes, cost.airtime_ms)
        self._delivered.append((now, dict(delivered_bits)))
        while self._delivered[1][0] <= now - self._window_ns:
            self._delivered.popleft()
        since_ns, before = self._delivered[0]
        for service, mbps in assessment.rates.items():
            arrived = (
                1000 * (delivered_bits.get(service, 0) - before.get(service, 0)) / max(1, now - since_ns)
            )
            best, violations = (
                optimum[service] if optimum else None,
                (assessment.overload, assessment.imbalance),
            )
            self._rates.append((number, ms, service, mbps, best, *totals, arrived, *violations))
        for node, owned in prices.items() if self.with_prices else ():
            for (price, of, to, channel), value in owned.items():
                receiver = None if to is None else name(to)
                self._prices.append((number, ms, name(node), price, of, receiver, channel, value))

    def rates(self) -> Columns:
        return _columns(RATE_COLUMNS, self._rates)

    def prices(self) -> Columns | None:
        return _columns(PRICE_COLUMNS, self._prices) if self.with_prices else None


def _columns(names: tuple[str, ...], rows: list[tuple[object, ...]]) -> Columns:
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}
