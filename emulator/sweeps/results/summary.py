"""Means over the seeds of a point, with 95% intervals. An unsettled run is censored, never dropped."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

from msgspec import Struct
from scipy.special import betaincinv, stdtrit

from emulator.sweeps.results.rows import COSTS, MEASURES, Row

_TAIL = 0.025
_TALLIES = ("runs", "settled", "unsettled", "failed", "pending")


class Estimate(Struct, frozen=True):
    """A mean and its 95% interval. One run gives no interval."""

    mean: float
    low: float | None = None
    high: float | None = None
    #: Unsettled runs went in at what they had spent, so `mean` is a lower bound and there is no `high`.
    censored: bool = False


class Summary(Struct, frozen=True, kw_only=True):
    """One point, over its seeds."""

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


def summarise(scenario: str, settings: dict[str, Any], rows: Sequence[Row]) -> Summary:
    finished = [row for row in rows if row["status"] == "finished"]
    settled = sum(bool(row["settled"]) for row in finished)
    estimates = {"settled_share": share(settled, len(finished))}
    for name, column in MEASURES.items():
        values = [float(row[column]) for row in finished if row[column] is not None]
        censored = name in COSTS and settled < len(finished)
        least = -math.inf if name == "delivered_utility" else 0.0
        # A mean over only the runs that have a value would leave out just the worst ones.
        estimates[name] = mean(values, censored, least) if len(values) == len(finished) else None
    return Summary(
        scenario=scenario,
        settings=settings,
        runs=len(rows),
        settled=settled,
        unsettled=len(finished) - settled,
        failed=sum(row["status"] == "failed" for row in rows),
        pending=sum(row["status"] == "pending" for row in rows),
        estimates=estimates,
    )


def summary_row(point: Summary) -> dict[str, Any]:
    """A row of `summary.csv`."""
    row = {"scenario": point.scenario, **point.settings, **{name: getattr(point, name) for name in _TALLIES}}
    row["censored"] = is_censored(point)
    for name, estimate in point.estimates.items():
        row |= {f"{name}.{part}": getattr(estimate, part, None) for part in ("mean", "low", "high")}
    return row


def is_censored(point: Summary) -> bool:
    return any(estimate.censored for estimate in point.estimates.values() if estimate)


def mean(values: Sequence[float], censored: bool = False, least: float = 0.0) -> Estimate | None:
    """With Student's t interval, cut off at the least value that the measure can have."""
    if len(values) < 2:
        return Estimate(values[0], censored=censored) if values else None
    centre, count = statistics.mean(values), len(values)
    half = float(stdtrit(count - 1, 1 - _TAIL)) * statistics.stdev(values) / math.sqrt(count)
    return Estimate(centre, max(centre - half, least), None if censored else centre + half, censored)


def share(hits: int, count: int) -> Estimate | None:
    """With the Clopper–Pearson interval."""
    if count == 0:
        return None
    low = float(betaincinv(hits, count - hits + 1, _TAIL)) if hits else 0.0
    high = float(betaincinv(hits + 1, count - hits, 1 - _TAIL)) if hits < count else 1.0
    return Estimate(hits / count, low, high)


def estimate_text(estimate: Estimate | None, unit: float = 1.0) -> str:
    """`12.3 ± 0.4`, or `≥ 12.3` if it is censored."""
    if estimate is None:
        return "-"
    centre = estimate.mean / unit
    places = min(max(2 - math.floor(math.log10(abs(centre))), 0), 6) if centre else 0
    if estimate.censored:
        return f"≥ {centre:,.{places}f}"
    spread = "" if estimate.high is None else f" ± {estimate.high / unit - centre:,.{places}f}"
    return f"{centre:,.{places}f}{spread}"
