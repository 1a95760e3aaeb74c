"""Works out what really passes through a node, and so where packets go and what each link must carry.

While prices move, a node's flows do not add up: more may be allocated into it than out of it. So the flows
only say in what proportions a service divides. Its amount starts as the rate at its owner, and each node
tells the next in a note how much it passes on. A download's owner is its home, so its notes travel against
its packets: each node asks the nodes before it for their shares, and a gateway fetches what it is asked for.

A node also tells each neighbour the flows that it has allocated to their link. From these offers a node knows
where it can get downloads, and two neighbours cancel what they would only send to and fro.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from protocols.agent import FlowKey, Holding, Listing, Local
from protocols.membership.view import Island
from protocols.slots.local.notes import MOST_HOPS, MOST_PART, NoteKey, Traffic
from scenarios.graph.network import DOWNLOADS
from scenarios.graph.topology import INTERNET, hops_from

#: Each round moves the smoothed rates and flows this share of the way to the allocation.
SMOOTHING = 0.3
#: A branch with less than this share of a node's traffic is left out: while rates move, and in the end.
LEAST_BRANCH, LEAST_FINAL_BRANCH = 0.15, 0.01
#: While flows have yet to find their way, this share of a service on a route of fewest hops stands in.
TRICKLE = 1e-3
#: A flow below this share of a typical link rate has died away.
DUST = 1e-6

_NOTHING = Traffic()


class Routes(NamedTuple):
    """`rates` and `fetch` are those of `UseRoutes`."""

    rates: dict[str, float]
    fetch: dict[str, float]
    #: Next node, or `INTERNET` → service → what goes there.
    loads: dict[int, dict[str, Traffic]]


class Router:
    def __init__(self, node: int) -> None:
        self._node = node
        self._rates: dict[str, float] = {}
        self._flows: dict[FlowKey, float] = {}
        #: Service → neighbour → its latest note to this node; and the same for offers, by commodity.
        self._heard: dict[str, dict[int, Traffic]] = {}
        self._offers: dict[str, dict[int, Traffic]] = {}
        #: This node's own notes: as they should be, and as its neighbours know them.
        self._notes: dict[NoteKey, Traffic] = {}
        self._told: dict[NoteKey, Traffic] = {}
        self._first, self._least = True, LEAST_BRANCH

    def enter(self, island: Island, shortest: Mapping[str, int]) -> None:
        """Go on in a new view. `shortest` is this node's part of `shortest_routes`."""
        topology, node = island.topology, self._node
        self._island, self._shortest = island, shortest
        self._places = {service.id: place for place, service in enumerate(island.services)}
        self._commodity_places = {service.commodity: place for place, service in enumerate(island.services)}
        self._predecessors = frozenset(topology.predecessors[node])
        #: The usable channels of the link to each successor.
        self._channels: dict[int, list[int]] = {}
        for link, channel in topology.arcs:
            if topology.links[link][0] == node:
                self._channels.setdefault(topology.links[link][1], []).append(channel)
        self._heard = {name: notes for name, notes in self._heard.items() if name in self._places}
        self._told, self._first = {}, True

    def follow(self, holding: Holding, smoothing: float = SMOOTHING) -> bool:
        """Take in a round's allocation. A new rate counts in full. True if routes may have changed."""
        rates, kept, dust = self._rates, 1 - smoothing, DUST * self._island.unit_mbps
        self._rates = {s: mbps + kept * (rates.get(s, mbps) - mbps) for s, mbps in holding.rates.items()}
        self._flows = flows = {key: kept * mbps for key, mbps in self._flows.items() if kept * mbps > dust}
        for key, mbps in holding.flows.items():
            flows[key] = flows.get(key, 0.0) + smoothing * mbps
        return bool(rates or self._rates or self._heard or self._notes) or DOWNLOADS in self._commodity_places

    def hear(self, notes: Iterable[tuple[int, Mapping[NoteKey, Traffic]]]) -> bool:
        """End a step, given what each neighbour changed in it. True if any of that was for this node."""
        if changed := self._first:
            self._heard, self._offers, self._first = {}, {}, False
        services = self._island.services
        for neighbour, changes in notes:
            for (to, place, offer), traffic in changes.items():
                if to == self._node and place < len(services):
                    table, changed = self._offers if offer else self._heard, True
                    name = services[place].commodity if offer else services[place].id
                    latest = table.pop(name, {}) | {neighbour: traffic}
                    if latest := {other: each for other, each in latest.items() if each.mbps}:
                        table[name] = latest
        return changed

    def news(self, tolerance: float) -> dict[NoteKey, Traffic]:
        """The notes that are off by more than this share from what was last told. They count as told now."""
        notes, told = self._notes, self._told
        news = {
            key: note
            for key in notes | told
            if not (note := notes.get(key, _NOTHING)).near(told.get(key, _NOTHING), tolerance)
        }
        if news:
            self._told = {key: traffic for key, traffic in (told | news).items() if traffic.mbps}
        return news

    def route(self, local: Local, final: bool = False) -> Routes:
        self._notes, self._least = {}, LEAST_FINAL_BRANCH if final else LEAST_BRANCH
        own = {
            s.id: Traffic(mbps, min(mbps, local.floor_scale * s.floor_mbps), 1.0, 0)
            for s in local.services
            if (mbps := self._rates.get(s.id, 0.0)) > 0 and s.id in self._places
        }
        services = [self._island.services[self._places[name]] for name in sorted({*own, *self._heard})]
        commodities = {service.commodity for service in services} | {
            DOWNLOADS
        } & self._commodity_places.keys()
        branches = {commodity: self._branches(commodity) for commodity in sorted(commodities)}
        routes = Routes({}, {}, defaultdict(dict))
        for service in services:
            self._pass_on(service, own.get(service.id, _NOTHING), branches[service.commodity], routes)
        return routes

    def channel_shares(self, to: int, rates: Sequence[float]) -> dict[int, float]:
        """How the allocation divides a link's flow between its channels, or else its fastest channel."""
        usable = [channel for channel in self._channels[to] if rates[channel]]
        flows: defaultdict[int, float] = defaultdict(float)
        for (_, receiver, channel), mbps in self._flows.items():
            if receiver == to and channel in usable:
                flows[channel] += mbps
        return self._shares(flows) or ({max(usable, key=rates.__getitem__): 1.0} if usable else {})

    def _branches(self, commodity: str) -> dict[int, float]:
        """The net flows along which the commodity's notes go on from here. Also notes its own offers."""
        flows: defaultdict[int, float] = defaultdict(float)
        for (name, to, _), mbps in self._flows.items():
            if name == commodity and (to in self._channels or to == INTERNET):
                flows[to] += mbps
        uplink, place = flows.pop(INTERNET, 0.0), self._commodity_places[commodity]
        self._notes.update({(to, place, True): Traffic(mbps) for to, mbps in flows.items()})
        for neighbour, offer in self._offers.get(commodity, {}).items():
            if neighbour in self._predecessors:
                flows[neighbour] -= offer.mbps
        sign = -1 if commodity == DOWNLOADS else 1
        return {INTERNET: uplink} | {to: sign * mbps for to, mbps in flows.items() if sign * mbps > 0}

    def _pass_on(self, service: Listing, own: Traffic, flows: Mapping[int, float], routes: Routes) -> None:
        name, download, through = service.id, service.source == INTERNET, own
        if own.mbps and not download:
            routes.rates[name] = own.mbps
        for neighbour, traffic in self._heard.get(name, {}).items():
            if neighbour in (self._channels if download else self._predecessors):
                through = through.plus(traffic)
                if download:
                    routes.loads[neighbour][name] = traffic
        fewest_hops = self._shortest.get(service.commodity)
        if fewest_hops is None or through.hops >= min(MOST_HOPS, len(self._island.nodes)):
            return
        if through.part > MOST_PART:  # It is going round a loop, where it must not outgrow the allocation.
            through = through.times(
                min(1, max(MOST_PART / through.part, math.fsum(flows.values()) / through.mbps))
            )
        weights = {**flows, fewest_hops: flows.get(fewest_hops, 0.0) + TRICKLE * through.mbps}
        for onward, share in self._shares(weights).items():
            traffic = through.times(share, 1)
            if onward != INTERNET:
                self._notes[onward, self._places[name], False] = traffic
            if not download:
                routes.loads[onward][name] = traffic
            elif onward == INTERNET:
                routes.fetch[name] = traffic.mbps

    def _shares(self, weights: Mapping[int, float]) -> dict[int, float]:
        """Each weight's share of their sum, without those that are too small to be worth a cell."""
        least = min(self._least * math.fsum(weights.values()), max(weights.values(), default=0.0) / 2)
        kept = {key: weight for key, weight in weights.items() if weight > least}
        total = math.fsum(kept.values())
        return {key: weight / total for key, weight in kept.items()}


def shortest_routes(island: Island) -> defaultdict[int, dict[str, int]]:
    """Node → commodity → where its notes go on a route of fewest hops. A service's destination has none."""
    topology, routes = island.topology, defaultdict[int, dict[str, int]](dict)
    for service in {service.commodity: service for service in island.services}.values():
        onward = topology.predecessors if service.source == INTERNET else topology.successors
        if service.source == INTERNET:
            left = topology.hops_from_internet
        elif service.destination == INTERNET:
            left = topology.hops_to_internet
        else:
            left = hops_from(service.destination, topology.predecessors)
        for node, hops in left.items():
            if hops:
                routes[node][service.commodity] = next(n for n in onward[node] if left.get(n) == hops - 1)
            elif INTERNET in (service.source, service.destination):
                routes[node][service.commodity] = INTERNET
    return routes
