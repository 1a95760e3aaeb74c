"""The price of a scheduling row under `tuned`."""

from collections.abc import Iterable

from protocols.agent import PriceKey
from protocols.prices.tuned.steps import MEMORY, StepParameters
from protocols.prices.variables import Price

#: Added to the airtime scale of every row, so that an idle one does not get a huge step.
LEAST_SCALE = 0.03


class RowPrice(Price):
    """λ. It is sent unrelaxed, as more of those values are zero."""

    def __init__(self, key: PriceKey) -> None:
        super().__init__(key)
        self.relaxed = self.mean = self.step = 0.0
        #: The relaxed load; None before its first round.
        self.load: float | None = None

    def refresh(self, steps: StepParameters, typical: float, most: float, scale: float) -> None:
        self.mean += steps.k_rows * (self.value - self.mean)
        self.mean = min(self.mean, MEMORY * (self.value + typical))
        self.step = steps.w * (min(self.mean, most) + typical) / (LEAST_SCALE + scale)


def update_rows(rows: Iterable[RowPrice], loads: list[float], steps: StepParameters) -> None:
    """(9f). With fresh values, the price looks at the load extrapolated by one round."""
    rho, pull, fresh = steps.rho, steps.pull_rows, steps.fresh
    for row, load in zip(rows, loads, strict=True):
        before = row.load
        if before is None or not fresh:
            before = load
        row.load = before + rho * (load - before)
        relaxed = row.relaxed
        price = relaxed + row.step * (2.0 * load - before - 1.0)
        row.value = price = price if price > 0.0 else 0.0
        if price or relaxed:
            relaxed += rho * (price - relaxed)
            row.relaxed = relaxed + pull * (row.mean - relaxed)
