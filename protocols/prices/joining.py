"""Starts a new service from the present prices, so that it need not find its way from nothing.

For its first rounds, the service's values do not come from the rule. In the first half of them, each node
takes as its price that of its cheapest path to the destination, as in distance-vector routing. In the second
half, the source sends at the rate that this price affords, and each node passes on what enters it along that
path. Then the rule takes over. Only then do the rows count the new flow: until it can answer their prices, it
would only drive them up.
"""

import math
from collections.abc import Sequence

from protocols.prices.commodities import Commodity
from protocols.prices.link import LinkRule, PricesHeard
from protocols.prices.variables import ArcFlows, Rate

#: The new service will itself raise the price of the air that it uses, by about this share of its weight.
OWN_PRICE = 0.7
#: The rule takes over at a multiple of this many rounds of the view, which is when `tuned` sizes its steps.
BLOCK_ROUNDS = 8


class Newcomer:
    """One node's part in the start of one service."""

    def __init__(self, commodity: Commodity) -> None:
        self.rounds_left = 2 * round(commodity.mean_hops) + 1
        #: The price of the cheapest path from here, or 0 while none is known; and the Mb/s that enter here.
        self.price = self.inflow = 0.0
        self._first_arc: ArcFlows | None = None
        self._flow_rounds = 0
        #: What the source takes the price to be for as long as no path is known.
        self._guess = math.inf

    def enter_view(self) -> None:
        self.rounds_left += -self.rounds_left % BLOCK_ROUNDS
        self._flow_rounds, self._first_arc = self.rounds_left // 2, None

    def withhold(self, place: int, links: Sequence[LinkRule]) -> None:
        """Take back the flows that the rule has worked out for the service, which is at that place."""
        for link in links:
            for arc in link.arcs:
                arc.assume(place, 0.0)

    def step(
        self,
        place: int,
        commodity: Commodity,
        links: Sequence[LinkRule],
        heard: PricesHeard,
        rate: Rate | None,
    ) -> None:
        """Set the service's flow, and its `rate` if this node is its source."""
        flowing = self.rounds_left <= self._flow_rounds
        if not flowing:
            self._find_path(place, commodity, links, heard)
        if rate:
            rate.assume(self.price or self._guess)
        if flowing and self._first_arc:
            self._first_arc.assume(place, rate.value if rate else self.inflow)

    def _find_path(
        self, place: int, commodity: Commodity, links: Sequence[LinkRule], heard: PricesHeard
    ) -> None:
        self._first_arc, cheapest, cheapest_hop = None, math.inf, math.inf
        for link in links:
            if link.plan.detours[place] is not None:
                arrives = link.to == commodity.destination
                beyond = 0.0 if arrives else heard.near[link.plan.receiver][place]
                for arc, cost in zip(link.arcs, heard.costs[link.plan.columns], strict=True):
                    hop = (cost + OWN_PRICE * commodity.weight) / arc.capacity
                    cheapest_hop = min(cheapest_hop, hop)
                    if (arrives or beyond > 0) and hop + beyond < cheapest:
                        self._first_arc, cheapest = arc, hop + beyond
        self.price = cheapest if self._first_arc else 0.0
        self._guess = cheapest_hop * commodity.hops
