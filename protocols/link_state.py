"""The baseline `link-state`: flood the network's description, and let every node solve program (3) itself.

It does not use a map in its set-up. A node waits until it has a record from everyone that the records lead
to, computes for `protocol.compute_ms`, and then holds its own share of the optimum.
"""

from collections.abc import Iterator

from protocols.agent import Effect, Holding, Setup, nanoseconds
from protocols.alarm import Alarm
from protocols.allocator import Allocator
from protocols.central import solve
from protocols.membership.view import Island, Records, network_of
from scenarios.settings import Model


class LinkState(Allocator):
    discloses = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._alarm = Alarm("solved")
        #: The view that is being solved, and the latest.
        self._solving: tuple[Island, Records] | None = None
        self._latest: tuple[Island, Records] | None = None
        self._holding = Holding()

    def negotiate(self, now: int, island: Island) -> Iterator[Effect]:
        self._latest = (island, frozenset(self.database.records.values()))
        yield self.pace(by_rounds=False)
        if self._solving is None:
            yield from self._begin(now)

    def on_timer(self, now: int, name: str) -> Iterator[Effect]:
        yield from super().on_timer(now, name)
        if self._alarm.rings(now, name) and (solved := self._solving) and not self.concluded:
            settings, self._solving = self.setup.settings, None
            priority = settings.priority if settings.floors == "priority" else None
            self._holding = self.setup.memo(_shares, *solved, settings.model, priority)[self.setup.node]
            yield from self.set_calm(now, True) if solved is self._latest else self._begin(now)

    def holding(self) -> Holding:
        return self._holding

    def _begin(self, now: int) -> Iterator[Effect]:
        self._solving = self._latest
        return self._alarm.by(now, now + nanoseconds(self.setup.settings.compute_ms))


def _shares(island: Island, records: Records, model: Model, priority: float | None) -> dict[int, Holding]:
    """Each node's share of the optimum of the network that the records describe."""
    network = network_of(island, records)
    solution = solve(network, model=model, floors="priority" if priority else "scale", priority=priority)
    rates: dict[int, dict[str, float]] = {node: {} for node in island.nodes}
    for service in network.services:
        rates[service.owner][service.id] = solution.rates_mbps[service.id]
    flows = solution.node_flows(network)
    return {node: Holding(rates[node], flows[node]) for node in island.nodes}
