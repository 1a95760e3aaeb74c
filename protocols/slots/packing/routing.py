"""From the flows that nodes report to each service's paths, within what cables and uplinks can take."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from protocols.slots.packing.paths import Path, share_out, split_into_paths
from protocols.slots.schedule import ArcUse, Need, UplinkUse
from scenarios.graph.topology import INTERNET, Pair, Topology


class Routed(NamedTuple):
    """A service's rate and floor in Mb/s, and the Mb/s of each of its paths."""

    rate: float
    floor: float
    paths: dict[Path, float]
    #: The most that each path may take of its cables and uplinks; infinite if it has none.
    ceilings: dict[Path, float]


def real(mbps: float) -> float:
    """The value, or 0 for what no rate can be. A protocol that diverges may report anything."""
    return mbps if 1e-100 < mbps < 1e100 else 0.0


class Routing:
    """Flows by link. An uplink is the two links (INTERNET, gateway) and (gateway, INTERNET)."""

    def __init__(
        self, topology: Topology, needs: Sequence[Need], uses: Iterable[ArcUse], uplinks: Iterable[UplinkUse]
    ) -> None:
        self.needs = needs
        self.flows: list[defaultdict[Pair, float]] = [defaultdict(float) for _ in needs]
        self.capacity: defaultdict[Pair, float] = defaultdict(float)
        #: The links that need no slots.
        self.wired = {topology.links[link] for link in topology.wired}
        for use in uses:
            link = topology.links[use.link]
            self.capacity[link] += use.capacity_mbps
            for number, mbps in use.flows:
                self.flows[number][link] += real(mbps)
        for gateway, capacity, flows in sorted(use for use in uplinks if real(use.capacity_mbps)):
            inwards, outwards = (INTERNET, gateway), (gateway, INTERNET)
            self.capacity[inwards] = self.capacity[outwards] = capacity
            self.wired |= {inwards, outwards}
            for number, mbps in flows:
                self.flows[number][inwards if needs[number].source == INTERNET else outwards] += real(mbps)

    def split_commodities(self) -> None:
        """Pool the flows of all downloads, and of all uploads, and give each service a part of its own."""
        groups: defaultdict[str, list[int]] = defaultdict(list)
        for number, need in enumerate(self.needs):
            groups[need.commodity].append(number)
        for numbers in (numbers for numbers in groups.values() if len(numbers) > 1):
            pooled = _summed(item for number in numbers for item in self.flows[number].items())
            needs = [self.needs[number] for number in numbers]
            parts = share_out(pooled, [(n.source, n.destination, real(n.rate_mbps)) for n in needs])
            for number, paths in zip(numbers, parts, strict=True):
                self.flows[number] = link_loads([paths])

    def routed(self) -> dict[int, Routed]:
        """By place among the needs, those whose flows reach their destinations."""
        wanted = {}
        for number, need in enumerate(self.needs):
            if real(need.rate_mbps) and (
                shares := split_into_paths(self.flows[number], need.source, need.destination)
            ):
                widest = math.fsum(min(self.capacity[link] for link in path) for path in shares)
                rate = min(need.rate_mbps, widest)
                wanted[number] = rate, {path: rate * share for path, share in shares.items()}
        load = link_loads(paths for _, paths in wanted.values())
        # Each cable and uplink is divided in proportion to what is asked of it.
        room = {link: self.capacity[link] / mbps for link, mbps in load.items() if link in self.wired}
        routed = {}
        for number, (rate, paths) in wanted.items():
            ceilings = {
                path: mbps * min(room.get(link, math.inf) for link in path) for path, mbps in paths.items()
            }
            fitted = {path: min(mbps, ceilings[path]) for path, mbps in paths.items()}
            routed[number] = Routed(rate, min(rate, real(self.needs[number].floor_mbps)), fitted, ceilings)
        return routed


def link_loads(services: Iterable[Mapping[Path, float]]) -> defaultdict[Pair, float]:
    return _summed((link, mbps) for paths in services for path, mbps in paths.items() for link in path)


def _summed(flows: Iterable[tuple[Pair, float]]) -> defaultdict[Pair, float]:
    total: defaultdict[Pair, float] = defaultdict(float)
    for link, mbps in flows:
        total[link] += mbps
    return total
