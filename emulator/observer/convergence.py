"""Follows a run's error round by round, for the result's `trend`, `convergence` and `least_to_settle`."""

from typing import Any

from emulator.kernel.clock import Clock
from emulator.observer.judge import Assessment
from emulator.observer.phase import PhaseTracker
from emulator.phy.account import Account
from emulator.trend import Envelope, Span, Trend, trend_of
from protocols.agent import MS

#: How finely the last phase is kept for its verdict, and the whole run for its curve.
_JUDGED_SPANS, _DRAWN_SPANS = 2048, 200


class Convergence:
    def __init__(self, clock: Clock, account: Account, tolerance: float) -> None:
        self._clock, self._account, self._tolerance = clock, account, tolerance
        self._drawn_errors, self._drawn_violations = Envelope(_DRAWN_SPANS), Envelope(_DRAWN_SPANS)
        #: The result's fields, once the run has ended.
        self.fields: dict[str, Any] = {}
        self.begin_phase()

    def begin_phase(self) -> None:
        self._errors, self._violations = Envelope(_JUDGED_SPANS), Envelope(_JUDGED_SPANS)
        self._rates: dict[str, float] = {}

    def add(self, number: int, assessment: Assessment) -> None:
        if (error := assessment.error) is None:
            return
        # A rate that jumps to and fro across its optimum swings, although its error stays the same.
        pairs = ((mbps, self._rates.get(service, mbps)) for service, mbps in assessment.rates.items())
        jump = max((abs(a - b) / max(abs(a), abs(b)) for a, b in pairs if a != b), default=0.0)
        self._rates, ms = assessment.rates, self._clock.ns / MS
        span = Span(error, max(error - jump, 0.0), number, ms)
        self._errors.add(span)
        self._drawn_errors.add(span)
        violation = max(assessment.overload, assessment.imbalance)
        span = Span(violation, violation, number, ms)
        self._violations.add(span)
        self._drawn_violations.add(span)

    def end(self, ending: str, phase: PhaseTracker, rounds: int) -> None:
        # There is no error without an optimum, nor for a protocol that does not aim at it.
        judged = (phase.last or phase.judge.assess(())).error is not None
        streak = phase.streak
        spent = streak.overhead if streak else self._account.total()
        least = {
            "round": streak.round if streak else rounds,
            "ms": (streak.ns if streak else self._clock.ns) / MS,
            "frames": spent.frames,
            "bytes": spent.bytes,
            "airtime_ms": spent.airtime_ms,
        }
        self.fields = {
            "trend": self._trend(ending, phase) if judged else None,
            "least_to_settle": least if judged and rounds else None,
            "convergence": self._curve(),
        }

    def _trend(self, ending: str, phase: PhaseTracker) -> Trend:
        if ending == "diverged":
            return "diverging"
        if phase.settled:
            return "settled"
        if ending == "stalled" or (ending == "quiet" and not phase.streak):
            return "stuck"
        # Right rates are not enough: the flows behind them must also come to fit the constraints.
        for series in (self._errors, self._violations):
            if not (series.spans and series.ends_within(self._tolerance)):
                return trend_of(series.spans)
        return "converging"

    def _curve(self) -> dict[str, list[float]]:
        errors, violations = self._drawn_errors.spans, self._drawn_violations.spans
        return {
            "round": [span.round for span in errors],
            "ms": [span.ms for span in errors],
            "error": [float(f"{span.high:.4g}") for span in errors],
            "violation": [float(f"{span.high:.4g}") for span in violations],
        }
