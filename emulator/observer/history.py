"""A run round by round, as columns: `pandas.DataFrame(columns)` takes them as they are."""

from collections.abc import Mapping
from typing import Any

from emulator.observer.judge import Assessment
from emulator.phy.account import Counts
from protocols.agent import MS, PriceKey
from scenarios.graph.topology import Topology

Columns = dict[str, list[Any]]

RATE_COLUMNS = ("round", "ms", "service", "mbps", "optimum_mbps", "error", "frames", "bytes", "airtime_ms")
PRICE_COLUMNS = ("round", "ms", "node", "price", "service", "to", "channel", "value")


class History:
    def __init__(self, topology: Topology, with_prices: bool) -> None:
        self.with_prices = with_prices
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
        prices: Mapping[int, Mapping[PriceKey, float]],
    ) -> None:
        ms, name, totals = now / MS, self._name, (assessment.error, cost.frames, cost.bytes, cost.airtime_ms)
        for service, mbps in assessment.rates.items():
            self._rates.append((number, ms, service, mbps, optimum[service] if optimum else None, *totals))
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
