"""A node under `tuned`, and the protocol.

Every step is a ratio of running means, so only the first guess at the prices needs a unit.
A node tells its neighbours three values for each commodity: μ, then the usual rate and the usual price,
which are zero unless they are news from the source. For internet traffic it judges those by its own μ.
"""

from collections.abc import Iterator, Sequence
from math import fsum
from operator import add

from protocols.agent import Effect, FlowKey, Listing, Setup
from protocols.exchange.base import FLOWS, Heard, Staleness
from protocols.exchange.blocks import SHORT
from protocols.prices.agent import PriceAgent
from protocols.prices.commodities import Commodity
from protocols.prices.coupling import arc_rows
from protocols.prices.plan import FAR_SCALES, NEAR, NEAR_SCALES, Needs
from protocols.prices.rule import NodeRule
from protocols.prices.tuned.flows import Uplink
from protocols.prices.tuned.link import Outlook, TunedLink
from protocols.prices.tuned.service import NodePrice, TunedRate
from protocols.prices.tuned.steps import REFRESH_ROUNDS, StepParameters, StepSchedule
from scenarios import InputError, Scenario
from scenarios.graph.topology import INTERNET

#: The first guess is that the services share this many links' worth of capacity.
FIRST_LINKS = 7.5
#: A price is scaled for no more than this many times what it would be without floors.
MOST_PRICE = 1000
#: The usual price of internet traffic is the node's own, plus this share of the first guess.
LEAST_PRICE = 0.3
#: Where floors bind, the rate that gets what is left is off by more than the worst residual.
CAUTION = 1.25
#: In lockstep, a rate that stands still for three refreshes has arrived, which is this share of the usual
#: wait. Not so beside internet traffic: homes that share a commodity can creep for hundreds of rounds.
QUICK_PATIENCE = 0.24
#: Prices follow the weights, and steps their squares, which must stay within single precision.
LEAST_WEIGHT = 1e-15


