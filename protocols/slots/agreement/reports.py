"""What one node reports, and the schedule that follows from what all have reported.

Shares are records that can be joined end to end, little-endian. Each opens with its tag. A service goes by
its place in the island's list, and a commodity by that of its first service. Flows go in single precision.
"""

import struct
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from protocols.agent import FlowKey, Holding, Local, RadioProfile, Setup
from protocols.membership.view import Island
from protocols.slots.agreement.messages import Plan
from protocols.slots.control import LEAST_CONTROL_SHARE
from protocols.slots.parts import Part, parts_of
from protocols.slots.schedule import ArcUse, Need, Schedule, UplinkUse
from protocols.slots.scheduler import plan
from protocols.slots.superframe import Superframe
from scenarios.graph.topology import INTERNET, Topology, hops_from
from scenarios.settings import TdmaSettings

#: Floors give way if every service then gets the first share of its rate, or one would get under the second.
FAIR_SHARE, STARVED = 0.955, 0.1
#: They then leave this margin for rounding to whole slots.
FLOOR_ROOM = 0.985
#: Link and channel, or gateway and 0; then capacity and the count of the flows that follow.
_USE, _ARC_TAG, _UPLINK_TAG = struct.Struct("<BHBdH"), 0, 2
_FLOW = struct.Struct("<Hf")
#: Service, rate and floor.
_RATE, _RATE_TAG = struct.Struct("<BHdd"), 1
_LARGEST_FLOW = 3e38
#: A flow below this share of its arc's capacity is not worth its bytes.
NEGLIGIBLE = 1e-7
#: While flows have yet to find their way, this share of each capacity along a shortest route stands in.
TRICKLE = 1e-6


class Agreed(NamedTuple):
    """A schedule, as each node that has its plan derives it."""

    #: (root, epoch, time of the switch), which no other schedule of the run has.
    name: tuple[int, int, int]
    schedule: Schedule
    frame: Superframe
    #: The map that it was made for, and the nodes that had a say in it.
    topology: Topology
    nodes: frozenset[int]
    final: bool
    #: By node.
    parts: dict[int, Part]


def own_share(setup: Setup, island: Island, holding: Holding, local: Local, final: bool) -> bytes:
    """The node's rates and floors, and its flows on what the island can use."""
    node, topology = setup.node, island.topology
    place = {service.id: number for number, service in enumerate(island.services)}
    first = {service.commodity: place[service.id] for service in reversed(island.services)}
    capacity = {
        (to, k): mbps for to in topology.successors[node] for k, mbps in enumerate(local.rates_to(to))
    }
    capacity[INTERNET, 0] = setup.uplink_mbps
    flows: defaultdict[FlowKey, float] = defaultdict(float, holding.flows)
    for commodity, to in () if final else setup.memo(_shortest_routes, island).get(node, ()):
        for channel in range(topology.channels):
            flows[commodity, to, channel] += TRICKLE * capacity.get((to, channel), 0)
    uses: defaultdict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
    for (commodity, to, channel), mbps in flows.items():
        if commodity in first and mbps > NEGLIGIBLE * capacity.get((to, channel), 0) > 0:
            uses[to, channel].append((first[commodity], min(mbps, _LARGEST_FLOW)))
    records = [
        _RATE.pack(_RATE_TAG, place[s.id], holding.rates.get(s.id, 0.0), local.floor_scale * s.floor_mbps)
        for s in local.services
        if s.id in place
    ]
    for (to, channel), own in sorted(uses.items()):
        which = (_UPLINK_TAG, node) if to == INTERNET else (_ARC_TAG, topology.link_number[node, to])
        records.append(_USE.pack(*which, channel, capacity[to, channel], len(own)))
        records += (_FLOW.pack(*flow) for flow in sorted(own))
    return b"".join(records)


