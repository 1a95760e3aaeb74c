"""Measures an allocation against the central optimum and the constraints of the network as it is."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from protocols.agent import Holding
from protocols.central import solve
from scenarios import Network
from scenarios.graph.conflicts import scheduling_rows
from scenarios.settings import ProtocolSettings

#: An overload past this is divergence.
DIVERGED = 1e6


class Assessment(NamedTuple):
    rates: dict[str, float]
    #: The largest relative distance of a rate from its optimum. One that should be 0 counts as 1.
    error: float | None
    overload: float
    imbalance: float

    def within(self, tolerance: float) -> bool:
        return self.error is not None and max(self.error, self.overload, self.imbalance) <= tolerance

    @property
    def diverged(self) -> bool:
        total = sum(self.rates.values()) + self.imbalance + (self.error or 0)
        return not (self.overload < DIVERGED and math.isfinite(total))


class Judge:
    """Services that are stopped or cut off are listed with a rate and a floor of 0."""

    def __init__(
        self, network: Network, services: Iterable[str], protocol: ProtocolSettings, optimum: bool
    ) -> None:
        self.network = network
        topology = network.topology
        self._zeros = dict.fromkeys(services, 0.0)
        self.optimum: dict[str, float] | None = None
        self.floor_scale = 1.0
        if optimum:
            solution = solve(network, model=protocol.model, floors=protocol.floors)
            self.optimum, self.floor_scale = self._zeros | solution.rates_mbps, solution.floor_scale
        self.floors = self._zeros | {s.id: self.floor_scale * s.floor_mbps for s in network.services}
        self._rows = scheduling_rows(topology, protocol.model)
        self._arc = {(*topology.links[link], channel): n for n, (link, channel) in enumerate(topology.arcs)}

    def assess(self, holdings: Iterable[tuple[int, Holding]]) -> Assessment:
        """Flow on an arc that no longer exists goes nowhere, and so shows as imbalance."""
        rates, arc_of = self._zeros.copy(), self._arc
        carried: defaultdict[int, float] = defaultdict(float)
        out: defaultdict[tuple[str, int], float] = defaultdict(float)
        for node, holding in holdings:
            if holding.rates:
                rates.update(holding.rates)
            for (service, to, channel), mbps in holding.flows.items():
                if (arc := arc_of.get((node, to, channel))) is not None:
                    carried[arc] += mbps
                    out[service, node] += mbps
                    out[service, to] -= mbps
        for demand in self.network.services:
            out[demand.id, demand.source] -= rates[demand.id]
            out[demand.id, demand.destination] += rates[demand.id]
        imbalances = [
            abs(excess) / rates[s] if rates[s] else float(excess != 0) for (s, _), excess in out.items()
        ]
        return Assessment(rates, self._error(rates), self._overload(carried), max(imbalances, default=0.0))

    def _overload(self, carried: dict[int, float]) -> float:
        if not carried:
            return 0.0
        mbps = np.zeros(len(self._arc))
        mbps[list(carried)] = list(carried.values())
        return float((self._rows @ (mbps / self.network.arc_mbps)).max(initial=1)) - 1

    def _error(self, rates: dict[str, float]) -> float | None:
        if self.optimum is None:
            return None
        return max(
            abs(rates[s] / best - 1) if best else float(rates[s] != 0) for s, best in self.optimum.items()
        )
