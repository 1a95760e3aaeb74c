"""The agent of a price protocol. It joins a rule to an exchange, and plans afresh when its view changes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from protocols.agent import Effect, Effects, EndRound, Holding, PriceKey, Setup
from protocols.allocator import Allocator
from protocols.exchange.base import PRICES, Exchange, Heard, IsNews, Staleness
from protocols.exchange.blocks import PLAIN
from protocols.exchange.free import Free
from protocols.exchange.lockstep import Lockstep
from protocols.membership.view import Island
from protocols.prices.plan import make_plan
from protocols.prices.rule import NodeRule
from protocols.termination import TerminationDetector
from protocols.transport.messages import RARE, Packet

_END_ROUND = EndRound()


class PriceAgent(Allocator):
    """A price algorithm. Subclass it and set `rule_class` to your `NodeRule`.

    It brings discovery, relaying, both modes, recovery from faults, termination, slot agreement and traces.
    """

    rule_class: ClassVar[type[NodeRule]]

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        self.rule = self.rule_class(setup)
        self.links = self.rule.links
        self._lockstep = settings.mode == "lockstep"
        encoding = PLAIN if settings.encoding == "plain" else self.rule.compact
        self.exchange: Exchange = (Lockstep if self._lockstep else Free)(setup, self, encoding)
        selective = self.rule_class.is_news is not NodeRule.is_news
        self.is_news: IsNews | None = self.rule.is_news if selective else None
        self._termination = TerminationDetector(settings)
        #: False while the node's island has no service to carry.
        self._busy = False

    def start(self, now: int) -> Iterator[Effect]:
        yield self.pace(self._lockstep)
        yield from super().start(now)

    def negotiate(self, now: int, island: Island) -> Iterator[Effect]:
        setup, self._busy = self.setup, bool(island.services)
        self._termination = TerminationDetector(setup.settings)
        self.exchange.halt()
        yield self.pace(self._busy and self._lockstep)
        if self._busy:
            plan = setup.memo(make_plan, island, self.rule.needs, setup.settings.model)[setup.node]
            self.rule.arrange(plan, self.local)
            yield from self.exchange.restart(now, plan.routes)
        else:
            yield from self.set_calm(now, True)

    def halt(self, now: int) -> None:
        self.exchange.halt()

    def on_packet(self, now: int, sender: int, packet: Packet) -> Effects:
        if packet.wire_tag == RARE:
            return super().on_packet(now, sender, packet)
        return self.exchange.receive(now, sender, packet)

    def on_timer(self, now: int, name: str) -> Iterator[Effect]:
        return self.exchange.wake(now, name) if name == "tick" else super().on_timer(now, name)

    def fill(self, now: int, channel: int, room_bytes: int) -> Effects:
        self.exchange.fill(now)
        return self.transport.fill(now, channel, room_bytes)

    # The rounds.

    def say(self, phase: int) -> Mapping[int, Sequence[float]]:
        return self.rule.say(phase)

    def hear(self, now: int, phase: int, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        if phase == PRICES:
            yield from self.rule.step_flows(heard, staleness)
            return
        yield from self.rule.step_prices(heard, staleness)
        if self._lockstep:
            yield _END_ROUND
            yield from self.end_round(now)
        yield from self.rule.next_round()
        if self.setup.settings.quiet:
            yield from self.set_calm(
                now, self._termination.count(self.rule.holding().rates, self.rule.violation())
            )

    # For onlookers.

    def holding(self) -> Holding:
        return self.rule.holding() if self._busy else Holding()

    def prices(self) -> Mapping[PriceKey, float]:
        return self.rule.prices() if self._busy else {}

    def ages(self) -> Sequence[tuple[int, int]]:
        return self.exchange.ages()