def derive(
    island: Island, frame: Superframe, settings: TdmaSettings, radio: RadioProfile, final: bool, agreed: Plan
) -> Agreed:
    """Every node computes this from the same bytes and the same view, so all agree."""
    needs, arcs, uplinks = _read(island, agreed.shares)
    for share in _control_shares(settings, radio, final):
        framed = frame.with_control_share(share) if share else frame
        schedule = plan(island.topology, framed, needs, arcs, uplinks=uplinks, provisional=not final)
        if not schedule.short:
            break
    if final and radio.shared and schedule.least_share < FAIR_SHARE:
        # Floors have taken the room. Try again with floors that bear their part of the control slots.
        kept = FLOOR_ROOM * len(framed.data_slots) / framed.slots
        yielding = [need._replace(floor_mbps=min(need.floor_mbps, kept * need.rate_mbps)) for need in needs]
        even = plan(island.topology, framed, yielding, arcs, uplinks=uplinks)
        if even.least_share >= FAIR_SHARE or schedule.least_share < min(STARVED, even.least_share / 2):
            schedule = even
    name, topology = (min(island.nodes), agreed.epoch, agreed.switch_ns), island.topology
    framed = framed.with_slots(schedule.slots)
    reported = {(*topology.links[arc.link], arc.channel): arc.capacity_mbps for arc in arcs}
    ends = {need.id: (need.source, need.destination) for need in needs}
    parts = parts_of(schedule, framed, topology, ends, reported)
    return Agreed(name, schedule, framed, topology, island.nodes, final, parts)


def _control_shares(settings: TdmaSettings, radio: RadioProfile, final: bool) -> Iterable[float | None]:
    """Those to try, until the rates fit. None leaves the frame as it is."""
    usual = settings.control_share
    if not radio.shared or (final and radio.slotted):
        return [None]
    if not final:
        return [max(usual, settings.negotiation_share)]
    return [
        usual,
        *(share for share in (usual / 2, LEAST_CONTROL_SHARE) if LEAST_CONTROL_SHARE <= share < usual),
    ]


def _read(island: Island, shares: bytes) -> tuple[list[Need], list[ArcUse], list[UplinkUse]]:
    needs = [Need(s.id, s.source, s.destination, 0.0, 0.0) for s in island.services]
    arcs, uplinks, at = [], [], 0
    while at < len(shares):
        if shares[at] == _RATE_TAG:
            _, service, rate, floor = _RATE.unpack_from(shares, at)
            needs[service] = needs[service]._replace(rate_mbps=rate, floor_mbps=floor)
            at += _RATE.size
            continue
        tag, number, channel, capacity, count = _USE.unpack_from(shares, at)
        start, at = at + _USE.size, at + _USE.size + count * _FLOW.size
        flows = tuple(_FLOW.iter_unpack(shares[start:at]))
        if tag == _ARC_TAG:
            arcs.append(ArcUse(number, channel, capacity, flows))
        else:
            uplinks.append(UplinkUse(number, capacity, flows))
    return needs, arcs, uplinks


def _shortest_routes(island: Island) -> dict[int, set[tuple[str, int]]]:
    """For each node: (commodity, receiver) of its hops on a route of fewest hops for each service."""
    topology, hops = island.topology, defaultdict[int, set[tuple[str, int]]](set)
    for service in island.services:
        backwards = service.destination != INTERNET
        node = service.destination if backwards else service.source
        onward = topology.predecessors if backwards else topology.successors
        if INTERNET not in (service.source, service.destination):
            left = hops_from(service.source, topology.successors)
        else:
            left = topology.hops_from_internet if backwards else topology.hops_to_internet
        while left[node]:
            nearer = next(other for other in onward[node] if left.get(other) == left[node] - 1)
            sender, receiver = (nearer, node) if backwards else (node, nearer)
            hops[sender].add((service.commodity, receiver))
            node = nearer
        if INTERNET in (service.source, service.destination):
            hops[node].add((service.commodity, INTERNET))
    return dict(hops)
