"""Each service's routes, and the share that each bottleneck has in holding it back."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from msgspec import Struct, field

from emulator.explanation.bottlenecks import Bottleneck
from emulator.explanation.guesses import Guesses
from protocols.central import Solution
from protocols.slots.packing.paths import split_into_paths
from scenarios import Network
from scenarios.graph.topology import INTERNET, Pair


class Route(Struct, frozen=True):
    #: That of a download starts at its gateway, and that of an upload ends there.
    nodes: list[str]
    mbps: float


class Blame(Struct, frozen=True):
    what: str
    #: Its share of the price of the service's routes.
    share: float


class ServiceReport(Struct, frozen=True, kw_only=True):
    source: str = field(name="from")
    destination: str = field(name="to")
    demand_mbps: float
    #: As written, whether or not it fits.
    floor_mbps: float
    rate_mbps: float
    #: Both have the largest first.
    routes: list[Route]
    held_back_by: list[Blame]
    #: The import's guesses along its routes.
    rests_on: list[str] = []


def service_reports(
    network: Network, solution: Solution, rows: Sequence[Bottleneck], guesses: Guesses
) -> dict[str, ServiceReport]:
    """The worst off is first: the one that gets the least of its demand."""
    name, rates = network.topology.name, solution.rates_mbps
    order = sorted(
        enumerate(network.services), key=lambda item: float(f"{rates[item[1].id] / item[1].demand_mbps:.4g}")
    )
    reports = {}
    for number, s in order:
        routes = sorted(_routes(network, solution, number), key=lambda route: -route.mbps)
        paths = [route.nodes for route in routes]
        reports[s.id] = ServiceReport(
            source=name(s.source),
            destination=name(s.destination),
            demand_mbps=s.demand_mbps,
            floor_mbps=s.floor_mbps,
            rate_mbps=rates[s.id],
            routes=routes,
            held_back_by=_blame(s.id, solution, rows),
            rests_on=guesses.among(
                (node for path in paths for node in path),
                (ends for path in paths for ends in pairwise(path)),
                [
                    path[0 if s.source == INTERNET else -1]
                    for path in paths
                    if INTERNET in (s.source, s.destination)
                ],
            ),
        )
    return reports


def _routes(network: Network, solution: Solution, number: int) -> Iterator[Route]:
    topology, service = network.topology, network.services[number]
    flows: dict[Pair, float] = {}
    for arc in solution.flows[number].nonzero()[0].tolist():
        link = topology.links[topology.arcs[arc].link]
        flows[link] = flows.get(link, 0.0) + float(solution.flows[number, arc])
    for gateway, mbps in zip(topology.gateways, solution.uplink_flows[number].tolist(), strict=True):
        flows[(INTERNET, gateway) if service.source == INTERNET else (gateway, INTERNET)] = mbps
    for path, share in split_into_paths(flows, service.source, service.destination).items():
        nodes = [service.source, *(receiver for _, receiver in path)]
        yield Route(
            [topology.ids[n] for n in nodes if n != INTERNET], share * solution.rates_mbps[service.id]
        )


def _blame(service: str, solution: Solution, rows: Sequence[Bottleneck]) -> list[Blame]:
    both = zip(solution.prices.rows, rows, strict=True)
    paid = [(row.price * row.shares[service], str(words)) for row, words in both if service in row.shares]
    total = math.fsum(price for price, _ in paid)
    return [Blame(what, price / total) for price, what in sorted(paid, key=lambda item: -item[0])]
