"""What a node holds under `tuned`: a price for each commodity, and the rates of its own services."""

import math

from protocols.agent import Listing
from protocols.prices.commodities import Commodity
from protocols.prices.tuned.steps import MEMORY, PRICE_SHARE, StepParameters
from protocols.prices.variables import Price, Rate

#: A service's usual price is its mean plus this many mean deviations, so that a moving price goes faster.
DEVIATIONS = 14
#: The scale of a rate, as a share of its mean.
RATE_SHARE = 0.9
#: The share of the price guessed from hop counts at which a node starts.
FIRST_SHARE = 0.3
#: A price's mean deviation counts for at most this share of the bound that `MEMORY` sets on its mean.
MOST_DEVIATION = 0.06


class NodePrice(Price):
    """μ, of any sign. It stays 0 at a service's destination."""

    def __init__(self, commodity: Commodity, node: int, hop_price: float) -> None:
        hops = commodity.hops if commodity.over_internet else min(commodity.hops, commodity.mean_hops)
        super().__init__(("mu", commodity.id, None, None), commodity.sign * FIRST_SHARE * hop_price * hops)
        self.is_ground = node == commodity.destination
        #: `value` as it is relaxed, and as it was at the last refresh.
        self.relaxed = self.anchor = self.value
        self.step = 0.0
        #: The flow that leaves here less all that is supplied here, and its relaxed value.
        self.surplus = math.inf
        self.relaxed_surplus: float | None = None
        #: What one of the commodity's services usually pays for 1 Mb/s, and gets.
        self.usual_price = hop_price * commodity.mean_hops
        self.usual_rate = commodity.weight / commodity.services / self.usual_price

    def assume(self, value: float) -> None:
        self.value = self.relaxed = self.anchor = value
        self.relaxed_surplus = None

    def refresh(self, steps: StepParameters, response: float) -> None:
        """`response` is how strongly the flows and rates at this node answer its price."""
        self.step = steps.w / response if response and not self.is_ground else 0.0
        self.anchor = self.relaxed

    def update(self, surplus: float, steps: StepParameters) -> None:
        """(9a)–(9c). With fresh values, the price looks at the surplus extrapolated by one round."""
        self.surplus, before = surplus, self.relaxed_surplus
        if before is None or not steps.fresh:
            before = surplus
        self.relaxed_surplus = before + steps.rho * (surplus - before)
        price = self.relaxed - self.step * (2.0 * surplus - before)
        relaxed = self.relaxed + steps.rho * (price - self.relaxed)
        self.relaxed = relaxed = relaxed + steps.pull * (self.anchor - relaxed)
        self.value = relaxed if steps.fresh else price


class TunedRate(Rate):
    def __init__(self, service: Listing) -> None:
        super().__init__(service)
        self.relaxed = self.mean = self.step = 0.0
        #: Of the price of 1 Mb/s of this service.
        self.mean_price = self.price_deviation = self.usual_price = 0.0

    def assume(self, price: float) -> None:
        super().assume(price)
        self.relaxed = self.mean = self.value
        self.mean_price, self.price_deviation = self.service.weight / self.value, 0.0
        self.usual_price = self.mean_price

    def refresh(self, steps: StepParameters, price: float, most: float) -> None:
        """The usual price is at least what the service would pay without a floor, and `most` times that."""
        self.mean += steps.k * (self.value - self.mean)
        self.price_deviation += steps.k * (abs(price - self.mean_price) - self.price_deviation)
        self.mean_price += steps.k * (price - self.mean_price)
        marginal = self.service.weight / self.mean
        ceiling = MEMORY * max(price, marginal)
        self.mean_price = min(self.mean_price, ceiling)
        self.price_deviation = min(self.price_deviation, MOST_DEVIATION * ceiling)
        usual = max(self.mean_price, marginal) + DEVIATIONS * self.price_deviation
        self.usual_price = min(usual, most * marginal)
        self.step = RATE_SHARE * self.mean / (steps.w * PRICE_SHARE * self.usual_price)

    def update(self, price: float, rho: float, priority: float | None) -> None:
        """(7) and (9d): the proximal step on w·log x. Below the floor, w counts `priority` times."""
        start, pull = self.relaxed - self.step * price, self.step * self.service.weight
        least = min(self.floor, _proximal(start, priority * pull)) if priority else self.floor
        self.value = max(least, _proximal(start, pull))
        self.relaxed += rho * (self.value - self.relaxed)


def _proximal(start: float, pull: float) -> float:
    """The x that maximises pull·log x − (x − start)²/2."""
    root = math.sqrt(start * start + 4 * pull)
    return (start + root) / 2 if start > 0 else 2 * pull / (root - start)
