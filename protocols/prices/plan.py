"""Each node's set-up for one view of the mesh: its links, its rows, and what it sends and relays.

    phase    NEAR (one hop)                        FAR (relayed)                END_TO_END (`paper`)
    PRICES   node prices, to all neighbours        row prices, to their arcs    λ2, to the source
    FLOWS    each link's flows, to its receiver    airtimes, to their rows      x, to the destination

In some rounds `tuned` adds NEAR_SCALES and FAR_SCALES, which size the steps, to NEAR and FAR of FLOWS.
"""

from collections import defaultdict
from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

from protocols.agent import Listing
from protocols.exchange.base import Route
from protocols.exchange.relays import MulticastStream, plan_exchange
from protocols.membership.view import Island
from protocols.prices.coupling import Rows, Share, share_out
from scenarios.graph.topology import Topology, hops_from
from scenarios.settings import Model

NEAR, FAR, END_TO_END, NEAR_SCALES, FAR_SCALES = TOPICS = range(5)


class Needs(NamedTuple):
    """What sets one protocol's messages apart from the other's."""

    rows: Callable[[Topology, Model], Rows]
    #: How many values a node tells its neighbours for each service.
    node_values: int
    end_to_end: bool
    scales: bool


class NodePlan(NamedTuple):
    """All that one node needs, and nothing that concerns only others."""

    services: tuple[Listing, ...]
    routes: tuple[Route, ...]
    share: Share
    #: Receiver → the (arc, channel) pairs in use on the link to it, in the order of the columns.
    links: dict[int, list[tuple[int, int]]]
    #: Node → its place among the NEAR prices heard, this node's own included.
    near: dict[int, int]
    #: Where each incoming link's flows are among the NEAR flows heard.
    inflows: list[slice]
    #: For each service, the neighbour that is one hop nearer to its source (at the source, itself).
    upstream: tuple[int, ...]
    #: Receiver → for each service, the hops that going by this link adds to the shortest route, or None
    #: if no route can use it.
    detours: dict[int, tuple[int | None, ...]]
    #: The number of rows in the island.
    rows: int
    #: A typical link rate, and the mean weight of the services.
    unit_mbps: float
    mean_weight: float
    #: Receiver → the pairs of radios that can work the link to it.
    radio_pairs: dict[int, int]


def make_plan(island: Island, needs: Needs, model: Model) -> dict[int, NodePlan]:
    topology, services, nodes = island.topology, island.services, sorted(island.nodes)
    rows = needs.rows(topology, model)
    shares = share_out(rows, topology.arc_senders[rows.column_arcs], len(topology.ids))
    links: list[dict[int, list[tuple[int, int]]]] = [{} for _ in topology.ids]
    for arc, (link, channel) in enumerate(topology.arcs):
        sender, receiver = topology.links[link]
        links[sender].setdefault(receiver, []).append((arc, channel))
    phases = _feeds(island, needs, shares, links)
    scripts = [plan_exchange(feeds, len(TOPICS), topology.neighbours) for feeds in phases]
    width = len(services)
    from_source = [hops_from(service.source, topology.neighbours) for service in services]
    detours, mean_weight = _detours(topology, services), fmean(service.weight for service in services)

    def part(node: int) -> NodePlan:
        around = sorted([node, *topology.neighbours[node]])
        offset, inflows = 0, []
        for sender in around:
            if node in links[sender]:
                first = offset + list(links[sender]).index(node) * width
                inflows.append(slice(first, first + width))
                offset += len(links[sender]) * width
        return NodePlan(
            services,
            tuple(Route(script[node], feeds) for script, feeds in zip(scripts, phases, strict=True)),
            shares[node],
            links[node],
            {other: place for place, other in enumerate(around)},
            inflows,
            tuple(min(around, key=hops.__getitem__) for hops in from_source),
            {to: detours(node, to) for to in links[node]},
            rows.matrix.shape[0],
            island.unit_mbps,
            mean_weight,
            {to: topology.radios[node] * topology.radios[to] for to in links[node]},
        )

    return {node: part(node) for node in nodes}


def _feeds(
    island: Island, needs: Needs, shares: list[Share], links: list[dict[int, list[tuple[int, int]]]]
) -> list[list[MulticastStream]]:
    """The feeds of PRICES and of FLOWS."""
    services = island.services
    airtimes_to: defaultdict[int, list[int]] = defaultdict(list)
    prices_to: defaultdict[int, list[int]] = defaultdict(list)
    for node in island.nodes:
        for origin in shares[node].load.origins:
            airtimes_to[origin].append(node)
        for origin in shares[node].cost.origins:
            prices_to[origin].append(node)
    prices, flows = [], []
    for node in sorted(island.nodes):
        around = frozenset([node, *island.topology.neighbours[node]])
        prices.append(MulticastStream(node, NEAR, needs.node_values * len(services), around))
        prices.append(MulticastStream(node, FAR, len(shares[node].row_arcs), frozenset(prices_to[node])))
        near = MulticastStream(node, NEAR, len(services) * len(links[node]), frozenset(links[node]))
        far = MulticastStream(node, FAR, len(shares[node].column_arcs), frozenset(airtimes_to[node]))
        flows += [near, far]
        if needs.scales:
            flows += [near._replace(topic=NEAR_SCALES, rare=True), far._replace(topic=FAR_SCALES, rare=True)]
        if needs.end_to_end:
            sources = [service.source for service in services if service.destination == node]
            destinations = [service.destination for service in services if service.source == node]
            prices.append(MulticastStream(node, END_TO_END, len(sources), frozenset(sources)))
            flows.append(MulticastStream(node, END_TO_END, len(destinations), frozenset(destinations)))
    return [[feed for feed in feeds if feed.length] for feeds in (prices, flows)]


def _detours(
    topology: Topology, services: tuple[Listing, ...]
) -> Callable[[int, int], tuple[int | None, ...]]:
    predecessors: list[list[int]] = [[] for _ in topology.ids]
    for sender, receivers in enumerate(topology.successors):
        for receiver in receivers:
            predecessors[receiver].append(sender)
    hops = [
        (s, hops_from(s.source, topology.successors), hops_from(s.destination, predecessors))
        for s in services
    ]

    def detours(sender: int, receiver: int) -> tuple[int | None, ...]:
        return tuple(
            before[sender] + 1 + after[receiver] - before[s.destination]
            if sender in before and receiver in after and sender != s.destination and receiver != s.source
            else None
            for s, before, after in hops
        )

    return detours
