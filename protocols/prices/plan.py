"""Each node's set-up for one view of the mesh: its links, its rows, and what it sends and relays.

    phase    NEAR (one hop)                        FAR (relayed)                END_TO_END (`paper`)
    PRICES   node prices, to all neighbours        row prices, to their arcs    λ2, to the source
    FLOWS    each link's flows, to its receiver    airtimes, to their rows      x, to the destination

In some rounds `tuned` adds NEAR_SCALES and FAR_SCALES, which size the steps, to NEAR and FAR of FLOWS.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from protocols.agent import Listing
from protocols.exchange.base import Route
from protocols.exchange.relays import MulticastStream, plan_exchange
from protocols.membership.view import Island
from protocols.prices.commodities import Commodity, commodities_of
from protocols.prices.coupling import Rows, Share, share_out
from protocols.prices.naming import Names, by_arc, by_commodity, by_link
from protocols.slots.local.streams import TOPIC_COUNT, reservation_streams
from scenarios.graph.topology import Topology
from scenarios.settings import Model

NEAR, FAR, END_TO_END, NEAR_SCALES, FAR_SCALES = TOPICS = range(5)

#: What a column or a row is called from one view to the next: its channel, and its place among that arc's.
Name = tuple[int, int]


class Needs(NamedTuple):
    """What sets one protocol's messages apart from another's."""

    rows: Callable[[Topology, Model], Rows]
    #: How many values a node tells its neighbours for each commodity. Its prices come first.
    node_values: int = 1
    end_to_end: bool = False
    scales: bool = False
    #: What a trace calls the `node_values` that follow the prices.
    node_value_names: tuple[str, ...] = ()


class LinkPlan(NamedTuple):
    """A link's part of its node's plan. By default, that of a link that is not in use."""

    #: Its columns and rows, and where they are among those of its node.
    column_names: Sequence[Name] = ()
    columns: slice = slice(0)
    row_names: Sequence[Name] = ()
    rows: slice = slice(0)
    #: Where its flows are among those that its node sends, and its receiver's prices among those heard.
    flows: slice = slice(0)
    receiver: slice = slice(0)
    #: By commodity, the hops that this link adds to the shortest route, or None if no route can use it.
    detours: Sequence[int | None] = ()


class NodePlan(NamedTuple):
    """All that one node needs, and nothing that concerns only others."""

    commodities: tuple[Commodity, ...]
    #: The services whose rates it holds.
    owned: Sequence[Listing]
    routes: tuple[Route, ...]
    share: Share
    #: By receiver, in the order of the columns.
    links: dict[int, LinkPlan]
    #: Node → where its prices are among the NEAR values heard, this node's own included.
    near: dict[int, slice]
    #: Where each incoming link's flows are among the NEAR flows heard.
    inflows: list[slice]
    #: The number of rows in the island.
    rows: int
    #: A typical link rate.
    unit_mbps: float


def make_plan(island: Island, needs: Needs, model: Model, claims: bool = False) -> dict[int, NodePlan]:
    """With `claims`, the streams of the local scheduler travel with the values."""
    topology, commodities = island.topology, commodities_of(island.topology, island.services)
    rows, width = needs.rows(topology, model), len(commodities)
    shares = share_out(rows, topology)
    columns = [_by_receiver(topology, share.column_arcs) for share in shares]
    receivers = [list(own) for own in columns]
    phases = _streams(island, needs, shares, receivers)
    if claims:
        riders = reservation_streams(island)
        phases = [sorted(streams + riders, key=attrgetter("origin")) for streams in phases]
    tables = [
        plan_exchange(streams, TOPIC_COUNT if claims else len(TOPICS), topology.neighbours)
        for streams in phases
    ]
    owned: defaultdict[int, list[Listing]] = defaultdict(list)
    for service in island.services:
        owned[service.owner].append(service)

    def plan(node: int) -> NodePlan:
        around = sorted([node, *topology.neighbours[node]])
        near = {other: _span(place * needs.node_values * width, width) for place, other in enumerate(around)}
        heard = [to for sender in around if node in columns[sender] for to in receivers[sender]]
        own_rows = _by_receiver(topology, shares[node].row_arcs)
        links = {}
        for place, (to, (names, at)) in enumerate(columns[node].items()):
            row_names, rows_at = own_rows.get(to, ((), slice(0)))
            detours = [commodity.detour(node, to) for commodity in commodities]
            links[to] = LinkPlan(
                names, at, row_names, rows_at, _span(place * width, width), near[to], detours
            )
        return NodePlan(
            tuple(commodity.seen_from(node) for commodity in commodities),
            owned[node],
            tuple(Route(table[node], streams) for table, streams in zip(tables, phases, strict=True)),
            shares[node],
            links,
            near,
            [_span(place * width, width) for place, to in enumerate(heard) if to == node],
            rows.matrix.shape[0],
            island.unit_mbps,
        )

    return {node: plan(node) for node in sorted(island.nodes)}


def _span(first: int, length: int) -> slice:
    return slice(first, first + length)


def _by_receiver(topology: Topology, arcs: list[int]) -> dict[int, tuple[Sequence[Name], slice]]:
    """The names of each link's columns or rows, given the arc of each, and where they are among all."""
    first, found = 0, dict[int, tuple[Sequence[Name], slice]]()
    for link, own in groupby(map(topology.arcs.__getitem__, arcs), key=lambda arc: arc.link):
        names = [(arc.channel, place) for arc, equal in groupby(own) for place, _ in enumerate(equal)]
        found[topology.links[link][1]] = (names, _span(first, len(names)))
        first += len(names)
    return found


