"""Runs beside a protocol that is a plain `Agent`, to find the mesh and get slots for what it holds."""

from collections.abc import Callable, Iterator

from protocols.agent import Effect, Holding, Setup, nanoseconds
from protocols.alarm import Alarm
from protocols.allocator import Allocator
from protocols.membership.view import Island
from protocols.termination import Calmness


class Companion(Allocator):
    """It looks at the protocol's holding once a period, and takes one that has stopped moving for calm."""

    def __init__(self, setup: Setup, holding: Callable[[], Holding]) -> None:
        super().__init__(setup)
        self._holding, self._look = holding, Alarm("look")
        self._calmness = Calmness(setup.settings)

    def holding(self) -> Holding:
        return self._holding()

    def negotiate(self, now: int, island: Island) -> Iterator[Effect]:
        self._calmness.reset()
        yield self.pace(by_rounds=False)
        if self.setup.settings.quiet:
            yield from self._look.by(now, now)

    def on_timer(self, now: int, name: str) -> Iterator[Effect]:
        yield from super().on_timer(now, name)
        if self._look.rings(now, name) and not self.concluded:
            holding = self.holding()
            calm = self._calmness.count(dict([*holding.rates.items(), *holding.flows.items()]))
            yield from self.set_calm(now, calm)
            yield from self._look.by(now, now + nanoseconds(self.setup.settings.period_ms))
