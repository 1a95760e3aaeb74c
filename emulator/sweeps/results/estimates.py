"""Means, shares and paired ratios, each with its 95% interval."""

import math
import statistics
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct
from scipy.special import betaincinv, stdtrit

_TAIL = 0.025


class Estimate(Struct, frozen=True):
    """A mean and its 95% interval. One run gives no interval."""

    mean: float
    low: float | None = None
    high: float | None = None
    #: Unsettled runs went in at what they had spent, so `mean` is a lower bound and there is no `high`.
    censored: bool = False


class Ratio(Struct, frozen=True):
    """The geometric mean of some runs' ratios to their twins at another point, and its 95% interval."""

    mean: float
    low: float | None
    high: float | None
    pairs: int
    #: Where runs on one side did not settle, `mean` is only a bound, and the interval lacks one end.
    bound: Literal["lower", "upper"] | None = None


def mean(values: Sequence[float], censored: bool = False, least: float = 0.0) -> Estimate | None:
    """With Student's t interval, cut off at the least value that the measure can have."""
    if len(values) < 2:
        return Estimate(values[0], censored=censored) if values else None
    centre, count = statistics.mean(values), len(values)
    half = float(stdtrit(count - 1, 1 - _TAIL)) * statistics.stdev(values) / math.sqrt(count)
    return Estimate(centre, max(centre - half, least), None if censored else centre + half, censored)


def geometric_mean(values: Sequence[float], censored: bool = False) -> Estimate | None:
    """With Student's t interval of the logarithms. None if some of the values are zero."""
    if len(set(values)) < 2:
        return mean(values, censored)
    if min(values) <= 0:
        return None
    logs = mean([*map(math.log, values)], least=-math.inf)
    assert logs
    centre, low, high = (math.exp(min(log, 700)) for log in (logs.mean, logs.low or 0, logs.high or 0))
    return Estimate(centre, low, None if censored else high, censored)


def paired_ratio(
    pairs: Sequence[tuple[float, float]], first_censored: bool = False, second_censored: bool = False
) -> Ratio | None:
    """The first of each pair over the second. None if both sides are only bounds, or a value is zero."""
    if not pairs or (first_censored and second_censored) or min(map(min, pairs)) <= 0:
        return None
    found = geometric_mean([first / second for first, second in pairs])
    assert found
    if first_censored:
        return Ratio(found.mean, found.low, None, len(pairs), "lower")
    if second_censored:
        return Ratio(found.mean, None, found.high, len(pairs), "upper")
    return Ratio(found.mean, found.low, found.high, len(pairs))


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
    places = _places(centre)
    if estimate.censored:
        return f"≥ {centre:,.{places}f}"
    spread = "" if estimate.high is None else f" ± {estimate.high / unit - centre:,.{places}f}"
    return f"{centre:,.{places}f}{spread}"


def interval_text(found: Estimate | Ratio | None, unit: float = 1.0) -> str:
    """`12.3 (9.80 to 15.4)` for an interval that is not symmetric; `≥ 12.3` or `≤ 12.3` for a bound."""
    if found is None:
        return "-"
    centre, low, high = (
        None if value is None else f"{value / unit:,.{_places(value / unit)}f}"
        for value in (found.mean, found.low, found.high)
    )
    if bound := found.bound if isinstance(found, Ratio) else "lower" * found.censored:
        return f"{'≥' if bound == 'lower' else '≤'} {centre}"
    return f"{centre}" if low == high else f"{centre} ({low} to {high})"


def _places(value: float) -> int:
    """The decimals that give three significant digits."""
    return min(max(2 - math.floor(math.log10(abs(value))), 0), 6) if value else 0
