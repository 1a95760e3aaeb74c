"""Every service has a route over usable directed links."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from scenarios.errors import InputError
from scenarios.files.wording import counted, listed, shown
from scenarios.graph.network import Demand, Network


def check_routes(network: Network) -> None:
    topology = network.topology
    arcs = (np.ones(len(topology.arcs)), (topology.arc_senders, topology.arc_receivers))
    graph = sparse.csr_array(arcs, shape=(len(topology.ids),) * 2)
    _, mutual = csgraph.connected_components(graph, connection="strong")
    for service in network.services:
        if mutual[service.source] == mutual[service.destination]:
            continue
        reached = csgraph.breadth_first_order(graph, service.source, return_predecessors=False)
        if service.destination not in reached:
            raise InputError(_no_route(service, graph, topology.ids))


def _no_route(service: Demand, graph: sparse.csr_array, ids: tuple[str, ...]) -> str:
    source, destination = shown(ids[service.source]), shown(ids[service.destination])
    start = f"service {shown(service.id)} has no route from {source} to {destination}"

    def island(links: sparse.csr_array, node: int, directed: bool) -> str:
        members = csgraph.breadth_first_order(links, node, directed, return_predecessors=False)
        return f"{counted(len(members), 'node')} ({listed([ids[n] for n in [node, *sorted(members[1:])]])})"

    _, joined = csgraph.connected_components(graph, connection="weak")
    if joined[service.source] != joined[service.destination]:
        return (
            f"{start}: {source} is on an island of {island(graph, service.source, False)}, and {destination} "
            f"on an island of {island(graph, service.destination, False)}; "
            "join them with a link whose rate is above 0, or move the service"
        )
    return (
        f"{start}: {source} reaches an island of {island(graph, service.source, True)}, and {destination} "
        f"is reached from an island of {island(graph.T.tocsr(), service.destination, True)}; "
        "links are directed, so list each direction that exists"
    )
