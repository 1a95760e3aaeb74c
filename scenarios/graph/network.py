"""A network at one moment: the map, what its links carry, and the services that want it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.graph.framing import SlotFraming
from scenarios.graph.topology import INTERNET, Arc, Pair, Topology, hops_from, pairs_within
from scenarios.model import INTERNET_ID, Link, Rates, Scenario

#: All downloads share one commodity, and all uploads another. Any other service is its own.
DOWNLOADS, UPLOADS = "(downloads)", "(uploads)"


def commodity_of(service: str, source: int, destination: int) -> str:
    return DOWNLOADS if source == INTERNET else UPLOADS if destination == INTERNET else service


class Demand(NamedTuple):
    """A service, with its ends as node numbers."""

    id: str
    source: int
    destination: int
    demand_mbps: float
    qos: float
    weight: float

    @property
    def floor_mbps(self) -> float:
        return self.qos * self.demand_mbps

    @property
    def owner(self) -> int:
        """The node that holds its rate: the source, or the home of a download."""
        return self.destination if self.source == INTERNET else self.source

    @property
    def commodity(self) -> str:
        return commodity_of(self.id, self.source, self.destination)


@dataclass(frozen=True, eq=False)
class Network:
    """A scenario as numbers: its topology, capacities and services, with nodes by index."""

    topology: Topology
    #: The Mb/s at which each link sends on each channel. A cable has its rate on channel 0, and 0 on others.
    link_mbps: tuple[tuple[float, ...], ...]
    services: tuple[Demand, ...]
    #: Mb/s each way at each of `topology.gateways`.
    uplink_mbps: tuple[float, ...] = ()
    framing: SlotFraming | None = None
    #: The nodes that have a name besides their id.
    names: tuple[tuple[int, str], ...] = ()

    @classmethod
    def of(cls, scenario: Scenario) -> "Network":
        """The network as the scenario lists it: every node, link and service, and no timed event."""
        settings = scenario.network
        number = {node.id: index for index, node in enumerate(scenario.nodes)}
        positions = tuple((node.x, node.y) for node in scenario.nodes)
        links, mbps = rated_links(scenario)
        radios = tuple(node.radios or settings.radios for node in scenario.nodes)
        end = {INTERNET_ID: INTERNET} | number
        services = tuple(
            Demand(s.id, end[s.source], end[s.destination], s.demand_mbps, s.qos, s.weight)
            for s in scenario.services
        )
        uplinks = {n: node.uplink_mbps for n, node in enumerate(scenario.nodes) if node.uplink_mbps}
        wired = frozenset(e for e, link in enumerate(scenario.links or ()) if link.wired)
        framing = SlotFraming.of(scenario)
        arcs = usable_arcs(net_rates(mbps, wired, framing))
        topology = Topology(
            tuple(number), positions, radios, links, arcs, settings, wired=wired, gateways=tuple(uplinks)
        )
        names = tuple((n, node.name) for n, node in enumerate(scenario.nodes) if node.name)
        return cls(topology, mbps, services, tuple(uplinks.values()), framing, names)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What people call each node: its name, or else its id."""
        return tuple((dict(enumerate(self.topology.ids)) | dict(self.names)).values())

    @cached_property
    def uplinks(self) -> dict[int, float]:
        """The Mb/s of each gateway's uplink, by node."""
        return dict(zip(self.topology.gateways, self.uplink_mbps, strict=True))

    @cached_property
    def net_mbps(self) -> tuple[tuple[float, ...], ...]:
        """The capacities C[e, k]: `link_mbps`, less what `framing` takes."""
        return net_rates(self.link_mbps, self.topology.wired, self.framing)

    @cached_property
    def arc_mbps(self) -> NDArray[np.float64]:
        """The capacity of each of `topology.arcs`."""
        return np.array([self.net_mbps[link][channel] for link, channel in self.topology.arcs], dtype=float)

    def has_route(self, service: Demand) -> bool:
        if service.source == INTERNET:
            return service.destination in self.topology.hops_from_internet
        if service.destination == INTERNET:
            return service.source in self.topology.hops_to_internet
        return service.destination in hops_from(service.source, self.topology.successors)


def rated_links(scenario: Scenario) -> tuple[tuple[Pair, ...], tuple[tuple[float, ...], ...]]:
    """The ends of each directed link, as node numbers, and its rate on each channel."""
    settings = scenario.network
    default = per_channel(settings.link_mbps, settings.channels)
    if scenario.links is None:
        near = pairs_within([(node.x, node.y) for node in scenario.nodes], settings.range_m)
        return tuple(sorted(near + [(v, u) for u, v in near])), (default,) * (2 * len(near))
    number = {node.id: index for index, node in enumerate(scenario.nodes)}

    def rates(link: Link) -> tuple[float, ...]:
        mbps = settings.link_mbps if link.mbps is None else link.mbps
        return per_channel(mbps, settings.channels, link.wired)

    return (
        tuple((number[link.sender], number[link.receiver]) for link in scenario.links),
        tuple(map(rates, scenario.links)),
    )


def net_rates(
    link_mbps: Iterable[tuple[float, ...]], wired: Collection[int], framing: SlotFraming | None
) -> tuple[tuple[float, ...], ...]:
    if framing is None:
        return tuple(link_mbps)
    return tuple(own if e in wired else tuple(map(framing.net_mbps, own)) for e, own in enumerate(link_mbps))


def per_channel(mbps: Rates, channels: int, wired: bool = False) -> tuple[float, ...]:
    if isinstance(mbps, tuple):
        return mbps
    return (mbps, *(0.0,) * (channels - 1)) if wired else (mbps,) * channels


def usable_arcs(link_mbps: Iterable[Iterable[float]]) -> tuple[Arc, ...]:
    return tuple(Arc(e, k) for e, rates in enumerate(link_mbps) for k, mbps in enumerate(rates) if mbps > 0)
