"""Holds the conflict graph against signal levels: what would fail, and how far interference must reach."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache
from math import ceil, dist, fsum

from msgspec import Struct

from emulator.phy.sinr.link_budget import Failure, failures
from emulator.phy.sinr.propagation import Propagation
from protocols.central import solve
from protocols.slots import Entry, Superframe, make_schedule
from scenarios import InputError, Network, Scenario, override
from scenarios.graph.topology import pairs_within


class Trial(Struct, frozen=True):
    """The central schedule for one `network.interference_m`."""

    interference_m: float
    transmissions: int
    scheduled_mbps: float
    failures: list[Failure]

    @property
    def clear(self) -> bool:
        """No range helps a signal that is too weak by itself."""
        return all(failure.cause == "weak" for failure in self.failures)


class RangeSearch:
    def __init__(
        self, scenario: Scenario, network: Network, progress: Callable[[str, float, float | None], None]
    ) -> None:
        self._scenario, self._network, self._progress = scenario, network, progress
        self.propagation = Propagation(network, scenario.medium, scenario.links is not None)
        self.trial = cache(self._trial)

    def failures(self, entries: Sequence[Entry]) -> list[Failure]:
        return list(failures(sorted(entries), self._network, self.propagation))

    def smallest(self) -> Trial | None:
        """By bisection over the distances between nodes, in whole metres: one metre less would not do.

        None if no range will do that is within the limits on a scenario's size.
        """
        positions, own = self._network.topology.positions, self._scenario.network
        near = pairs_within(positions, self._scenario.medium.horizon_m)
        ranges = sorted({0, *(ceil(dist(positions[u], positions[v])) for u, v in near)})
        place = bisect_left(ranges, True, key=lambda metres: not (t := self._allowed(metres)) or t.clear)
        tried = [self._allowed(metres) for metres in (*ranges[place : place + 1], own.interference_m)]
        return min((t for t in tried if t and t.clear), key=lambda t: t.interference_m, default=None)

    def _allowed(self, metres: float) -> Trial | None:
        try:
            return self.trial(metres)
        except InputError:
            return None

    def _trial(self, metres: float) -> Trial:
        self._progress(f"scheduling with interference_m = {metres:,g}", 0, None)
        scenario = override(self._scenario, {"network.interference_m": metres})
        network, protocol = Network.of(scenario), scenario.protocol
        floors = "scale" if protocol.floors == "error" else protocol.floors
        best = solve(network, model=protocol.model, floors=floors, priority=protocol.priority)
        frame, sets = Superframe.of(scenario, network), [arcs for _, arcs in best.independent_sets]
        schedule = make_schedule(network, frame, best.rates_mbps, best.flows, best.floors_mbps, sets)
        carried = fsum(schedule.carried_mbps.values())
        return Trial(metres, len(schedule.entries), carried, self.failures(schedule.entries))
