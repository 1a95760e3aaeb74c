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
from protocols.slots.local.scheduler import LocalScheduler
from protocols.termination import NEGOTIATING, Calmness
from protocols.transport.messages import BUNDLE, VALUES, ControlPacket

#: A node keeps news that would bring a new view to itself until the present one has had this many rounds.
VIEW_ROUNDS = 4

_END_ROUND = EndRound()


class PriceAgent(Allocator):
    """A price algorithm. Subclass it and set `rule_class` to your `NodeRule`.

    It brings discovery, relaying, both modes, following changes and faults, termination, slots and traces.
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
        self._calmness = Calmness(settings)
        #: False while the node's island has no service to carry.
        self._busy = False
        #: The local scheduler, if its messages ride with the values.
        self._rider: LocalScheduler | None = None
        if self._lockstep and isinstance(self.scheduler, LocalScheduler):
            self._rider, self.scheduler.carrier = self.scheduler, self.exchange

    def start(self, now: int) -> Iterator[Effect]:
        yield self.pace(self._lockstep)
        yield from super().start(now)

    def negotiate(self, now: int, island: Island) -> Iterator[Effect]:
        setup, busy = self.setup, bool(island.services)
        self.exchange.halt()
        if not self.concluded:
            self._busy, self.rounds_owed = busy, VIEW_ROUNDS if busy else None
            self._calmness.reset()
            yield self.pace(busy and self._lockstep)
        if not busy:
            yield from self.set_calm(now, True)
        elif self._rider or not self.concluded:
            plans = setup.memo(make_plan, island, self.rule.needs, setup.settings.model, bool(self._rider))
            if not self.concluded:
                self.rule.arrange(plans[setup.node], self.local)
            yield from self.exchange.restart(now, plans[setup.node].routes)

    def reconsider(self) -> None:
        if self._busy and not self.concluded and self.rule.adjust(self.local):
            self._calmness.reset()
            self.calm = False

    def conclude(self, now: int) -> Iterator[Effect]:
        if not self._rider:
            self.exchange.halt()
        return super().conclude(now)

    def halt(self, now: int) -> None:
        """Rounds in lockstep go on until the rest, since claims may ride in them."""
        self.exchange.paused = self.exchange.paused or self.done or not self._lockstep

    def resume(self, now: int) -> Iterator[Effect]:
        return self.exchange.resume(now) if self._lockstep or self.state == NEGOTIATING else iter(())

    def on_packet(self, now: int, sender: int, packet: ControlPacket) -> Effects:
        if packet.wire_tag == (VALUES if self._lockstep else BUNDLE):
            return self.exchange.receive(now, sender, packet)
        return super().on_packet(now, sender, packet)

    def on_timer(self, now: int, name: str) -> Iterator[Effect]:
        return self.exchange.wake(now, name) if name == "tick" else super().on_timer(now, name)

    def fill(self, now: int, channel: int, room_bytes: int) -> Effects:
        self.exchange.fill(now)
        return self.transport.fill(now, channel, room_bytes)

    # The rounds. Once the negotiation is concluded, they go on for the local scheduler alone.

    def say(self, phase: int) -> Mapping[int, Sequence[float]]:
        values = {} if self.concluded else self.rule.say(phase)
        return {**values, **self._rider.say(phase)} if self._rider else values

    def hear(self, now: int, phase: int, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        if not self.concluded:
            if phase == PRICES:
                yield from self.rule.step_flows(heard, staleness)
            else:
                yield from self.rule.step_prices(heard, staleness)
                yield from self._end_round(now)
        if self._rider:
            yield from self._rider.hear(now, phase, heard, staleness)
        elif phase != PRICES:
            yield from self.vote(now)

    def _end_round(self, now: int) -> Iterator[Effect]:
        rule = self.rule
        if self._lockstep:
            yield _END_ROUND
            yield from self.end_round(now)
        yield from rule.next_round()
        if self.rounds_owed:
            yield from self.count_round(now)
        if self.setup.settings.quiet and self.state == NEGOTIATING:
            rates = {rate.service.id: rate.value for rate in rule.rates}
            self.calm = self._calmness.count(rates, rule.violation(), rule.patience)

    # For onlookers.

    def holding(self) -> Holding:
        return self.rule.holding() if self._busy else Holding()

    def prices(self) -> Mapping[PriceKey, float]:
        return self.rule.prices() if self._busy else {}

    def ages(self) -> Sequence[tuple[int, int]]:
        return self.exchange.ages()

    def oldest_age(self) -> int:
        return self.exchange.oldest_ns
