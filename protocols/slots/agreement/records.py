"""What one node tells the others, and the schedule that follows from what all have told."""

from collections.abc import Container
from typing import NamedTuple

from protocols.agent import Holding, Listing, Local, Setup
from protocols.slots.agreement.messages import Rate, decode_records, encode_records
from protocols.slots.schedule import ArcUse, Need, Schedule
from protocols.slots.scheduler import plan
from protocols.slots.superframe import Superframe
from scenarios.graph.topology import Topology

#: A flow below this share of its arc's capacity is not worth its bytes.
NEGLIGIBLE = 1e-7


class Knowledge(NamedTuple):
    """All that a node brings to slot agreement from its allocation protocol."""

    holding: Holding
    local: Local
    believed: Topology


def own_records(setup: Setup, knowledge: Knowledge, heard: Container[int]) -> bytes:
    """The node's rates and floors, and its flows towards the neighbours that take part."""
    holding, local, _ = knowledge
    place = {service.id: number for number, service in enumerate(setup.services)}
    rates = [
        Rate(place[service.id], holding.rates.get(service.id, 0.0), local.floor_scale * service.floor_mbps)
        for service in local.services
    ]
    flows: dict[tuple[int, int], list[tuple[int, float]]] = {}
    for (service, to, channel), mbps in holding.flows.items():
        capacities = local.link_mbps.get(to, ())
        usable = to in heard and service in place and 0 <= channel < len(capacities)
        if usable and mbps > NEGLIGIBLE * capacities[channel] > 0:
            flows.setdefault((to, channel), []).append((place[service], mbps))
    links = setup.topology.link_number
    uses = [
        ArcUse(links[setup.node, to], channel, local.link_mbps[to][channel], tuple(sorted(own)))
        for (to, channel), own in sorted(flows.items())
    ]
    return encode_records(rates, uses)


def derive(topology: Topology, frame: Superframe, services: tuple[Listing, ...], records: bytes) -> Schedule:
    """Every node computes this from the same bytes and the map that it started with, so all agree."""
    rates, uses = decode_records(records)
    rates.sort()
    needs = [
        Need(s.id, s.source, s.destination, rate, floor) for n, rate, floor in rates for s in [services[n]]
    ]
    place = {rate.service: number for number, rate in enumerate(rates)}
    uses = [
        use._replace(flows=tuple((place[n], mbps) for n, mbps in use.flows if n in place)) for use in uses
    ]
    return plan(topology, frame, needs, uses)
