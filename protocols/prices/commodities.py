"""Groups an island's services into commodities, and places each node and link on their routes."""

from collections import defaultdict
from collections.abc import Iterable
from math import fsum
from statistics import fmean
from typing import NamedTuple

from protocols.agent import Listing
from scenarios.graph.topology import INTERNET, Topology, hops_from


class Commodity(NamedTuple):
    """Traffic that shares its flows and node prices: one service, all downloads, or all uploads.

    Its price is zero at its *ground*: the destination, or the internet.
    """

    id: str
    #: Its ends. Downloads and uploads have `INTERNET` at one, and None for their many homes.
    source: int | None
    destination: int | None
    #: The number of its services, and the sum of their weights.
    services: int
    weight: float
    #: Hops to the ground, or to the nearest gateway: from this node, and on average from its rates' owners.
    hops: int
    mean_hops: float
    #: The neighbour that is one hop nearer to the source. None at the source, and for internet traffic.
    upstream: int | None

    @property
    def over_internet(self) -> bool:
        return INTERNET in (self.source, self.destination)

    @property
    def sign(self) -> float:
        """1 where rates enter the mesh at their owners, and −1 for downloads, which leave it there."""
        return -1.0 if self.source == INTERNET else 1.0


class ShortestRoutes:
    """The hop counts of one commodity."""

    def __init__(self, topology: Topology, services: list[Listing]) -> None:
        first, self._neighbours = services[0], topology.neighbours
        source = None if first.destination == INTERNET else first.source
        destination = None if first.source == INTERNET else first.destination
        self._from_source: dict[int, int] = {}
        self._radio_hops: dict[int, int] = {}
        if source == INTERNET:
            self._to_ground = topology.hops_from_internet
        elif destination == INTERNET:
            self._to_ground = topology.hops_to_internet
        else:
            self._to_ground = hops_from(first.destination, topology.predecessors)
            self._from_source = hops_from(first.source, topology.successors)
            self._radio_hops = hops_from(first.source, topology.neighbours)
        weight = fsum(service.weight for service in services)
        hops = fmean(max(1, self._to_ground[service.owner]) for service in services)
        self._whole = Commodity(first.commodity, source, destination, len(services), weight, 0, hops, None)

    def seen_from(self, node: int) -> Commodity:
        hops, upstream = self._radio_hops, None
        if hops.get(node):
            upstream = min(self._neighbours[node], key=hops.__getitem__)
        return self._whole._replace(hops=self._to_ground.get(node, 0), upstream=upstream)

    def detour(self, sender: int, receiver: int) -> int | None:
        """The hops that going by a link adds to the shortest route, or None if no route can use it."""
        whole, before, after = self._whole, self._from_source, self._to_ground
        if whole.source == INTERNET:
            return after[sender] + 1 - after[receiver] if sender in after else None
        if whole.source is None:
            return after[receiver] + 1 - after[sender] if receiver in after else None
        if (
            sender in before
            and receiver in after
            and sender != whole.destination
            and receiver != whole.source
        ):
            return before[sender] + 1 + after[receiver] - after[whole.source]
        return None


def commodities_of(topology: Topology, services: Iterable[Listing]) -> list[ShortestRoutes]:
    """In the order of their first services."""
    groups: defaultdict[str, list[Listing]] = defaultdict(list)
    for service in services:
        groups[service.commodity].append(service)
    return [ShortestRoutes(topology, group) for group in groups.values()]
