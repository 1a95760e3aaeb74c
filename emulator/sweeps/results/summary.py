"""What the seeds of a point came to. An unsettled run is censored, never dropped."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from msgspec import Struct

from emulator.sweeps.results.estimates import Estimate, Ratio, geometric_mean, mean, paired_ratio, share
from emulator.sweeps.results.rows import COSTS, MEASURES, SKEWED, Row
from traces.rows import AsRow

_TALLIES = ("runs", "settled", "unsettled", "failed", "pending")
_FAILING = ("stuck", "oscillating", "diverging")
_TRENDS = ("converging", *_FAILING)
_COMPARED = (*SKEWED, "total_delivered_mbps", "tracking.share")


class Summary(Struct, AsRow, frozen=True, kw_only=True, dict=True):
    """One point, over its seeds. It is also a mapping, with the cells of its row in `summary.csv`."""

    scenario: str
    settings: dict[str, Any]
    #: `runs` is the sum of the next four.
    runs: int
    settled: int
    unsettled: int
    failed: int
    pending: int
    #: `settled_share`, and each of `rows.MEASURES`; None where a finished run has no value.
    estimates: dict[str, Estimate | None]
    #: How many of the unsettled runs had each `trend`.
    trends: dict[str, int] = {}
    #: The geometric means of the times and amounts of traffic.
    geometric: dict[str, Estimate | None] = {}
    #: With `against`: the ratios to the point that is compared with, paired by seed.
    ratios: dict[str, Ratio | None] = {}

    @property
    def is_censored(self) -> bool:
        return any(estimate.censored for estimate in self.estimates.values() if estimate)

    @property
    def is_hopeless(self) -> bool:
        """Whether no run settled or was on its way. What such runs spent says nothing about settling."""
        return 0 < self.unsettled + self.settled == sum(self.trends.get(trend, 0) for trend in _FAILING)

    def as_row(self) -> Row:
        return self._row

    @cached_property
    def _row(self) -> Row:
        row = {"scenario": self.scenario, **self.settings, **{name: getattr(self, name) for name in _TALLIES}}
        row["censored"] = self.is_censored
        for name, estimate in self.estimates.items():
            row |= {f"{name}.{part}": getattr(estimate, part, None) for part in ("mean", "low", "high")}
        row |= {trend: self.trends.get(trend, 0) for trend in _TRENDS}
        for name, estimate in self.geometric.items():
            row |= _cells(f"{name}.geomean", estimate, ("low", "high"))
        for name, ratio in self.ratios.items():
            row |= _cells(f"{name}.ratio", ratio, ("low", "high", "bound"))
        return row


def can_settle(summary: Sequence[Summary]) -> bool:
    """False for a sweep on a mesh that keeps changing, whose runs have a share but no cost of settling."""
    has = {name for point in summary for name, estimate in point.estimates.items() if estimate}
    return "settled_ms" in has or "tracking.share" not in has


def _cells(column: str, found: Estimate | Ratio | None, parts: Sequence[str]) -> Row:
    return {column: found and found.mean} | {f"{column}_{part}": getattr(found, part, None) for part in parts}


def summarise(
    scenario: str, settings: dict[str, Any], rows: Sequence[Row], against: Sequence[Row] | None = None
) -> Summary:
    """`against` are the rows of the point that this one is compared with."""
    finished = _finished(rows)
    settled = sum(bool(row["settled"]) for row in finished)
    estimates, geometric = {"settled_share": share(settled, len(finished))}, {}
    for name in MEASURES:
        values, censored = _values(name, finished)
        estimates[name] = mean(values, censored, -math.inf if name == "delivered_utility" else 0.0)
        if name in SKEWED:
            geometric[name] = geometric_mean(values, censored)
    trends = Counter(row.get("trend") for row in finished)
    return Summary(
        scenario=scenario,
        settings=settings,
        runs=len(rows),
        settled=settled,
        unsettled=len(finished) - settled,
        failed=sum(row["status"] == "failed" for row in rows),
        pending=sum(row["status"] == "pending" for row in rows),
        estimates=estimates,
        trends={trend: trends[trend] for trend in _TRENDS if trends[trend]},
        geometric=geometric,
        ratios={} if against is None else _ratios(finished, _finished(against)),
    )


def _finished(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row["status"] == "finished"]


def _values(name: str, rows: Sequence[Row]) -> tuple[list[float], bool]:
    """A measure of each run, and whether some are only lower bounds.

    There are none if a run lacks it: a mean over the other runs would leave out just the worst ones.
    """
    values = [row[MEASURES[name]] for row in rows]
    censored = name in COSTS and not all(row["settled"] for row in rows)
    return [] if None in values else [*map(float, values)], censored


def _ratios(rows: Sequence[Row], against: Sequence[Row]) -> dict[str, Ratio | None]:
    twins = {row["seed"]: row for row in against}
    ours = [row for row in rows if row["seed"] in twins]
    theirs = [twins[row["seed"]] for row in ours]
    hopeless = any(all(row.get("trend") in _FAILING for row in side) for side in (ours, theirs))
    ratios = {}
    for name in _COMPARED:
        (first, first_censored), (second, second_censored) = _values(name, ours), _values(name, theirs)
        pairs = [] if name in COSTS and hopeless else [*zip(first, second, strict=False)]
        ratios[name] = paired_ratio(pairs, first_censored, second_censored)
    return ratios
