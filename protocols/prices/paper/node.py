"""A node under `paper`: it computes (7) for its own services, and owns the prices (9a)–(9d)."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from protocols.agent import Ask, Effect, Holding, Listing, Local, PriceKey, Setup
from protocols.exchange.base import PRICES, Heard, Staleness
from protocols.exchange.blocks import SPARSE
from protocols.prices.agent import PriceAgent
from protocols.prices.coupling import Rows
from protocols.prices.paper import equations
from protocols.prices.paper.constants import Constants
from protocols.prices.paper.link import PaperLink
from protocols.prices.plan import END_TO_END, FAR, NEAR, Needs, NodePlan
from protocols.prices.rule import Rule
from scenarios.graph.conflicts import radio_tuples, tuple_conflicts
from scenarios.graph.topology import Topology
from scenarios.settings import Model, ProtocolSettings

#: λ1 at the start; every other price and every flow starts at 0.
FIRST_SOURCE_PRICE = 1.0


def tuple_rows(topology: Topology, model: Model) -> Rows:
    """(3f) as printed: a row and a column for each tuple."""
    arcs = np.array([vertex.arc for vertex in radio_tuples(topology)], dtype=np.intp)
    return Rows(tuple_conflicts(topology), arcs, arcs, topology.arc_senders[arcs])


class PaperNode(Rule):
    needs = Needs(tuple_rows, node_values=1, end_to_end=True, scales=False)
    compact = SPARSE

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.links: list[PaperLink] = [PaperLink(to) for to in setup.local.link_mbps]
        self.constants = Constants.of(setup.settings)
        self.inner_round = 1
        #: By service: λ1, λ2 or λr, according to this node's role in it.
        self.price: dict[str, float] = {}
        #: For the services that start here.
        self.lambda3: dict[str, float] = {}
        self.x: dict[str, float] = {}
        self._violation = np.inf

    def arrange(self, part: NodePlan, local: Local) -> None:
        self._part, node = part, self.setup.node
        self._floors = {s.id: local.floor_scale * s.floor_mbps for s in local.services}
        self._most = sum(sum(local.link_mbps[to]) for to in part.links)
        self._starting = [s for s in part.services if s.source == node]
        self._ending = [s for s in part.services if s.destination == node]
        self._lambda2_at = _places(part.services, self._starting, "destination")
        self._x_at = _places(part.services, self._ending, "source")
        self.price = {s.id: self.price.get(s.id, self._first_price(s)) for s in part.services}
        self.lambda3 = {s.id: self.lambda3.get(s.id, 0.0) for s in self._starting}
        self.x = {s.id: self.x.get(s.id, 0.0) for s in self._starting}
        first = 0
        for link in self.links:
            channels = [channel for _, channel in part.links.get(link.to, ())]
            pairs = part.radio_pairs.get(link.to, 0)
            link.arrange(list(self.price), channels, local.link_mbps[link.to], pairs, first)
            first = link.columns.stop
        self._totals = [total for link in self.links for total in link.totals()]

    def say(self, phase: int) -> dict[int, list[float]]:
        if phase == PRICES:
            lambda_t = [price for link in self.links for price in link.lambda_t.ravel().tolist()]
            lambda2 = [self.price[service.id] for service in self._ending]
            return {NEAR: list(self.price.values()), FAR: lambda_t, END_TO_END: lambda2}
        airtimes = [airtime for link in self.links for airtime in link.airtimes()]
        return {NEAR: self._totals, FAR: airtimes, END_TO_END: list(self.x.values())}

    def step_flows(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        part = self._part
        for service, lambda2 in zip(
            self._starting, heard(END_TO_END)[self._lambda2_at].tolist(), strict=True
        ):
            lambda1, lambda3 = self.price[service.id], self.lambda3[service.id]
            self.x[service.id] = equations.rate(service.weight, lambda1, lambda2, lambda3, self._most)
        prices = heard(NEAR).reshape(len(part.near), -1)
        drops = dict(zip(part.near, prices[part.near[self.setup.node]] - prices, strict=True))
        rivals = part.share.cost.times(heard(FAR))
        yield Ask(lambda link: link.step_flows(drops, rivals, self.constants.c))
        self._totals = [total for link in self.links for total in link.totals()]

    def step_prices(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        part, step = self._part, self.constants.step(self.inner_round)
        leaving = np.reshape(self._totals, (-1, len(self.price))).sum(0)
        near = heard(NEAR)
        outs = (leaving - sum(near[place] for place in part.inflows)).tolist()
        arriving = dict(zip(self._ending, heard(END_TO_END)[self._x_at].tolist(), strict=True))
        loads = part.share.load.times(heard(FAR))
        self._violation = loads.max(initial=1) - 1
        for service, out in zip(part.services, outs, strict=True):
            name, price = service.id, self.price[service.id]
            if name in self.x:
                x, floor = self.x[name], self._floors.get(name, 0.0)
                self.price[name] = equations.source_price(price, step, x, out)
                self.lambda3[name] = equations.floor_price(self.lambda3[name], step, floor, x)
                self._violation = max(self._violation, abs(out / x - 1))
            elif service in arriving:
                self.price[name] = equations.destination_price(price, step, arriving[service], out)
            else:
                self.price[name] = equations.relay_price(price, step, out)
        yield Ask(lambda link: link.step_prices(loads, step))

    def next_round(self) -> Iterator[Effect]:
        self.inner_round = self.inner_round % self.constants.inner + 1
        if self.inner_round == 1:
            if self.constants.reset_prices:
                self.price = {s.id: self._first_price(s) for s in self._part.services}
                self.lambda3 = dict.fromkeys(self.lambda3, 0.0)
            yield Ask(lambda link: link.begin_outer(self.constants.reset_prices))

    def holding(self) -> Holding:
        flows = {
            (service, link.to, channel): mbps
            for link in self.links
            for service, by_channel in zip(link.services, link.f.sum(2).tolist(), strict=True)
            for channel, mbps in zip(link.channels, by_channel, strict=True)
            if mbps
        }
        return Holding(dict(self.x), flows)

    def prices(self) -> dict[PriceKey, float]:
        """λt is summed over the tuples of an arc."""
        prices: dict[PriceKey, float] = {("lambda3", s, None, None): v for s, v in self.lambda3.items()}
        for service in self._part.services:
            name = (
                "lambda1"
                if service in self._starting
                else "lambda2"
                if service in self._ending
                else "lambda_r"
            )
            prices[name, service.id, None, None] = self.price[service.id]
        for link in self.links:
            for name, values in (("lambda_e", link.lambda_e), ("lambda_t", link.lambda_t.sum(1))):
                for channel, value in zip(link.channels, values.tolist(), strict=True):
                    prices[name, None, link.to, channel] = value
        return {key: value for key, value in prices.items() if value}

    def violation(self) -> float:
        return float(self._violation)

    def _first_price(self, service: Listing) -> float:
        return FIRST_SOURCE_PRICE if service.source == self.setup.node else 0.0


def _places(services: Sequence[Listing], wanted: Sequence[Listing], end: str) -> list[int]:
    """Where each wanted service's value is among those heard from the nodes at its other `end`."""
    origin = attrgetter(end)
    origins = set(map(origin, wanted))
    heard = sorted((service for service in services if origin(service) in origins), key=origin)
    return [heard.index(service) for service in wanted]


class Paper(PriceAgent):
    rule_class = PaperNode

    @classmethod
    def last_round(cls, settings: ProtocolSettings) -> int | None:
        constants = Constants.of(settings)
        return constants.outer and constants.outer * constants.inner
