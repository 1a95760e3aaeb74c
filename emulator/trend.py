"""Tells where an error is heading, so that a slow run is not mistaken for an unstable one.

Under delay an error swings, so its latest value says little. Its peaks do: they fall in a run that
converges, and rise in one that diverges. Only the second half of a series is judged, since the first is
mostly the start-up.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

Trend = Literal["settled", "converging", "stuck", "oscillating", "diverging"]

#: The peaks are looked for in this many windows, and their slope must reach this Student's t. Many windows
#: see through noise (one-sided p = 0.01). Few suit a slow swing, but could agree by chance (p = 0.002).
_WINDOWS = {8: 3.14, 5: 8.05, 3: 159.0}
#: Peaks that change by less than this share over the judged half are level.
_LEVEL = 0.01
#: Peaks are levelling off if, in the last quarter of the series, they change by less than `_BRISK` and at
#: less than `_FADING` of the pace before. An error that falls as 1/t keeps 0.7 of its pace.
_BRISK, _FADING = 0.1, 0.4
#: An error swings if it moves by this share of its peak.
_SWING = 0.2
#: A series with fewer rounds is judged whole.
_SHORT = 16


class Span(NamedTuple):
    """Some rounds in a row. `round` and `ms` are those of the one with the highest value."""

    high: float
    low: float
    round: int
    ms: float


def _joined(spans: Sequence[Span]) -> Span:
    return max(spans)._replace(low=min(span.low for span in spans))


class Envelope:
    """A series of any length in at most `most` spans. When they are full, neighbours are merged in pairs."""

    def __init__(self, most: int) -> None:
        self.spans: list[Span] = []
        self._most, self._width, self._count = most, 1, 0

    def add(self, span: Span) -> None:
        if self._count == self._most * self._width:
            self.spans = [_joined(self.spans[at : at + 2]) for at in range(0, self._most, 2)]
            self._width *= 2
        if self._count % self._width:
            self.spans[-1] = _joined((self.spans[-1], span))
        else:
            self.spans.append(span)
        self._count += 1

    def ends_within(self, tolerance: float) -> bool:
        """Whether the last tenth of the series is within the tolerance. A swing through zero is shorter."""
        return all(span.high <= tolerance for span in self.spans[-max(2, len(self.spans) // 10) :])


def trend_of(spans: Sequence[Span]) -> Trend:
    """The verdict on an error that has not settled."""
    if len(spans) < 2:
        return "stuck"
    start = len(spans) // 2 if len(spans) >= _SHORT else 0
    judged, before = spans[start:], spans[start // 2 : start]
    for count, least_t in _WINDOWS.items():
        peaks = _windows(judged, count)
        direction = _direction(peaks, least_t)
        # One flank of a very slow swing is no trend, and nor is the overshoot of a swing that has grown to
        # its full size. So the last peak must also pass all those of the quarter before.
        earlier = [*_windows(before, count // 2), peaks[0]] if before else peaks[:1]
        if direction and all(direction * (peaks[-1].high - peak.high) > 0 for peak in earlier):
            if _levels_off(peaks):
                break
            return "diverging" if direction > 0 else "converging"
    if before and all(b.high < (1 - _SWING) * a.high for a, b in pairwise(_windows(spans, 4))):
        return "converging"  # It falls in fits and starts, but clearly from each quarter to the next.
    early, late = _windows(judged, 2)
    if not _swings(late):
        return "stuck"
    if _swings(early) or early.low * (1 - _SWING) <= judged[-1].high <= early.high * (1 + _SWING):
        return "oscillating"
    return "converging" if judged[-1].high < early.low else "diverging"  # It has only begun to move.


def _windows(spans: Sequence[Span], count: int) -> list[Span]:
    count = min(count, len(spans))
    return [_joined(spans[a:b]) for a, b in pairwise(len(spans) * n // count for n in range(count + 1))]


def _logs(peaks: Sequence[Span]) -> list[float]:
    return [math.log(max(peak.high, 1e-15)) for peak in peaks]


def _scatter(xs: Sequence[float], ys: Sequence[float]) -> float:
    """Σ (x − x̄)(y − ȳ). The last digits of `statistics.covariance` differ between versions of Python."""
    x_mean, y_mean = math.fsum(xs) / len(xs), math.fsum(ys) / len(ys)
    return math.fsum((x - x_mean) * (y - y_mean) for x, y in zip(xs, ys, strict=True))


def _slope(peaks: Sequence[Span]) -> float:
    """The growth of the peaks' logarithm in one round."""
    rounds = [peak.round for peak in peaks]
    return _scatter(rounds, _logs(peaks)) / _scatter(rounds, rounds)


def _direction(peaks: Sequence[Span], least_t: float) -> int:
    """1 if the peaks rise by more than chance would have it, -1 if they fall, and otherwise 0."""
    logs = _logs(peaks)
    if abs(logs[-1] - logs[0]) < _LEVEL:
        return 0
    sign = 1 if logs[-1] > logs[0] else -1
    if least_t == min(_WINDOWS.values()) and all(sign * (b - a) > 0 for a, b in pairwise(logs)):
        return sign
    rounds = [peak.round for peak in peaks]
    r = sign * _scatter(rounds, logs) / math.sqrt(_scatter(rounds, rounds) * _scatter(logs, logs))
    return sign if r * math.sqrt(len(peaks) - 2) > least_t * math.sqrt(max(1 - r * r, 1e-30)) else 0


def _levels_off(peaks: Sequence[Span]) -> bool:
    if len(peaks) < 3:
        return False
    middle = len(peaks) // 2
    early, late = _slope(peaks[: middle + 1]), _slope(peaks[middle:])
    late_change = late * (peaks[-1].round - peaks[0].round) / 2
    return abs(late_change) < _BRISK and (early * late < 0 or abs(late) < _FADING * abs(early))


def _swings(span: Span) -> bool:
    return span.high - span.low > _SWING * span.high
