"""What a node holds for one service under `tuned`: the price μ and, at the source, the rate."""

import math

from protocols.agent import Listing
from protocols.prices.tuned.pacing import Tempo

#: A price is scaled for no more than this many times what it would be without floors.
MOST_PRICE = 1000
#: The scale of a node's price, as a share of the price at the service's source.
PRICE_SHARE = 0.11
#: The scale of the rate, as a share of its mean.
RATE_SHARE = 0.5


def _prox(b: float, pull: float) -> float:
    root = math.sqrt(b * b + 4 * pull)
    return (b + root) / 2 if b > 0 else 2 * pull / (root - b)


class Post:
    def __init__(self, service: Listing, node: int, weight: float, rate: float) -> None:
        self.is_source, self.is_destination = node == service.source, node == service.destination
        self.weight = weight
        #: μ as it is sent, as it is relaxed, and as it was at the last refresh. It is 0 at the destination.
        self.price = self.relaxed = self.anchor = 0.0
        self.step = 0.0
        #: Outflow less inflow less the rate at the source, and its relaxed value.
        self.surplus = math.inf
        self.relaxed_surplus: float | None = None
        #: The service's mean rate and price, as last heard from its source.
        self.usual_rate, self.usual_price = rate, weight / rate
        # At the source only.
        self.rate = self.relaxed_rate = rate if self.is_source else 0.0
        self.floor = self.rate_step = 0.0
        self.priority: float | None = None
        self.mean_price = self.usual_price

    def restart(self, floor: float, priority: float | None) -> None:
        self.priority = priority
        self.floor, self.relaxed_rate, self.relaxed_surplus = floor, self.rate, None

    def refresh_rate(self, tempo: Tempo) -> None:
        self.usual_rate += tempo.k * (self.rate - self.usual_rate)
        self.mean_price += tempo.k * (self.relaxed - self.mean_price)
        marginal = self.weight / self.usual_rate
        self.usual_price = min(max(self.mean_price, marginal), MOST_PRICE * marginal)
        self.rate_step = RATE_SHARE * self.usual_rate / (tempo.w * PRICE_SHARE * self.usual_price)

    def refresh_price(self, tempo: Tempo, scale: float) -> None:
        """`scale` is how strongly the service's flows to and from this node answer its price."""
        if self.is_source:
            scale += tempo.w * self.rate_step
        self.step = tempo.w / scale if scale else 0.0
        self.anchor = self.relaxed

    def step_rate(self, rho: float) -> None:
        """(7) and (9d): the proximal step on w·log x, kept above the floor."""
        pull, b = self.rate_step * self.weight, self.relaxed_rate - self.rate_step * self.price
        least = min(self.floor, _prox(b, self.priority * pull)) if self.priority else self.floor
        self.rate = max(least, _prox(b, pull))
        self.relaxed_rate += rho * (self.rate - self.relaxed_rate)

    def step_price(self, out: float, tempo: Tempo) -> None:
        """(9a)–(9c). With fresh values, the price looks at the surplus extrapolated by one round."""
        self.surplus = surplus = 0.0 if self.is_destination else out - self.rate
        before = self.relaxed_surplus
        if before is None or not tempo.fresh:
            before = surplus
        self.relaxed_surplus = before + tempo.rho * (surplus - before)
        price = self.relaxed - self.step * (2.0 * surplus - before)
        relaxed = self.relaxed + tempo.rho * (price - self.relaxed)
        self.relaxed = relaxed = relaxed + tempo.pull * (self.anchor - relaxed)
        self.price = relaxed if tempo.fresh else price
