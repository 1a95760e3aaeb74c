"""The sparse conflict graph agrees with the rule, restated here pair by pair from the scenario alone."""

import math
import random
from itertools import permutations, product

import networkx as nx
import numpy as np
import pytest

from scenarios import Link, Network, Node, Scenario, TimedEvent, load
from scenarios.graph import conflicts
from scenarios.graph.timeline import Timeline
from scenarios.settings import NetworkSettings
from tests.support import EXPECTED, case


def small_network(seed):
    """Nodes on a 250 m lattice, so that many pairs lie exactly at a range, with links of any length."""
    draw = random.Random(seed).random
    nodes = [
        Node(id=str(n), x=250.0 * int(6 * draw()), y=250.0 * int(3 * draw()), radios=1 + int(3 * draw()))
        for n in range(7)
    ]
    links = [
        Link(sender=a.id, receiver=b.id, mbps=(6.0, 9.0 * (draw() < 0.7)))
        for a, b in permutations(nodes, 2)
        if draw() < 0.2
    ]
    network = NetworkSettings(interference_hops=[None, None, 1, 2][seed % 4])
    return Scenario(nodes=tuple(nodes), links=tuple(links), services=(), network=network)


def all_tuples(scenario):
    """(sender, receiver, channel, sending radio, receiving radio)."""
    radios = {node.id: range(node.radios) for node in scenario.nodes}
    return [
        (link.sender, link.receiver, channel, tx, rx)
        for link in scenario.links
        for channel, mbps in enumerate(link.mbps)
        for tx, rx in product(radios[link.sender], radios[link.receiver])
        if mbps > 0
    ]


def by_the_rule(scenario, share_radio=True):
    at = {node.id: (node.x, node.y) for node in scenario.nodes}
    links = {(link.sender, link.receiver) for link in scenario.links}
    hops, most = dict(nx.all_pairs_shortest_path_length(nx.Graph(links))), scenario.network.interference_hops

    def disturbs(sender, receiver):
        if most is not None:
            return hops[sender].get(receiver, math.inf) <= most
        return math.dist(at[sender], at[receiver]) <= 500 or (sender, receiver) in links

    def conflict(one, other):
        (s, r, k, tx, rx), (s2, r2, k2, tx2, rx2) = one, other
        shared = share_radio and bool({(s, tx), (r, rx)} & {(s2, tx2), (r2, rx2)})
        return shared or (k == k2 and (disturbs(s, r2) or disturbs(s2, r)))

    tuples = all_tuples(scenario)
    return np.array([[conflict(one, other) for other in tuples] for one in tuples])


def arc_of_each_tuple(scenario):
    arcs = list(dict.fromkeys(t[:3] for t in all_tuples(scenario)))
    return np.eye(len(arcs))[[arcs.index(t[:3]) for t in all_tuples(scenario)]]


@pytest.mark.parametrize("seed", range(16))
def test_tuples_conflict_exactly_when_the_rule_says(seed):
    scenario = small_network(seed)
    found = conflicts.tuple_conflicts(Network.of(scenario).topology).toarray()
    assert np.array_equal(found, by_the_rule(scenario))


@pytest.mark.parametrize("seed", range(16))
def test_an_arcs_row_is_the_load_of_each_of_its_tuples_when_flows_are_spread_evenly(seed):
    scenario = small_network(seed)
    member, rows = arc_of_each_tuple(scenario), conflicts.lemma1_rows(Network.of(scenario).topology)
    assert member @ rows.toarray() == pytest.approx(by_the_rule(scenario) @ (member / member.sum(axis=0)))


@pytest.mark.parametrize("seed", range(8))
def test_clique_rows_are_the_maximal_cliques_and_each_nodes_radios(seed):
    scenario = small_network(seed)
    first = arc_of_each_tuple(scenario).argmax(axis=0)
    graph = nx.from_numpy_array(by_the_rule(scenario, share_radio=False)[np.ix_(first, first)])
    ends = [all_tuples(scenario)[t][:2] for t in first]
    expected = [[float(arc in clique) for arc in graph] for clique in nx.find_cliques(graph)]
    expected += [[(node.id in pair) / node.radios for pair in ends] for node in scenario.nodes]
    rows = conflicts.clique_rows(Network.of(scenario).topology).toarray().tolist()
    assert sorted(rows) == sorted(filter(any, expected))


@pytest.mark.parametrize("name", [n for n in EXPECTED if "tuples" in EXPECTED[n] and case(n).exists()])
def test_the_number_of_tuples_is_the_independent_solvers(name):
    assert conflicts.count_tuples(Network.of(load(case(name))).topology) == EXPECTED[name]["tuples"]


def test_links_made_from_range_include_nodes_exactly_at_it():
    assert len(Network.of(load("grid")).topology.links) == 2 * 24
    assert len(Network.of(load("grid", ["network.range_m=354"])).topology.links) == 2 * (24 + 18)


def test_each_event_is_undone_by_its_inverse():
    timeline = Timeline(load("faults"))

    def after(kind, **fields):
        timeline.apply(TimedEvent(at_ms=0, kind=kind, **fields))
        network = timeline.network()
        return len(network.topology.arcs), [service.id for service in network.services]

    assert after("crash", node="relay") == (16, ["video", "backup"])
    assert after("cut", sender="north2", receiver="north1") == (12, [])
    assert after("recover", node="relay") == (20, ["video", "backup"])
    assert after("mend", sender="north1", receiver="north2") == (24, ["video", "backup"])
    assert after("stop", service="video") == (24, ["backup"])
    assert after("start", service="video") == (24, ["video", "backup"])
    assert after("capacity", sender="west", receiver="south", mbps=0.0) == (22, ["video"])
