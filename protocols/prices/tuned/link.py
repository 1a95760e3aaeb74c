"""A link under `tuned`: it computes its flows (8), and owns the prices (9f) of its rows."""

from collections.abc import Sequence
from typing import NamedTuple

from protocols.prices.link import LinkRule
from protocols.prices.tuned.flows import MOST_SHARE, TunedFlows
from protocols.prices.tuned.row import RowPrice, update_rows
from protocols.prices.tuned.service import NodePrice
from protocols.prices.tuned.steps import MEMORY, PRICE_SHARE, REFRESH_ROUNDS, StepParameters

#: The scale of an unused arc is divided by 1 + this for each hop that it adds to the shortest route.
DETOUR = 19
#: Without a flow, a scale below this share of the usual rate is not worth telling the rows.
NEGLIGIBLE = 0.05
#: No flow exceeds this many times its arc's capacity, however far off the prices are after a change.
MOST_FLOW = 1.2


class Outlook(NamedTuple):
    """What a node tells its links at a refresh, so that they can size their steps."""

    steps: StepParameters
    prices: Sequence[NodePrice]
    #: A typical price of airtime on each of the node's arcs.
    typical_costs: list[float]


class TunedLink(LinkRule):
    flows_class, row_class = TunedFlows, RowPrice
    arcs: Sequence[TunedFlows]
    rows: Sequence[RowPrice]
    outlook: Outlook
    #: Whether its arcs have had a cost before.
    _begun = False

    def restart(self) -> None:
        self._seeds = [0.0 if hops is None else 1 / (1 + DETOUR * hops) for hops in self.plan.detours]
        self._begun = self._begun and all(arc.mean_cost or arc.cost for arc in self.arcs) and bool(self.arcs)
        #: From the last refresh: how strongly each commodity's flow answers a node price, and the scale of
        #: each arc's airtime. The owners of those prices size their steps by them.
        self.responses: list[float] = []
        self.airtime_scales: list[float] = []

    def update_flows(self, drops: list[float], costs: list[float]) -> None:
        steps, best = self.outlook.steps, max(drops)
        if self.round % REFRESH_ROUNDS == 0:
            self.size_steps(drops, costs)
        relax, self._begun = steps.fresh and self._begun, True
        for arc, cost in zip(self.arcs, costs, strict=True):
            cost /= arc.capacity
            if relax:  # As the rows' owners relax their prices.
                cost = arc.cost + steps.rho * (cost - arc.cost)
                cost += steps.pull_rows * (arc.mean_cost - cost)
            arc.cost = cost
            if best > cost or not arc.idle:
                arc.update(drops, steps.rho, MOST_FLOW * arc.capacity)

    def update_prices(self, loads: list[float]) -> None:
        update_rows(self.rows, loads, self.outlook.steps)

    def size_steps(self, drops: list[float], costs: list[float]) -> None:
        """Move the running means on, and work out each flow's step and the scales from them."""
        steps, prices, typical_costs = self.outlook
        usual = [_usual(price, drop) for price, drop in zip(prices, drops, strict=True)]
        self.responses, self.airtime_scales = [0.0] * len(usual), []
        for arc, cost, typical in zip(self.arcs, costs, typical_costs[self.plan.columns], strict=True):
            arc.mean_cost += steps.k_rows * (cost / arc.capacity - arc.mean_cost)
            arc.mean_cost = min(arc.mean_cost, MEMORY * (cost + typical) / arc.capacity)
            cost_scale, most, total = arc.mean_cost + typical / arc.capacity, MOST_SHARE * arc.capacity, 0.0
            for p, (usual_rate, price_scale) in enumerate(usual):
                rate = usual_rate if usual_rate < most else most
                moving = arc.refresh(p, steps.k, rate)
                scale = moving + steps.seed * self._seeds[p] * rate
                if arc.values[p] or moving > NEGLIGIBLE * rate or not steps.k:
                    total += scale
                self.responses[p] += scale / price_scale
                arc.steps[p] = scale / (steps.w * (2 * price_scale + cost_scale))
            self.airtime_scales.append(total / arc.capacity)


def _usual(price: NodePrice, drop: float) -> tuple[float, float]:
    """A commodity's usual rate and the scale of its prices, at the dearer end of a link."""
    dearer = max(price.usual_price, abs(price.value - drop))
    return price.usual_rate * price.usual_price / dearer, PRICE_SHARE * dearer
