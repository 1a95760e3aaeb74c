"""The part of a price algorithm that runs on a node, apart from how values get there."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import compress
from math import fsum
from operator import add, sub
from typing import ClassVar

from protocols.agent import Ask, Effect, FlowKey, Holding, Listing, Local, PriceKey, Setup
from protocols.exchange.base import PRICES, Heard, Staleness
from protocols.exchange.blocks import SPARSE, Encoding
from protocols.prices.commodities import Commodity
from protocols.prices.coupling import arc_rows
from protocols.prices.joining import Newcomer
from protocols.prices.link import LinkRule, LoadsHeard, PricesHeard
from protocols.prices.plan import FAR, NEAR, LinkPlan, Needs, NodePlan
from protocols.prices.variables import Price, Rate

#: Until it has done this many rounds, a node is still finding the mesh, and starts each new view afresh.
WARM_ROUNDS = 40
#: A floor below this share of its service's rate holds nothing up, so a change of it wakes nobody.
SLACK_FLOOR = 0.98


class NodeRule(ABC):
    """The update rules of a node: the rates of its services, and its price for each commodity.

    Subclass it with `update_rates`, `update_prices` and a `link_class`, and name the subclass in
    `PriceAgent.rule_class`. A round calls `update_rates`, each link's `update_flows`, `update_prices`
    and each link's `update_prices`, with the exchanges of values in between.

    Attributes:
        rates: A `Rate` for each service that starts here.
        commodities: A `Commodity` for each service of the mesh. Every list by commodity has this order.
        node_prices: A `Price` for each commodity. The neighbours hear them.
        links: A `link_class` for each link that starts here.
        round: The rounds completed since `restart`.
        setup: The node's `protocols.Setup`.
        options: The protocol's options.
    """

    link_class: ClassVar[type[LinkRule]]
    needs: ClassVar[Needs] = Needs(arc_rows)
    #: How many bits a value gets, unless `protocol.encoding` is "plain": `Floats(16)` for all values, or a
    #: dict such as `{(PRICES, NEAR): Floats(12)}` by phase and topic. By default nothing is rounded.
    compact: ClassVar[Encoding] = SPARSE

    def __init__(self, setup: Setup) -> None:
        self.setup, self.options, self.round = setup, setup.settings.options, 0
        self.links: list[LinkRule] = [self.link_class(setup, to) for to in setup.local.link_mbps]
        self.links_in_use: Sequence[LinkRule] = ()
        self.commodities: Sequence[Commodity] = ()
        self.node_prices: Sequence[Price] = ()
        self.rates: Sequence[Rate] = ()
        #: The share of `protocol.quiet_rounds` for which its rates must stand still before it is calm.
        self.patience = 1.0
        #: Whether the values of the last view were carried into this one.
        self.warm = False
        self._earlier_rounds = 0
        #: The services that are starting, by the ids of their commodities.
        self.newcomers: dict[str, Newcomer] = {}
        #: From the last round: the load of each of its rows, and `outflows`.
        self.loads: list[float] = []
        self.outflows: list[float] = []
        self._airtimes: list[float] = []

    # What an algorithm overrides.

    @abstractmethod
    def update_rates(self) -> None:
        """Set the `value` of each of `rates`, as (7) does."""

    @abstractmethod
    def update_prices(self, outflows: list[float]) -> None:
        """Set the `value` of each of `node_prices`, as (9a)–(9c) do.

        `outflows` has the Mb/s that leave this node less those that enter it, by commodity.
        """

    def restart(self) -> None:  # noqa: B027
        """Set up your own state here. Called at the start, and as services, links or nodes come and go."""

    def is_news(self, phase: int, topic: int, values: Sequence[float], sent: Sequence[float]) -> bool:
        """Whether to send a topic's new `values`, given those that were last `sent`. By default, always.

        If not, every node that uses the topic, this one included, goes on with `sent`. In free mode, a node
        with no news to send or to relay sends no frame.
        """
        return True

    def new_price(self, commodity: Commodity) -> Price:
        """This node's price for a commodity that it has not had before."""
        return Price(("mu", commodity.id, None, None))

    def new_rate(self, service: Listing) -> Rate:
        """The rate of a service that has just started here."""
        return Rate(service)

    def owned_prices(self) -> list[Price]:
        """Every price that this node holds, without those of its links."""
        return list(self.node_prices)

    def violation(self) -> float:
        """How far from done this node is: the worst overload of its rows, or imbalance of its rates."""
        imbalances = [abs(self.outflows[r.place] / r.value - 1) if r.value else 1.0 for r in self.rates]
        return max([max(self.loads, default=1.0) - 1, *imbalances])

    # A round.

    def say(self, phase: int) -> dict[int, list[float]]:
        """The values to send in this phase, by topic. A topic that is left out is held back."""
        if phase == PRICES:
            return {NEAR: [price.value for price in self.node_prices], FAR: [row.value for row in self.rows]}
        return {NEAR: self._link_flows, FAR: self._airtimes}

    def step_flows(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        """From prices to rates and flows."""
        near, costs = heard(NEAR).tolist(), self.plan.share.cost.times(heard(FAR)).tolist()
        self.update_rates()
        yield (ask := Ask(PricesHeard(near[self.plan.near[self.setup.node]], near, costs)))
        if self.newcomers:
            self._start_newcomers(ask.step)
        else:
            self._sum_flows(compress(self.links, ask.replies))

    def step_prices(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        """From rates and flows to prices."""
        entering = self.entering(heard, NEAR)
        self.outflows = [*map(sub, self.leaving, entering)]
        self.loads = self.plan.share.load.times(heard(FAR)).tolist()
        self.update_prices(self.outflows)
        for place, newcomer in self._starting():
            self.node_prices[place].assume(newcomer.price)
            newcomer.inflow, newcomer.rounds_left = entering[place], newcomer.rounds_left - 1
            if not newcomer.rounds_left:
                del self.newcomers[self.commodities[place].id]
        yield Ask(LoadsHeard(self.loads))
        self.round += 1

    def next_round(self) -> Iterator[Effect]:
        """What happens between rounds, after the outcome has been seen."""
        return iter(())

    def entering(self, heard: Heard, topic: int) -> list[float]:
        """By commodity, the sum of what the links to this node have said."""
        values, total = heard(topic).tolist(), self._zeros
        for place in self.plan.inflows if any(values) else ():
            if any(part := values[place]):
                total = [*map(add, total, part)]
        return total

    def _start_newcomers(self, heard: PricesHeard) -> None:
        """The airtimes that go to the rows are those without the newcomers."""
        links = self.links_in_use
        for place, newcomer in self._starting():
            newcomer.withhold(place, links)
        self._sum_flows(links)
        airtimes = self._airtimes
        for place, newcomer in self._starting():
            rate = next((rate for rate in self.rates if rate.place == place), None)
            newcomer.step(place, self.commodities[place], links, heard, rate)
        self._sum_flows(links)
        self._airtimes = airtimes

    def _starting(self) -> list[tuple[int, Newcomer]]:
        newcomers = self.newcomers
        return (
            [(p, newcomers[c.id]) for p, c in enumerate(self.commodities) if c.id in newcomers]
            if newcomers
            else []
        )

    def _sum_flows(self, busy: Iterable[LinkRule]) -> None:
        self._busy, self.leaving = list(busy), self._zeros
        self._link_flows = self._zeros * len(self.plan.links)
        self._airtimes = [0.0] * len(self.plan.share.column_arcs)
        for link in self._busy:
            totals = self._link_flows[link.plan.flows] = [
                *map(fsum, zip(*[arc.values for arc in link.arcs], strict=True))
            ]
            self._airtimes[link.plan.columns] = [fsum(arc.values) / arc.capacity for arc in link.arcs]
            self.leaving = [*map(add, self.leaving, totals)]

    # Changes.

    def adjust(self, local: Local) -> bool:
        """Take up the node's new link rates and floors, in mid-flight. True if the allocation may change."""
        self.local, matters = local, False
        floors = self._floors()
        for rate in self.rates:
            if (floor := floors.get(rate.service.id, rate.floor)) != rate.floor:
                matters |= max(floor, rate.floor) > SLACK_FLOOR * rate.value
                rate.floor = floor
        for link in self.links_in_use:
            matters |= link.adjust(local.rates_to(link.to))
        return matters

    def arrange(self, plan: NodePlan, local: Local) -> None:
        """Fit the present flows and prices to a new view."""
        self._earlier_rounds += self.round
        self.warm = self._earlier_rounds >= WARM_ROUNDS
        if not self.warm:
            self._forget()
        former = {commodity.id: place for place, commodity in enumerate(self.commodities)}
        places = [former.get(commodity.id) for commodity in plan.commodities]
        self.plan, self.local, self.commodities, self.round = plan, local, plan.commodities, 0
        self.node_prices = [
            self.new_price(commodity) if place is None else self.node_prices[place]
            for commodity, place in zip(plan.commodities, places, strict=True)
        ]
        new_rates = self._arrange_rates()
        self._arrange_links(places)
        self.outflows = self._zeros = [0.0] * len(places)
        self.loads = []
        self._admit(former, new_rates)
        self._sum_flows(self.links_in_use)
        self.restart()

    def _forget(self) -> None:
        self.commodities, self.node_prices, self.rates = (), (), ()
        for link in self.links:
            link.arrange(LinkPlan(), (), ())

    def _floors(self) -> dict[str, float]:
        return {s.id: self.local.floor_scale * s.floor_mbps for s in self.local.services}

    def _arrange_rates(self) -> list[Rate]:
        """Returns those that are new."""
        former, floors = {rate.service.id: rate for rate in self.rates}, self._floors()
        places = {commodity.id: place for place, commodity in enumerate(self.commodities)}
        self.rates = [former.get(service.id) or self.new_rate(service) for service in self.plan.owned]
        for rate in self.rates:
            rate.floor, rate.place = floors.get(rate.service.id, 0.0), places[rate.service.commodity]
        return [rate for rate in self.rates if rate.service.id not in former]

    def _arrange_links(self, places: Sequence[int | None]) -> None:
        """A neighbour that has come into range gets a link, which stays when it leaves again."""
        plans, known = self.plan.links, {link.to for link in self.links}
        self.links += [self.link_class(self.setup, to) for to in plans if to not in known]
        for link in self.links:
            link.arrange(plans.get(link.to, LinkPlan()), self.local.rates_to(link.to), places)
        by_receiver = {link.to: link for link in self.links}
        self.links_in_use = [by_receiver[to] for to in plans]
        self.rows: Sequence[Price] = [row for link in self.links_in_use for row in link.rows]

    def _admit(self, former: Container[str], new_rates: Iterable[Rate]) -> None:
        """In a mesh that is under way, let what is new to this node start from the present prices."""
        starting, self.newcomers = self.newcomers, {}
        if self.warm or self.setup.recovered:
            for commodity, price in zip(self.commodities, self.node_prices, strict=True):
                if not commodity.over_internet and (commodity.id not in former or commodity.id in starting):
                    newcomer = self.newcomers[commodity.id] = starting.get(commodity.id) or Newcomer(
                        commodity
                    )
                    price.assume(newcomer.price)
                    newcomer.enter_view()
            for rate in new_rates:  # A home's price is there already if other homes are served.
                commodity = self.commodities[rate.place]
                if (
                    commodity.id in former
                    and (paid := commodity.sign * self.node_prices[rate.place].value) > 0
                ):
                    rate.assume(paid)

    # For onlookers.

    def holding(self) -> Holding:
        return Holding({rate.service.id: rate.value for rate in self.rates}, self.flows())

    def flows(self) -> dict[FlowKey, float]:
        flows: dict[FlowKey, float] = {}
        for link in self._busy:
            for arc in link.arcs:
                for commodity, mbps in zip(self.commodities, arc.values, strict=True):
                    if mbps:
                        key = (commodity.id, link.to, arc.channel)
                        flows[key] = flows.get(key, 0.0) + mbps
        return flows

    def prices(self) -> dict[PriceKey, float]:
        prices: defaultdict[PriceKey, float] = defaultdict(float)
        for price in self.all_prices():
            if price.value:
                prices[price.key] += price.value
        return dict(prices)

    def all_prices(self) -> list[Price]:
        """Those of this node and of its links."""
        return [*self.owned_prices(), *(price for link in self.links_in_use for price in link.owned_prices())]
