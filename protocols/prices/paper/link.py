"""A link under `paper`."""

from math import fsum

from protocols.agent import Setup
from protocols.prices.link import LinkRule
from protocols.prices.paper import equations
from protocols.prices.paper.constants import Constants
from protocols.prices.variables import Price


class PaperLink(LinkRule):
    """The paper's link: it computes (8), and owns λe (9e) and λt (9f).

    It has one of `arcs` and one of `rows` (λt) for each tuple.

    Attributes:
        lambda_e: A `Price` for each channel in use.
        y: The flows of each of `arcs` at the start of the outer iteration.
    """

    row_name = "lambda_t"

    def __init__(self, setup: Setup, to: int) -> None:
        super().__init__(setup, to)
        self.constants = Constants.of(setup.settings)
        self.lambda_e: dict[int, Price] = {}
        self.y: list[list[float]] = []

    def restart(self) -> None:
        self.lambda_e = {
            arc.channel: self.lambda_e.get(arc.channel) or Price(("lambda_e", None, self.to, arc.channel))
            for arc in self.arcs
        }

    def owned_prices(self) -> list[Price]:
        return [*self.lambda_e.values(), *self.rows]

    def update_flows(self, drops: list[float], costs: list[float]) -> None:
        if self.round % self.constants.inner == 0:
            self.y = [arc.values for arc in self.arcs]
        for arc, centre, rivals in zip(self.arcs, self.y, costs, strict=True):
            lambda_e = self.lambda_e[arc.channel].value
            arc.values = [
                equations.flow(y, drop, lambda_e, rivals, arc.capacity, self.constants.c)
                for y, drop in zip(centre, drops, strict=True)
            ]

    def update_prices(self, loads: list[float]) -> None:
        step = self.constants.step(self.round % self.constants.inner + 1)
        for channel, price in self.lambda_e.items():
            tuples = [arc for arc in self.arcs if arc.channel == channel]
            carried = fsum([flow for arc in tuples for flow in arc.values])
            price.value = equations.capacity_price(price.value, step, carried, tuples[0].capacity)
        for row, load in zip(self.rows, loads, strict=True):
            row.value = equations.conflict_price(row.value, step, load)
