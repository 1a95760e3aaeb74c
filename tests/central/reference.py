"""Program (3) written out in full, and odd networks to try it on. It shares no code with the solver."""

import math
import random
from dataclasses import replace
from itertools import combinations, product

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from scenarios import Link, Network, Node, Scenario, Service
from scenarios.graph.conflicts import scheduling_rows
from scenarios.settings import NetworkSettings


def odd_network(seed, nodes=12, services=5, most_channels=3, most_radios=3):
    """Mixed radios, one-way links, dead channels, capacities 100× apart and weights 10,000× apart."""
    draw = random.Random(seed).random

    def up_to(most):
        return 1 + int(most * draw())

    channels, side = up_to(most_channels), 170 * math.sqrt(nodes)
    spread, weights, qos = (100 if draw() < 0.5 else 3), (100 if draw() < 0.5 else 1), draw() ** 3
    placed = [
        Node(id=str(n), x=side * draw(), y=side * draw(), radios=up_to(most_radios)) for n in range(nodes)
    ]
    links = [
        Link(
            sender=u.id, receiver=v.id, mbps=tuple((draw() < 0.9) * spread ** draw() for _ in range(channels))
        )
        for u, v in product(placed, placed)
        if u is not v and math.dist((u.x, u.y), (v.x, v.y)) <= 270 and draw() < 0.85
    ]
    graph = nx.DiGraph((link.sender, link.receiver) for link in links if any(link.mbps))
    routes = sorted((u, v) for u in graph for v in nx.descendants(graph, u))
    wanted = [
        Service(
            id=f"s{number}",
            source=source,
            destination=destination,
            demand_mbps=0.01 + 8 * draw(),
            qos=(draw() < 0.7) * qos * draw(),
            weight=weights ** (2 * draw() - 1),
        )
        for number in range(services if routes else 0)
        for source, destination in [routes[up_to(len(routes)) - 1]]
    ]
    settings = NetworkSettings(channels=channels, interference_m=150 + 350 * draw())
    return Network.of(
        Scenario(nodes=tuple(placed), links=tuple(links), services=tuple(wanted), network=settings)
    )


def scaled(network, capacity=1.0, demand=1.0):
    return replace(
        network,
        link_mbps=tuple(tuple(capacity * mbps for mbps in rates) for rates in network.link_mbps),
        services=tuple(s._replace(demand_mbps=demand * s.demand_mbps) for s in network.services),
    )


def conflict_graph(network):
    """Γ, straight from its definition. A vertex is (arc, sending radio, receiving radio)."""
    topology = network.topology
    ends = [topology.links[arc.link] for arc in topology.arcs]

    def disturbs(one, other):
        sender, receiver = ends[one][0], ends[other][1]
        metres = math.dist(topology.positions[sender], topology.positions[receiver])
        return metres <= topology.settings.interference_m or (sender, receiver) in topology.links

    graph = nx.Graph()
    for arc, (u, v) in enumerate(ends):
        graph.add_nodes_from(product([arc], range(topology.radios[u]), range(topology.radios[v])))
    for (a, *radios), (b, *others) in combinations(list(graph), 2):
        share = set(zip(ends[a], radios, strict=True)) & set(zip(ends[b], others, strict=True))
        if share or (
            topology.arcs[a].channel == topology.arcs[b].channel and (disturbs(a, b) or disturbs(b, a))
        ):
            graph.add_edge((a, *radios), (b, *others))
    return graph


def maximal_independent_sets(network):
    return list(nx.find_cliques(nx.complement(conflict_graph(network))))


def net_outflow(network):
    """Nodes × arcs."""
    matrix = np.zeros((len(network.topology.ids), len(network.topology.arcs)))
    for arc, (link, _) in enumerate(network.topology.arcs):
        matrix[network.topology.links[link], arc] = 1, -1
    return matrix


def supply(network):
    """Nodes × services: what 1 Mb/s of each service makes each node send."""
    matrix = np.zeros((len(network.topology.ids), len(network.services)))
    for number, service in enumerate(network.services):
        matrix[(service.source, service.destination), number] = 1, -1
    return matrix


def best_along(network, model, gains, floors, caps=None):
    """The most of `gains @ rates`, by one linear program with every flow and every row."""
    services, arcs = len(network.services), len(network.topology.arcs)
    airtime = sparse.hstack([sparse.diags_array(1 / network.arc_mbps)] * services)
    if model == "exact":
        sets = sorted({tuple(sorted(arc for arc, _, _ in s)) for s in maximal_independent_sets(network)})
        holds = np.array([[arc in s for s in sets] for arc in range(arcs)], dtype=float)
        rows = sparse.block_array([[airtime, sparse.csr_array(-holds)], [None, np.ones((1, len(sets)))]])
        limits = [0] * arcs + [1]
    else:
        rows = scheduling_rows(network.topology, model) @ airtime
        limits = [1] * rows.shape[0]
    sends = sparse.block_diag([sparse.csr_array(column[:, None]) for column in supply(network).T])
    balance = sparse.hstack([-sends, sparse.block_diag([sparse.csr_array(net_outflow(network))] * services)])
    balance = sparse.csr_array(balance)
    balance.resize(balance.shape[0], services + rows.shape[1])
    result = linprog(
        np.append(-np.asarray(gains), np.zeros(rows.shape[1])),
        A_ub=sparse.hstack([sparse.csr_array((rows.shape[0], services)), rows]),
        b_ub=limits,
        A_eq=balance,
        b_eq=np.zeros(balance.shape[0]),
        bounds=[*zip(floors, caps or [None] * services, strict=True), *[(0, None)] * rows.shape[1]],
    )
    return -result.fun if result.status == 0 else None
