"""The part of a price algorithm that runs on a link."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from operator import sub
from typing import ClassVar

from msgspec import Struct

from protocols.agent import LinkAgent, PriceKey, Setup
from protocols.prices.plan import LinkPlan
from protocols.prices.variables import ArcFlows, Price

#: An arc counts as idle while no flow takes more than this share of its capacity.
IDLE = 1e-4


class PricesHeard(Struct, gc=False):
    """A node's input to its links in the first half of a round."""

    #: The node's own prices, and those of its whole neighbourhood.
    own: list[float]
    near: list[float]
    #: The price of airtime on each of its arcs.
    costs: list[float]


class LoadsHeard(Struct, gc=False):
    """Its input in the second half: the load of each row that one of its links owns."""

    loads: list[float]


class LinkRule(LinkAgent, ABC):
    """The update rules of a link: its flows, and the prices of the scheduling rows that it owns.

    Subclass it with `update_flows` and `update_prices`, and name the subclass in `NodeRule.link_class`.

    Attributes:
        to: The receiving node.
        arcs: An `ArcFlows` for each channel that is in use.
        rows: A `Price` for each scheduling row that the link owns.
        round: The rounds completed since `restart`.
        options: The protocol's options.
    """

    flows_class: ClassVar[type[ArcFlows]] = ArcFlows
    row_class: ClassVar[type[Price]] = Price
    #: What the trace calls the prices of rows.
    row_name: ClassVar[str] = "lambda"

    def __init__(self, setup: Setup, to: int) -> None:
        self.to, self.options, self.round = to, setup.settings.options, 0
        self.plan, self._cliques = LinkPlan(), setup.settings.model == "cliques" and to not in setup.wired
        self._heard: PricesHeard | None = None
        self.arcs: Sequence[ArcFlows] = ()
        self.rows: Sequence[Price] = ()

    @abstractmethod
    def update_flows(self, drops: list[float], costs: list[float]) -> None:
        """Set the `values` of each of `arcs`, as (8) does.

        `drops` has the sender's price less the receiver's, by commodity. `costs` has the price of all of
        an arc's airtime, Σ R·λ over the rows that it loads, for each of `arcs`.
        """

    @abstractmethod
    def update_prices(self, loads: list[float]) -> None:
        """Set the `value` of each of `rows`, as (9f) does. A row is full at a load of 1."""

    def restart(self) -> None:
        """Set up your own state here. Called at the start, and as services, links or nodes come and go."""

    def owned_prices(self) -> list[Price]:
        """Every price that this link holds."""
        return list(self.rows)

    def run(self) -> Generator[bool, PricesHeard | LoadsHeard, None]:
        """Wait for prices, update the flows and say if there are any; wait for loads, update the prices.

        A change of the mesh may cut a round short, so the input tells which half is due.
        """
        carries = False
        while True:
            heard, plan = (yield carries), self.plan
            if not self.arcs:
                carries = False
            elif isinstance(heard, PricesHeard):
                self._heard = heard
                self.update_flows(
                    [*map(sub, heard.own, heard.near[plan.receiver])], heard.costs[plan.columns]
                )
                carries = any([any(arc.values) for arc in self.arcs])  # noqa: C419
            else:
                self.update_prices(heard.loads[plan.rows])
                self.round += 1

    def arrange(self, plan: LinkPlan, mbps: Sequence[float], places: Sequence[int | None]) -> None:
        """Take up a new plan. `places` has the former place of each commodity."""
        arcs = dict(zip(self.plan.column_names, self.arcs, strict=True))
        rows = dict(zip(self.plan.row_names, self.rows, strict=True))
        usable = [None if hops is None else place for place, hops in zip(places, plan.detours, strict=False)]
        self.plan, self.round, self._heard = plan, 0, None
        self.arcs = [arcs.get(name) or self.flows_class(name[0]) for name in plan.column_names]
        self.rows = [rows.get(name) or self.row_class(self._row_key(name[0])) for name in plan.row_names]
        for name, arc in zip(plan.column_names, self.arcs, strict=True):
            arc.capacity = mbps[arc.channel] or arc.capacity or max(*mbps, 1.0)
            arc.carry_over(usable if name in arcs else [None] * len(usable))
        self.restart()

    def adjust(self, mbps: Sequence[float]) -> bool:
        """Take up new rates. True if that matters: an arc carries something, or has become worth using.

        An arc whose rate has fallen to 0 keeps the old one for the few rounds until it leaves the view.
        """
        heard, matters = self._heard, False
        for place, arc in enumerate(self.arcs):
            if (capacity := mbps[arc.channel]) and capacity != arc.capacity:
                if heard is None or max(arc.values) > IDLE * capacity:
                    matters = True
                elif capacity > arc.capacity:
                    drop = max(map(sub, heard.own, heard.near[self.plan.receiver]))
                    matters |= drop * capacity > heard.costs[self.plan.columns][place]
                arc.capacity = capacity
        return matters

    def _row_key(self, channel: int) -> PriceKey:
        """A clique is about many links, so the trace lists its price under the node."""
        return (self.row_name, None, None, None) if self._cliques else (self.row_name, None, self.to, channel)
