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
    """A row's `delivered_mbps` is the mean over the `window_ns` before it."""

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
        arrived, violations = (
            self._arrived_mbps(now, delivered_bits),
            (assessment.overload, assessment.imbalance),
        )
        for service, mbps in assessment.rates.items():
            best = optimum[service] if optimum else None
            self._rates.append((number, ms, service, mbps, best, *totals, arrived.get(service), *violations))
        for node, owned in prices.items() if self.with_prices else ():
            for (price, of, to, channel), value in owned.items():
                receiver = None if to is None else name(to)
                self._prices.append((number, ms, name(node), price, of, receiver, channel, value))

    def _arrived_mbps(self, now: int, bits: Mapping[str, int]) -> dict[str, float]:
        """The totals at the window's start are interpolated between the two rows around it."""
        marks, start_ns = self._delivered, now - self._window_ns
        marks.append((now, dict(bits)))
        while marks[1][0] <= start_ns:
            marks.popleft()
        (early_ns, early), (late_ns, late) = marks[0], marks[1]
        part = max(0, start_ns - early_ns) / max(1, late_ns - early_ns)
        before = {name: (1 - part) * early.get(name, 0) + part * late[name] for name in bits}
        return {name: max(0.0, 1000 * (bits[name] - before[name]) / self._window_ns) for name in bits}

    def rates(self) -> Columns:
        return _columns(RATE_COLUMNS, self._rates)

    def prices(self) -> Columns | None:
        return _columns(PRICE_COLUMNS, self._prices) if self.with_prices else None


def _columns(names: tuple[str, ...], rows: list[tuple[object, ...]]) -> Columns:
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}
