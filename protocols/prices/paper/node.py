"""A node under `paper`, and the protocol."""

from collections.abc import Iterator, Sequence
from math import fsum
from operator import attrgetter

from protocols.agent import Effect, Setup
from protocols.exchange.base import PRICES, Heard, Staleness
from protocols.prices.agent import PriceAgent
from protocols.prices.commodities import Commodity
from protocols.prices.coupling import tuple_rows
from protocols.prices.paper import equations
from protocols.prices.paper.constants import Constants
from protocols.prices.paper.link import PaperLink
from protocols.prices.plan import END_TO_END, Needs
from protocols.prices.rule import NodeRule
from protocols.prices.variables import Price
from scenarios import InputError, Scenario
from scenarios.settings import ProtocolSettings

#: λ1 at the start; every other price and every flow starts at 0.
FIRST_SOURCE_PRICE = 1.0
OWN_FLOORS = (
    'the protocol "paper" keeps its own (9d) under protocol.floors = "priority": '
    "its floors stay constraints, so it cannot settle where they do not fit"
)


class PaperNode(NodeRule):
    """The paper's node: it computes (7) for its own services, and owns the prices (9a)–(9d).

    Each of `node_prices` is λ1, λ2 or λr, by the node's role in that service.

    Attributes:
        lambda3: A `Price` for each of `rates`, by the service's id.
    """

    link_class = PaperLink
    needs = Needs(tuple_rows, end_to_end=True)
    links_in_use: Sequence[PaperLink]

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.constants = Constants.of(setup.settings)
        self.lambda3: dict[str, Price] = {}

    def new_price(self, commodity: Commodity) -> Price:
        node = self.setup.node
        if node == commodity.source:
            return Price(("lambda1", commodity.id, None, None), FIRST_SOURCE_PRICE)
        return Price(("lambda2" if node == commodity.destination else "lambda_r", commodity.id, None, None))

    def restart(self) -> None:
        kept = self.lambda3 if self.warm else {}
        self.lambda3 = {
            service.id: kept.get(service.id) or Price(("lambda3", service.id, None, None))
            for service in self.plan.owned
        }
        self._ending = [p for p, s in enumerate(self.commodities) if s.destination == self.setup.node]
        self._lambda2_at = _places(self.commodities, [rate.place for rate in self.rates], "destination")
        self._x_at = _places(self.commodities, self._ending, "source")

    def owned_prices(self) -> list[Price]:
        return [*self.node_prices, *self.lambda3.values()]

    def update_rates(self) -> None:
        for rate, lambda2 in zip(self.rates, self._lambda2, strict=True):
            lambda1, lambda3 = self.node_prices[rate.place].value, self.lambda3[rate.service.id].value
            most = fsum(mbps for to in self.plan.links for mbps in self.local.rates_to(to))
            rate.value = equations.rate(rate.service.weight, lambda1, lambda2, lambda3, most)

    def update_prices(self, outflows: list[float]) -> None:
        step = self.constants.step(self.round % self.constants.inner + 1)
        starting = {rate.place: rate.value for rate in self.rates}
        for p, (price, out) in enumerate(zip(self.node_prices, outflows, strict=True)):
            if p in starting:
                price.value = equations.source_price(price.value, step, starting[p], out)
            elif p in self._arriving:
                price.value = equations.destination_price(price.value, step, self._arriving[p], out)
            else:
                price.value = equations.relay_price(price.value, step, out)
        for rate, price in zip(self.rates, self.lambda3.values(), strict=True):
            price.value = equations.floor_price(price.value, step, rate.floor, rate.value)

    # λ2 and x go from end to end.

    def say(self, phase: int) -> dict[int, list[float]]:
        if phase == PRICES:
            return super().say(phase) | {END_TO_END: [self.node_prices[p].value for p in self._ending]}
        return super().say(phase) | {END_TO_END: [rate.value for rate in self.rates]}

    def step_flows(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        self._lambda2: list[float] = heard(END_TO_END)[self._lambda2_at].tolist()
        return super().step_flows(heard, staleness)

    def step_prices(self, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        self._arriving = dict(zip(self._ending, heard(END_TO_END)[self._x_at].tolist(), strict=True))
        return super().step_prices(heard, staleness)

    def next_round(self) -> Iterator[Effect]:
        if self.constants.reset_prices and self.round % self.constants.inner == 0:
            for price in self.all_prices():
                price.value = FIRST_SOURCE_PRICE if price.key[0] == "lambda1" else 0.0
        return super().next_round()


def _places(services: Sequence[Commodity], wanted: Sequence[int], end: str) -> list[int]:
    """Where each wanted service's value is among those heard from the nodes at its other `end`."""
    origins = list(map(attrgetter(end), services))
    senders = {origins[p] for p in wanted}
    heard = sorted((p for p, origin in enumerate(origins) if origin in senders), key=origins.__getitem__)
    return [heard.index(p) for p in wanted]


class Paper(PriceAgent):
    """Protocol `paper`: `PaperNode` and `PaperLink`, with the constants of the `[protocol]` table."""

    rule_class = PaperNode

    @classmethod
    def preflight(cls, scenario: Scenario) -> Sequence[str]:
        if scenario.protocol.model != "lemma1":
            raise InputError('the protocol "paper" prices Lemma 1 only; set protocol.model = "lemma1"')
        gateways = [f"the gateway {node.id!r}" for node in scenario.nodes if node.uplink_mbps]
        cables = [f"the cable {e.sender!r} to {e.receiver!r}" for e in scenario.links or () if e.wired]
        if found := gateways + cables:
            raise InputError(
                f'the protocol "paper" knows neither gateways nor cables, and the scenario has {found[0]}; '
                'use "tuned" or "link-state"'
            )
        return [OWN_FLOORS] if scenario.protocol.floors == "priority" else []

    @classmethod
    def last_round(cls, settings: ProtocolSettings) -> int | None:
        constants = Constants.of(settings)
        return constants.outer and constants.outer * constants.inner
