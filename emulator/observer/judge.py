"""Measures an allocation against the central optimum and the constraints of the network as it is."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from protocols.agent import Holding
from protocols.central import solve
from scenarios import Network
from scenarios.graph.conflicts import scheduling_rows
from scenarios.graph.network import DOWNLOADS, UPLOADS
from scenarios.graph.topology import INTERNET
from scenarios.settings import ProtocolSettings

#: An overload past this is divergence.
DIVERGED = 1e6

#: Mb/s by (commodity, node).
Totals = defaultdict[tuple[str, int], float]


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
        self._zeros, self._protocol = dict.fromkeys(services, 0.0), protocol
        self.optimum: dict[str, float] | None = None
        self.floor_scale = 1.0
        self.network = network
        self.follow(network)
        if optimum:
            self.solve()

    def follow(self, network: Network) -> None:
        """Judge by this network from now on. `optimum` stays as it is until `solve` is called."""
        if network.topology is not self.network.topology:
            vars(self).pop("_rows", None)
            vars(self).pop("_arc", None)
        self.network = network
        self._commodity = {service.id: service.commodity for service in network.services}

    def solve(self) -> None:
        protocol = self._protocol
        best = solve(self.network, model=protocol.model, floors=protocol.floors, priority=protocol.priority)
        self.optimum, self.floor_scale = self._zeros | best.rates_mbps, best.floor_scale

    @property
    def floors(self) -> dict[str, float]:
        return self._zeros | {s.id: self.floor_scale * s.floor_mbps for s in self.network.services}

    @cached_property
    def _rows(self) -> sparse.csr_array:
        return scheduling_rows(self.network.topology, self._protocol.model)

    @cached_property
    def _arc(self) -> dict[tuple[int, int, int], int]:
        topology = self.network.topology
        return {(*topology.links[link], channel): n for n, (link, channel) in enumerate(topology.arcs)}

    def assess(self, holdings: Iterable[tuple[int, Holding]]) -> Assessment:
        """Flow on an arc or uplink that no longer exists goes nowhere, and so shows as imbalance."""
        rates, arc_of, uplinks = self._zeros.copy(), self._arc, self.network.uplinks
        carried: defaultdict[int, float] = defaultdict(float)
        uplinked: Totals = defaultdict(float)
        sent: Totals = defaultdict(float)
        received: Totals = defaultdict(float)
        for node, holding in holdings:
            if holding.rates:
                rates.update(holding.rates)
            for (name, to, channel), mbps in holding.flows.items():
                commodity = self._commodity.get(name, name)
                if (arc := arc_of.get((node, to, channel))) is not None:
                    carried[arc] += mbps
                    sent[commodity, node] += mbps
                    received[commodity, to] += mbps
                elif to == INTERNET and node in uplinks and commodity in (DOWNLOADS, UPLOADS):
                    uplinked[commodity, node] += mbps
                    (received if commodity == DOWNLOADS else sent)[commodity, node] += mbps
        overloads = [self._overload(carried), *(mbps / uplinks[n] - 1 for (_, n), mbps in uplinked.items())]
        return Assessment(rates, self._error(rates), max(overloads), self._imbalance(rates, sent, received))

    def _imbalance(self, rates: dict[str, float], sent: Totals, received: Totals) -> float:
        """Relative to the service's rate; or, where services share flows, to what passes the node.

        That is taken as no less than the smallest of their rates, and no more than the sum.
        """
        shared: defaultdict[str, list[float]] = defaultdict(list)
        for demand in self.network.services:
            commodity, rate = self._commodity[demand.id], rates[demand.id]
            shared[commodity].append(rate)
            if demand.source != INTERNET:
                received[commodity, demand.source] += rate
            if demand.destination != INTERNET:
                sent[commodity, demand.destination] += rate
        bounds = {commodity: (min(own), math.fsum(own)) for commodity, own in shared.items()}
        worst = 0.0
        for key in sent | received:
            least, most = bounds.get(key[0]) or (rates.get(key[0], 0.0),) * 2
            excess, scale = abs(sent[key] - received[key]), min(max(sent[key], least), most)
            imbalance = excess / scale if scale else float(excess != 0)
            worst = imbalance if imbalance > worst or math.isnan(imbalance) else worst
        return worst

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


class LoadJudge(Judge):
    """For sources that send at their demand. They do not aim at the optimum, and cannot diverge."""

    def assess(self, holdings: Iterable[tuple[int, Holding]]) -> Assessment:
        assessment = super().assess(holdings)
        return assessment._replace(error=None, overload=min(assessment.overload, DIVERGED - 1))