class TunedNode(NodeRule):
    """A node's part of `tuned`: its sources' rates and its node prices. Subclass it to change them."""

    link_class = TunedLink
    needs = Needs(arc_rows, node_values=3, scales=True, node_value_names=("usual rate", "usual price"))
    compact = SHORT
    links_in_use: Sequence[TunedLink]
    node_prices: Sequence[NodePrice]
    rates: Sequence[TunedRate]

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._uplink = Uplink(setup.uplink_mbps) if setup.uplink_mbps else None
        self._priority = setup.settings.priority if setup.settings.floors == "priority" else None
        self._most_price = max(MOST_PRICE, 10 * (self._priority or 0))

    # The update rules.

    def update_rates(self) -> None:
        prices, rho = self.node_prices, self._steps.rho
        for rate in self.rates:
            rate.update(self._signs[rate.place] * prices[rate.place].value, rho, self._priority)
        if uplink := self._uplink:
            drops = [sign * price.value for sign, price in zip(uplink.signs, prices, strict=True)]
            uplink.update(drops, rho, uplink.capacity)

    def update_prices(self, outflows: list[float]) -> None:
        surpluses = outflows.copy()
        for rate in self.rates:
            surpluses[rate.place] -= self._signs[rate.place] * rate.value
        if uplink := self._uplink:
            surpluses = [u + s * f for u, s, f in zip(surpluses, uplink.signs, uplink.values, strict=True)]
        for price, surplus in zip(self.node_prices, surpluses, strict=True):
            price.update(surplus, self._steps)

    def violation(self) -> float:
        """Also a priced row that is not full, and a destination that does not get the source's mean rate."""
        worst = max(self.loads, default=1.0) - 1
        for row, load in zip(self.rows, self.loads, strict=False):
            if row.value and 1 - load > worst:
                worst = 1 - load
        for price, leaving, outflow in zip(self.node_prices, self.leaving, self.outflows, strict=True):
            surplus = price.surplus + price.usual_rate if price.is_ground else price.surplus
            worst = max(worst, abs(surplus) / max(price.usual_rate, leaving, leaving - outflow))
        return CAUTION * worst

    def flows(self) -> dict[FlowKey, float]:
        flows = super().flows()
        for commodity, mbps in zip(
            self.commodities, self._uplink.values if self._uplink else (), strict=False
        ):
            if mbps:
                flows[commodity.id, INTERNET, 0] = mbps
        return flows

    # What travels besides prices and flows.

    def say(self, phase: int) -> dict[int, list[float]]:
        said = super().say(phase)
        if phase != FLOWS:
            said[NEAR] += self._news
        elif self.round % REFRESH_ROUNDS == 0:
            said[NEAR_SCALES] = [value for link in self.links_in_use for value in link.responses]
            said[FAR_SCALES] = [value for link in self.links_in_use for value in link.airtime_scales]
        return said

    def step_flows(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        near, self._news = heard(NEAR).tolist(), self._no_news
        for p, place in self._upstream:
            if near[place]:
                self._pass_on(p, near[place], near[place + len(self.commodities)])
        if self.round % REFRESH_ROUNDS == 0:
            self._refresh_flows(self._schedule.next(staleness))
        for rate in self.rates if self.newcomers else ():
            if rate.service.commodity in self.newcomers:
                self._pass_on(rate.place, rate.mean, rate.usual_price)
        return super().step_flows(heard, staleness)

    def step_prices(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        if self.round % REFRESH_ROUNDS == 0:
            self._refresh_prices(heard)
        return super().step_prices(heard, staleness)

    def _pass_on(self, p: int, usual_rate: float, usual_price: float) -> None:
        self.node_prices[p].usual_rate, self.node_prices[p].usual_price = usual_rate, usual_price
        self._news = self._news.copy()
        self._news[p], self._news[p + len(self.commodities)] = usual_rate, usual_price

    # Sizing the steps.

    def _refresh_flows(self, steps: StepParameters) -> None:
        self._steps = steps
        prices, self._responses = self.node_prices, [0.0] * len(self.commodities)
        for rate in self.rates:
            rate.refresh(steps, self._signs[rate.place] * prices[rate.place].relaxed, self._most_price)
            self._responses[rate.place] += steps.w * rate.step
            if not self.commodities[rate.place].over_internet:
                self._pass_on(rate.place, rate.mean, rate.usual_price)
        spending = 0.0
        for p, (commodity, price) in enumerate(zip(self.commodities, prices, strict=True)):
            if commodity.over_internet:
                seen = abs(price.relaxed) + LEAST_PRICE * self._hop_price() * commodity.mean_hops
                price.usual_price += steps.k * (seen - price.usual_price)
                price.usual_rate = commodity.weight / commodity.services / price.usual_price
            if self._uplink:
                self._responses[p] += self._uplink.size_step(p, price, steps)
            spending += commodity.services * price.usual_rate * price.usual_price
        self._typical = steps.row_share * spending / max(1, self.plan.rows)
        outlook = Outlook(steps, prices, [self._typical * rows for rows in self._crowding])
        for link in self.links_in_use:
            link.outlook = outlook

    def _refresh_prices(self, heard: Heard) -> None:
        responses = [*map(add, self._responses, self.entering(heard, NEAR_SCALES))]
        for link in self.links_in_use:
            responses = [*map(add, responses, link.responses)]
        for price, response in zip(self.node_prices, responses, strict=True):
            price.refresh(self._steps, response)
        most = self._most_price * self._weight()
        scales = self.plan.share.load.times(heard(FAR_SCALES)).tolist()
        for row, scale in zip([row for link in self.links_in_use for row in link.rows], scales, strict=True):
            row.refresh(self._steps, self._typical, most, scale)

    # A new view.

    def new_price(self, commodity: Commodity) -> NodePrice:
        return NodePrice(commodity, self.setup.node, self._hop_price())

    def new_rate(self, service: Listing) -> TunedRate:
        return TunedRate(service)

    def restart(self) -> None:
        count, plan = len(self.commodities), self.plan
        if not self.warm:
            self._schedule = StepSchedule(self.setup.settings)
        quick = self.setup.settings.mode == "lockstep" and not any(c.over_internet for c in self.commodities)
        self.patience = QUICK_PATIENCE if quick else 1.0
        self._signs = [commodity.sign for commodity in self.commodities]
        self._news = self._no_news = [0.0] * (2 * count)
        self._upstream = [
            (p, plan.near[c.upstream].stop + p)
            for p, c in enumerate(self.commodities)
            if c.upstream is not None
        ]
        self._crowding: list[float] = plan.share.cost.matrix.sum(1).tolist()
        for rate in self.rates:
            if not rate.value:
                rate.assume(self._hop_price() * max(1, self.commodities[rate.place].hops))
        if self._uplink:
            self._uplink.restart(self.commodities, self.warm)
        # In free mode, others may need the scales before this node has taken its first step.
        self._refresh_flows(self._schedule.present())
        for link in self.links_in_use:
            link.size_steps([0.0] * count, [0.0] * len(link.arcs))

    def _weight(self) -> float:
        return fsum([commodity.weight for commodity in self.commodities])

    def _hop_price(self) -> float:
        """The first guess at what one hop adds to the price of 1 Mb/s."""
        return self._weight() / (FIRST_LINKS * self.plan.unit_mbps)


class Tuned(PriceAgent):
    """Protocol `tuned`."""

    rule_class = TunedNode

    @classmethod
    def preflight(cls, scenario: Scenario) -> Sequence[str]:
        for service in scenario.services:
            if service.weight < LEAST_WEIGHT:
                raise InputError(
                    f"services.{service.id}.weight = {service.weight:g} gives prices that do not fit the "
                    f"values that tuned sends; use a weight from {LEAST_WEIGHT:g} to 1e+12"
                )
        return ()
