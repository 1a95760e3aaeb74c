"""Every service has a route over usable directed links."""

from collections.abc import Collection

from scenarios.errors import InputError
from scenarios.files.wording import counted, listed, shown
from scenarios.graph.network import Demand, Network, usable_arcs
from scenarios.graph.topology import INTERNET, Topology, hops_from


def check_routes(network: Network) -> None:
    topology = network.topology
    # Nodes that reach each other share a label, which spares most services a search of their own.
    label: dict[int, int] = {}
    for service in network.services:
        source = service.source
        if INTERNET not in (source, service.destination):
            if source not in label:
                mutual = hops_from(source, topology.successors).keys() & hops_from(
                    source, topology.predecessors
                )
                label.update(dict.fromkeys(mutual, source))
            if label.get(service.destination) == label[source]:
                continue
        if not network.has_route(service):
            raise InputError(_no_route(service, topology) + _lost_to_framing(network))


def _lost_to_framing(network: Network) -> str:
    if not (lost := len(usable_arcs(network.link_mbps)) - len(network.topology.arcs)):
        return ""
    return (
        f". With tdma.framing, a slot is too short for a header and its acknowledgement on "
        f"{counted(lost, 'arc')}; raise tdma.slot_ms"
    )


def _no_route(service: Demand, topology: Topology) -> str:
    source, destination = shown(topology.name(service.source)), shown(topology.name(service.destination))
    start = f"service {shown(service.id)} has no route from {source} to {destination}"
    directed = "links are directed, so list each direction that exists"
    joined = [
        ahead + behind for ahead, behind in zip(topology.successors, topology.predecessors, strict=True)
    ]

    def island(members: Collection[int]) -> str:
        first, *others = members
        return (
            f"{counted(len(members), 'node')} ({listed([topology.ids[n] for n in [first, *sorted(others)]])})"
        )

    around = hops_from(service.owner, joined)
    if INTERNET in (service.source, service.destination):
        if around.keys() & topology.gateways:
            return f"{start}: no links lead that way between it and a gateway; {directed}"
        return (
            f"{start}: the island of {island(around)} has no gateway; "
            "give one of its nodes an uplink_mbps, join it to an island that has one, or remove the service"
        )
    if service.destination not in around:
        return (
            f"{start}: {source} is on an island of {island(around)}, and {destination} "
            f"on an island of {island(hops_from(service.destination, joined))}; "
            "join them with a link whose rate is above 0, or move the service"
        )
    return (
        f"{start}: {source} reaches an island of {island(hops_from(service.source, topology.successors))}, "
        f"and {destination} is reached from an island of "
        f"{island(hops_from(service.destination, topology.predecessors))}; {directed}"
    )
