"""The flows of `tuned`, on an arc or on a gateway's uplink."""

import math
from collections.abc import Sequence

from protocols.prices.commodities import Commodity
from protocols.prices.tuned.service import NodePrice
from protocols.prices.tuned.steps import PRICE_SHARE, StepParameters
from protocols.prices.variables import ArcFlows, picked

#: The scale of a flow is this many times the geometric mean of its size and its mean deviation.
DEVIATIONS = 13
#: A commodity's usual rate counts for no more than this share of an arc's capacity.
MOST_SHARE = 0.17
#: A relaxed flow below this share of the capacity has died away.
DUST = 1e-8
#: The first flow of a new service may well be off by this share, so it gets the large step of one that moves.
DOUBT = 0.3


class TunedFlows(ArcFlows):
    def __init__(self, channel: int) -> None:
        super().__init__(channel)
        self.relaxed: list[float] = []
        self.means: list[float] = []
        self.deviations: list[float] = []
        self.steps: list[float] = []
        #: q, the price of 1 Mb/s here.
        self.cost = self.mean_cost = 0.0
        self.idle = True

    def carry_over(self, places: Sequence[int | None]) -> None:
        super().carry_over(places)
        self.means, self.deviations = picked(self.means, places), picked(self.deviations, places)
        self.relaxed, self.steps = picked(self.relaxed, places), [0.0] * len(places)
        self.idle = not (any(self.values) or any(self.relaxed))

    def assume(self, place: int, mbps: float) -> None:
        super().assume(place, mbps)
        self.relaxed[place], self.idle = mbps, self.idle and not mbps
        self.means[place], self.deviations[place] = (1 - DOUBT) * mbps, DOUBT * mbps

    def refresh(self, p: int, k: float, usual_rate: float) -> float:
        """Move a commodity's running means on. Returns the scale that its flow has from moving."""
        flow, mean = self.values[p], self.means[p]
        if not (flow or mean):
            return 0.0
        self.deviations[p] += k * (abs(flow - mean) - self.deviations[p])
        self.means[p] += k * (flow - mean)
        return DEVIATIONS * math.sqrt(self.deviations[p] * (usual_rate + self.means[p]))

    def update(self, drops: list[float], rho: float, most: float = math.inf) -> None:
        """(8), for flows of at most `most`."""
        self.values = flows = [0.0] * len(drops)
        relaxed, steps, cost, dust = self.relaxed, self.steps, self.cost, DUST * self.capacity
        for p, drop in enumerate(drops):
            before = relaxed[p]
            if before or drop > cost:
                flow = before + steps[p] * (drop - cost)
                if flow > 0.0:
                    flows[p] = flow = flow if flow < most else most
                    relaxed[p] = before + rho * (flow - before)
                else:
                    relaxed[p] = 0.0 if -dust < before < dust else before - rho * before
        self.idle = not (any(flows) or any(relaxed))


class Uplink(TunedFlows):
    """A gateway's downloads and uploads. Each has the whole capacity: a bound, which needs no price."""

    def __init__(self, mbps: float) -> None:
        super().__init__(0)
        self.capacity = mbps
        self._commodities: Sequence[Commodity] = ()
        #: By commodity: 1 for uploads, −1 for downloads, and 0 for the others.
        self.signs: list[float] = []

    def restart(self, commodities: Sequence[Commodity], warm: bool) -> None:
        former = {commodity.id: place for place, commodity in enumerate(self._commodities) if warm}
        self.carry_over([former.get(commodity.id) for commodity in commodities])
        self._commodities = commodities
        self.signs = [commodity.sign * commodity.over_internet for commodity in commodities]

    def size_step(self, p: int, price: NodePrice, steps: StepParameters) -> float:
        """Returns how strongly the commodity's flow answers the gateway's price."""
        rate = min(price.usual_rate, MOST_SHARE * self.capacity)
        scale = self.refresh(p, steps.k, rate) + steps.seed * rate
        response = abs(self.signs[p]) * scale / (PRICE_SHARE * price.usual_price)
        self.steps[p] = response / steps.w
        return response
