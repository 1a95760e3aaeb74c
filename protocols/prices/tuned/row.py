"""The price of a scheduling row under `tuned`."""

from collections.abc import Iterable

from protocols.prices.tuned.pacing import Tempo

#: Added to the airtime scale of every row, so that an idle one does not get a huge step.
LEAST_SCALE = 0.3


class Row:
    __slots__ = ("load", "mean", "place", "price", "relaxed", "step")

    def __init__(self) -> None:
        #: λ as it is sent, and as its owner relaxes it.
        self.price = self.relaxed = 0.0
        self.mean = self.step = 0.0
        #: The relaxed load; None before the first round of a view.
        self.load: float | None = None
        #: Its place among its node's rows.
        self.place = 0

    def restart(self, place: int) -> None:
        self.place, self.relaxed, self.load = place, self.price, None

    def refresh(self, tempo: Tempo, typical: float, most: float, scale: float) -> None:
        self.mean += tempo.k / 2 * (self.price - self.mean)
        self.step = tempo.w * (min(self.mean, most) + typical) / (LEAST_SCALE + scale)


def step_rows(rows: Iterable[Row], loads: list[float], tempo: Tempo) -> None:
    """(9f). With fresh values, the price looks at the load extrapolated by one round."""
    rho, pull, fresh = tempo.rho, tempo.pull_rows, tempo.fresh
    for row in rows:
        load, before = loads[row.place], row.load
        if before is None or not fresh:
            before = load
        row.load = before + rho * (load - before)
        relaxed = row.relaxed
        price = relaxed + row.step * (2.0 * load - before - 1.0)
        row.price = price = price if price > 0.0 else 0.0
        if price or relaxed:
            relaxed += rho * (price - relaxed)
            row.relaxed = relaxed + pull * (row.mean - relaxed)
