"""The agent of a price protocol. It joins a rule to an exchange, and plans afresh when its view changes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

from protocols.agent import Effect, Effects, EndRound, Holding, Local, Pace, PriceKey, Setup, Wake
from protocols.exchange.base import PRICES, Exchange, Heard, Staleness
from protocols.exchange.blocks import PLAIN
from protocols.exchange.free import Free
from protocols.exchange.lockstep import Lockstep
from protocols.membership.member import Member
from protocols.prices.calm import Calm
from protocols.prices.plan import NEAR_SCALES, NodePlan, make_plan
from protocols.prices.rule import Rule
from protocols.prices.view import describe, island_of
from scenarios.graph.topology import Topology

_END_ROUND = EndRound()


class PriceAgent(Member):
    rule_class: ClassVar[type[Rule]]
    first_rare_topic = NEAR_SCALES

    def __init__(self, setup: Setup) -> None:
        settings = setup.settings
        super().__init__(setup, beacon=settings.quiet)
        self.rule = self.rule_class(setup)
        self.links = self.rule.links
        self._lockstep = settings.mode == "lockstep"
        codec = PLAIN if settings.encoding == "plain" else self.rule.compact
        self.exchange: Exchange = (Lockstep if self._lockstep else Free)(setup, self, codec)
        self.calm = 0
        self._calm: Calm | None = None
        self._island = island_of(setup, ())
        #: None while the node's island has no service to carry.
        self._part: NodePlan | None = None
        if self._lockstep and not (setup.watch or settings.quiet):
            # With no signs of life or calm to note, this step's packets can go straight to the exchange.
            self.receive = self.exchange.short_cut(self.receive)  # type: ignore[assignment,method-assign]

    def start(self, now: int) -> Iterator[Effect]:
        yield from super().start(now)
        yield from self.publish(now) if self.setup.recovered else self.on_view(now)

    def change(self, now: int, local: Local) -> Iterator[Effect]:
        self.local = local
        return self.publish(now)

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        if name == "calm":
            if self._all_calm():
                yield from self.publish(now, quiet_while=self.bulletin.digest_without(self.setup.node))
            return
        yield from self.exchange.wake(now, name)
        yield from super().wake(now, name)

    # The view.

    def describe(self) -> bytes:
        return describe(self.local, self.setup.services)

    def on_view(self, now: int) -> Iterator[Effect]:
        setup, bulletin = self.setup, self.bulletin
        island = self._island = island_of(setup, bulletin.records.values())
        self._part, self._calm, self.calm = None, None, 0
        if island.services:
            self._part = setup.memo(make_plan, island, self.rule.needs, setup.settings.model)[setup.node]
            self.rule.arrange(self._part, self.local)
        leader = bulletin.records.get(min(island.nodes)) if setup.settings.quiet else None
        called = leader is not None and leader.quiet_while == bulletin.digest_without(leader.origin)
        self.set_quiet(now, called or (setup.settings.quiet and self._part is None))
        routes = () if self.quiet or self._part is None else self._part.routes
        if routes and setup.settings.quiet:
            self._calm = Calm(island.topology.neighbours[setup.node], setup.settings.quiet_change)
        yield Pace("quiet" if self.quiet else "rounds" if routes and self._lockstep else "timer")
        yield from self.exchange.restart(now, bulletin.digest, routes)

    def on_message(self, now: int, sender: int, message: Any) -> Effects:
        if self._calm and sender in self._calm.heard and hasattr(message, "calm"):
            self._calm.heard[sender] = message.calm
        return self.exchange.receive(now, sender, message)

    def last_sent_at(self) -> int | None:
        return self.exchange.sent_at

    # The rounds.

    def say(self, phase: int) -> Mapping[int, Sequence[float]]:
        return self.rule.say(phase)

    def hear(self, phase: int, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        if phase == PRICES:
            yield from self.rule.step_flows(heard, staleness)
        else:
            yield from self.rule.step_prices(heard, staleness)
            if self._lockstep:
                yield _END_ROUND
            yield from self.rule.next_round()
            if self._calm:
                self._calm.count(self.rule.holding().rates, self.rule.violation())
                self.calm = self._calm.rounds
                if self._all_calm():
                    yield Wake(0, "calm")

    def _all_calm(self) -> bool:
        """Whether this node, as the lowest-numbered of its island, should call for quiet."""
        enough = self._part is not None and self.calm >= self.setup.settings.quiet_rounds + self._part.span
        return enough and self.setup.node == min(self._island.nodes)

    # For onlookers.

    def holding(self) -> Holding:
        return Holding() if self._part is None else self.rule.holding()

    def prices(self) -> Mapping[PriceKey, float]:
        return {} if self._part is None else self.rule.prices()

    def ages(self) -> Sequence[tuple[int, int]]:
        return self.exchange.ages()

    def believed_topology(self) -> Topology:
        return self._island.topology
