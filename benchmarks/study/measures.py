"""What the figures show of a run, and how networks are averaged."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import NamedTuple

from msgspec.structs import astuple, replace

from emulator.sweeps.results.estimates import Estimate, geometric_mean, mean, share
from emulator.sweeps.results.rows import Row

#: This share of a floor counts as meeting it.
_NEARLY = 0.95


class Measure(NamedTuple):
    label: str
    of: Callable[[Row], float | None]
    #: For what differs between networks by factors.
    geometric: bool = False
    most: float = math.inf
    #: A run that did not settle gives a lower bound.
    cost: bool = False
    #: Whether `of` says yes or no, so that the estimate is the percentage of the runs with a yes.
    counted: bool = False

    def estimate(self, rows: Sequence[Row]) -> Estimate | None:
        """None if a run has no value, as leaving that run out would flatter the rest."""
        values = [self.of(row) if row["status"] == "finished" else None for row in rows]
        if None in values:
            return None
        if self.counted:
            return Estimate(*(100 * part for part in astuple(share(sum(values), len(values)))[:3]))
        censored = self.cost and not all(row["settled"] for row in rows)
        found = (geometric_mean if self.geometric else mean)(values, censored)
        return found and replace(found, high=found.high and min(found.high, self.most))


def _scaled(column: str, factor: float = 1.0) -> Callable[[Row], float | None]:
    return lambda row: None if row[column] is None else factor * row[column]


def _fair_share(row: Row) -> float:
    """How much arrived of each service's demand or optimal rate, whichever is less."""
    fair = row["fair_mbps"].items()
    return 100 * statistics.fmean(min(1, row[f"delivered_mbps.{service}"] / mbps) for service, mbps in fair)


def _floors_met(row: Row) -> float:
    floors = row["floors_mbps"].items()
    return 100 * statistics.fmean(row[f"delivered_mbps.{s}"] >= _NEARLY * mbps for s, mbps in floors)


COSTS = (
    Measure("time to settle (s)", _scaled("at_least.settled_ms", 1e-3), geometric=True, cost=True),
    Measure("traffic to settle (kB)", _scaled("at_least.bytes_to_settle", 1e-3), geometric=True, cost=True),
)
SOLVED = (Measure("CPU time to solve (ms)", _scaled("solve_ms"), geometric=True),)
THRESHOLDS = (
    Measure("converges at (ms)", _scaled("converges_at")),
    Measure("fails at (ms)", _scaled("fails_at")),
)
DELIVERED = (
    Measure("fair rate delivered (%)", _fair_share, most=100),
    Measure("floors met (%)", _floors_met, most=100),
    Measure("runs with a starved service (%)", lambda row: row["starved"] > 0, counted=True),
    Measure("median latency (ms)", _scaled("median_latency_ms"), geometric=True),
)
FOLLOWED = (
    Measure("share of the optimum delivered", _scaled("tracking.share"), most=1),
    Measure("control traffic (kB/s)", _scaled("control_bytes_per_s", 1e-3), geometric=True),
)
SPENT = (Measure("control traffic in 10 s (kB)", _scaled("bytes", 1e-3), geometric=True),)