def _streams(
    island: Island, needs: Needs, shares: list[Share], receivers: list[list[int]]
) -> list[list[MulticastStream]]:
    """The streams of PRICES and of FLOWS."""
    topology, services = island.topology, island.services
    commodities = list(dict.fromkeys(service.commodity for service in services))
    at_a_node = by_commodity(commodities, needs.node_values, needs.node_value_names)
    airtimes_to: defaultdict[int, list[int]] = defaultdict(list)
    prices_to: defaultdict[int, list[int]] = defaultdict(list)
    for node in island.nodes:
        for origin in shares[node].load.origins:
            airtimes_to[origin].append(node)
        for origin in shares[node].cost.origins:
            prices_to[origin].append(node)
    prices, flows = [], []
    for node in sorted(island.nodes):
        rows, columns = by_arc(topology, shares[node].row_arcs), by_arc(topology, shares[node].column_arcs)
        on_links = by_link(topology, node, receivers[node], commodities)
        prices.append(_stream(node, NEAR, "node prices", at_a_node, [node, *topology.neighbours[node]]))
        prices.append(_stream(node, FAR, "row prices", rows, prices_to[node]))
        near = _stream(node, NEAR, "flows", on_links, receivers[node])
        far = _stream(node, FAR, "airtimes", columns, airtimes_to[node])
        flows += [near, far]
        if needs.scales:
            flows.append(near._replace(topic=NEAR_SCALES, rare=True, name="flow scales"))
            flows.append(far._replace(topic=FAR_SCALES, rare=True, name="airtime scales"))
        if needs.end_to_end:
            sources = {service.id: service.source for service in services if service.destination == node}
            destinations = {service.id: service.destination for service in services if service.source == node}
            prices.append(_stream(node, END_TO_END, "lambda2", tuple(sources), sources.values()))
            flows.append(_stream(node, END_TO_END, "rates", tuple(destinations), destinations.values()))
    return [[stream for stream in streams if stream.length] for streams in (prices, flows)]


def _stream(origin: int, topic: int, name: str, names: Names, consumers: Iterable[int]) -> MulticastStream:
    """A stream with a value for each of `names`."""
    return MulticastStream(origin, topic, len(names), frozenset(consumers), name=name, names=names)
