"""From flows to a collision-free frame. The same input always gives the same schedule."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from protocols.slots.packing.board import Arcs
from protocols.slots.packing.filling import Filling, Grant
from protocols.slots.packing.mixture import Mixture, best_mixture, greedy_mixture
from protocols.slots.packing.paths import widest_flow
from protocols.slots.packing.routing import Routed, Routing, link_loads, real
from protocols.slots.packing.spreading import spread
from protocols.slots.schedule import CARRIED, ArcUse, Entry, Need, Reservation, Schedule, UplinkUse
from protocols.slots.superframe import Superframe
from scenarios import Network
from scenarios.graph.topology import INTERNET, Arc, Pair, Topology

#: A frame that may grow does so until rounding leaves every service this share of what it could get.
FINE_ENOUGH = 0.993
#: With more arcs in use than this, flows that do not fit are scaled without a search for better sets.
MOST_ARCS_SEARCHED = 600


def make_schedule(
    network: Network,
    frame: Superframe,
    rates_mbps: Mapping[str, float],
    flows_mbps: ArrayLike,
    floors_mbps: Mapping[str, float] | None = None,
    sets: Iterable[Iterable[int]] = (),
) -> Schedule:
    """A schedule for a central allocation; see `plan`.

    `flows_mbps[p, a]` is the flow of `network.services[p]` on `network.topology.arcs[a]`. The floors
    default to the services' own. `sets` are independent sets known to carry the flows, each as
    indices into `network.topology.arcs`.
    """
    floors = {s.id: s.floor_mbps for s in network.services} if floors_mbps is None else floors_mbps
    needs = [Need(s.id, s.source, s.destination, rates_mbps[s.id], floors[s.id]) for s in network.services]
    arcs = network.topology.arcs
    flows = np.asarray(flows_mbps, dtype=float).reshape(len(needs), len(arcs))
    uses = [
        ArcUse(*arc, mbps, tuple((p, flow) for p, flow in enumerate(column) if flow > 0))
        for arc, mbps, column in zip(arcs, network.arc_mbps.tolist(), flows.T.tolist(), strict=True)
    ]
    routing = Routing(network.topology, needs, uses, _uplink_uses(network, needs, flows))
    return _schedule(
        network.topology, frame, routing, uses, [[arcs[a] for a in together] for together in sets]
    )


def plan(
    topology: Topology,
    frame: Superframe,
    needs: Sequence[Need],
    uses: Iterable[ArcUse],
    sets: Iterable[Iterable[Arc]] = (),
    *,
    uplinks: Iterable[UplinkUse] = (),
    provisional: bool = False,
) -> Schedule:
    """A collision-free schedule that carries each service's rate over the paths that its commodity takes.

    The flows need not be conserved nor fit. What cannot be carried is scaled down, floors last, and
    `Schedule.carried_mbps` says what is left. A service whose flows do not reach its destination gets
    no slot; those of a download or an upload must pass one of `uplinks`. The frame may come back
    longer, up to `frame.most_slots`.

    A `provisional` schedule is quick and rough, for rates that are still moving: all services are raised
    in step whatever their floors, in the shortest frame that leaves none out.
    """
    uses = sorted(use for use in uses if real(use.capacity_mbps))
    routing = Routing(topology, needs, uses, uplinks)
    routing.split_commodities()
    return _schedule(topology, frame, routing, uses, sets, provisional)


def _uplink_uses(network: Network, needs: Sequence[Need], flows: NDArray[np.float64]) -> Iterator[UplinkUse]:
    """What passes an uplink is what the gateway's arcs leave unbalanced."""
    topology = network.topology
    for gateway, capacity in network.uplinks.items():
        sent, received = (
            flows[:, ends == gateway].sum(axis=1) for ends in (topology.arc_senders, topology.arc_receivers)
        )
        passing = []
        for number, (need, net) in enumerate(zip(needs, (sent - received).tolist(), strict=True)):
            if INTERNET in (need.source, need.destination):
                own = need.rate_mbps * (gateway in (need.source, need.destination))
                passing.append((number, own + (net if need.source == INTERNET else -net)))
        yield UplinkUse(gateway, capacity, tuple(passing))


def _schedule(
    topology: Topology,
    frame: Superframe,
    routing: Routing,
    uses: Sequence[ArcUse],
    sets: Iterable[Iterable[Arc]],
    provisional: bool = False,
) -> Schedule:
    routed = routing.routed()
    services = list(routed.values())
    arcs, airtime = _arcs_in_use(topology, uses, services)
    if provisional or not arcs:
        frame, grants = _fill_in_step(arcs, frame, services)
    else:
        frame, grants = _round(arcs, frame, *_mix(arcs, airtime, services, frame, sets))
    granted = [(routing.needs[number], grant) for number, grant in zip(routed, grants, strict=True)]
    rates = {need.id: real(need.rate_mbps) for need in routing.needs}
    carried = dict.fromkeys(rates, 0.0)
    carried |= {need.id: min(need.rate_mbps, _carried(arcs, frame, need, grant)) for need, grant in granted}
    entries = tuple(sorted(_entries(topology, arcs, frame, granted)))
    reservations = sorted(
        Reservation(topology.name(sender), topology.name(receiver), need.id, mbps)
        for need, grant in granted
        for (sender, receiver), mbps in grant.reserved().items()
    )
    sent = carried if provisional else rates
    return Schedule(frame.slots, entries, sent, carried, frame.control_slots, tuple(reservations))


