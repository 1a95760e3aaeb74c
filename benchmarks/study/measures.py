"""What the figures show of a run, and how networks are averaged."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import NamedTuple

from emulator.sweeps.results.estimates import Estimate, mean
from emulator.sweeps.results.rows import Row


class Measure(NamedTuple):
    label: str
    of: Callable[[Row], float | None]
    #: For what differs between networks by factors.
    geometric: bool = False
    most: float = math.inf
    #: A run that did not settle gives a lower bound.
    cost: bool = False

    def estimate(self, rows: Sequence[Row]) -> Estimate | None:
        """None if a run has no value, as leaving that run out would flatter the rest."""
        values = [self.of(row) if row["status"] == "finished" else None for row in rows]
        if None in values or (self.geometric and 0 in values):
            return None
        censored = self.cost and not all(row["settled"] for row in rows)
        there, back = (math.log, math.exp) if self.geometric else (float, float)
        found = mean([*map(there, values)], censored, least=-math.inf if self.geometric else 0)
        ends = (end if end is None else min(back(end), self.most) for end in (found.low, found.high))
        return Estimate(back(found.mean), *ends, censored)


def _scaled(column: str, factor: float = 1.0) -> Callable[[Row], float | None]:
    return lambda row: None if row[column] is None else factor * row[column]


def _typical_mbps(row: Row) -> float:
    """The geometric mean of the rates: utility as a rate, which stays finite when a service starves."""
    return 0.0 if row["starved"] else math.exp(row["delivered_utility"] / len(row["demands"]))


def _demand_met(row: Row) -> float:
    shares = (min(1, row[f"delivered_mbps.{service}"] / mbps) for service, mbps in row["demands"].items())
    return 100 * statistics.fmean(shares)


def _worst_share(row: Row) -> float:
    """Of its allocated rate, what the worst served service got."""
    rates = {key.partition(".")[2]: mbps for key, mbps in row.items() if key.startswith("rates_mbps.")}
    return 100 * min(row[f"delivered_mbps.{service}"] / mbps for service, mbps in rates.items() if mbps)


COSTS = (
    Measure("time to settle (s)", _scaled("at_least.settled_ms", 1e-3), geometric=True, cost=True),
    Measure("traffic to settle (kB)", _scaled("at_least.bytes_to_settle", 1e-3), geometric=True, cost=True),
)
SURVIVED = (
    Measure("worst service, % of its allocation", _worst_share, most=100),
    Measure("total rate (Mb/s)", _scaled("total_delivered_mbps")),
)
DELIVERED = (
    Measure("floors met (%)", _scaled("floors_met", 100), most=100),
    Measure("demand met (%)", _demand_met, most=100),
    Measure("utility, as typical rate (Mb/s)", _typical_mbps),
    Measure("total rate (Mb/s)", _scaled("total_delivered_mbps")),
    Measure("median latency (ms)", _scaled("median_latency_ms"), geometric=True),
)