def _arcs_in_use(
    topology: Topology, uses: Sequence[ArcUse], services: Sequence[Routed]
) -> tuple[Arcs, list[float]]:
    """The arcs of the paths' radio links, and their airtimes with each link's load split as its flows are."""
    load = link_loads(service.paths for service in services)
    uses = [use for use in uses if topology.links[use.link] in load and use.link not in topology.wired]
    arcs = Arcs(topology, uses)
    flow = [math.fsum(real(mbps) for _, mbps in use.flows) for use in uses]
    total = {link: math.fsum(flow[arc] for arc in own) for link, own in arcs.of_link.items()}
    return arcs, [load[link] * (flow[a] / total[link]) / arcs.mbps[a] for a, link in enumerate(arcs.ends)]


def _fill_in_step(arcs: Arcs, frame: Superframe, services: list[Routed]) -> tuple[Superframe, list[Grant]]:
    while True:
        filling = Filling(arcs, frame, {}, services)
        filling.fill([service.rate * (1 + frame.headroom) for service in services])
        if all(grant.mbps for grant in filling.grants) or 2 * frame.slots > frame.most_slots:
            return frame, filling.grants
        frame = frame.with_slots(2 * frame.slots)


def _mix(
    arcs: Arcs, airtime: list[float], services: list[Routed], frame: Superframe, sets: Iterable[Iterable[Arc]]
) -> tuple[Mixture, list[Routed]]:
    time = frame.usable_share * len(frame.data_slots) / frame.slots
    mixture = greedy_mixture(arcs, airtime)
    scale = time / math.fsum(mixture.values())
    if scale >= 1:
        return mixture, services
    if len(arcs) <= MOST_ARCS_SEARCHED:
        number = {key: arc for arc, key in enumerate(arcs.keys)}
        known = [tuple(number[key] for key in together if key in number) for together in sets]
        if best := best_mixture(arcs, services, time, [*known, *mixture]):
            return best
    scaled = [s._replace(paths={path: scale * mbps for path, mbps in s.paths.items()}) for s in services]
    return {together: scale * share for together, share in mixture.items()}, scaled


def _round(
    arcs: Arcs, frame: Superframe, mixture: Mixture, services: list[Routed]
) -> tuple[Superframe, list[Grant]]:
    planned = [math.fsum(service.paths.values()) for service in services]
    fits = all(mbps >= CARRIED * service.rate for mbps, service in zip(planned, services, strict=True))
    # Where rates are scaled down anyway, only floors are worth the longest frames.
    enough = [
        max(FINE_ENOUGH * min(mbps, service.floor), (FINE_ENOUGH if fits else CARRIED) * mbps)
        for mbps, service in zip(planned, services, strict=True)
    ]
    while True:
        filling = Filling(arcs, frame, mixture, services)
        filling.fill([service.floor for service in services])
        filling.fill(planned)
        fine = all(grant.mbps >= mbps for grant, mbps in zip(filling.grants, enough, strict=True))
        if fine or 2 * frame.slots > frame.most_slots:
            break
        frame = frame.with_slots(2 * frame.slots)
    filling.fill([service.rate for service in services])
    filling.fill([service.rate * (1 + frame.headroom) for service in services])
    return frame, filling.grants


def _carried(arcs: Arcs, frame: Superframe, need: Need, grant: Grant) -> float:
    room: dict[Pair, list[float]] = {}
    for arc, _ in grant.slots:
        room.setdefault(arcs.ends[arc], []).append(arcs.mbps[arc])
    capacities = {link: frame.slot_mbps(math.fsum(mbps)) for link, mbps in room.items()}
    flow = widest_flow(capacities | grant.reserved(), need.source, need.destination)
    return math.fsum(mbps for (sender, _), mbps in flow.items() if sender == need.source)


def _entries(
    topology: Topology, arcs: Arcs, frame: Superframe, granted: list[tuple[Need, Grant]]
) -> Iterator[Entry]:
    contents: list[list[tuple[int, str]]] = [[] for _ in frame.data_slots]
    for need, grant in granted:
        for arc, slot in grant.slots:
            contents[slot].append((arc, need.id))
    hops: dict[tuple[Pair, str], int] = {}
    hop_of = {
        use: hops.setdefault((arcs.ends[use[0]], use[1]), len(hops)) for uses in contents for use in uses
    }
    for slot, uses in zip(frame.data_slots, spread(sorted(map(tuple, contents)), hop_of), strict=True):
        busy: set[tuple[int, int]] = set()
        for arc, service in uses:
            (sender, receiver), channel = arcs.ends[arc], arcs.keys[arc].channel
            tx, rx = (_radio(node, topology.radios[node], channel, busy) for node in (sender, receiver))
            yield Entry(slot, topology.ids[sender], topology.ids[receiver], channel, tx, rx, service)


def _radio(node: int, radios: int, channel: int, busy: set[tuple[int, int]]) -> int:
    """Take an idle radio; the same one for the same channel where possible, to save switching."""
    radio = channel % radios
    while (node, radio) in busy:
        radio = (radio + 1) % radios
    busy.add((node, radio))
    return radio
