"""Gateways, cables and "internet" in the file format and the graph."""

import itertools
import math
import random
from dataclasses import replace

import pytest

from scenarios import InputError, Network, TimedEvent, dumps, load, loads
from scenarios.graph.conflicts import count_tuples, scheduling_rows, tuple_conflicts
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import INTERNET, NOWHERE, pairs_within
from tests.support import ROOT

VILLAGE = ROOT / "tests/cases/internet/village.toml"
HALL, MILL, BARN, LOFT, INN = range(5)
TWO_ISLANDS = """
nodes = [
  { id = "a", x = 0, y = 0, uplink_mbps = 5 }, { id = "b", x = 100, y = 0 },
  { id = "c", x = 5000, y = 0, uplink_mbps = 7 }, { id = "d", x = 5100, y = 0 },
]
services = [
  { id = "down", from = "internet", to = "b", demand_mbps = 1, qos = 0 },
  { id = "up", from = "d", to = "internet", demand_mbps = 1, qos = 0 },
]
"""


def test_a_village_is_numbered_and_written_back():
    scenario = load(VILLAGE, ["network.channels=3"])
    network = Network.of(scenario)
    assert network.uplinks == {HALL: 20, INN: 1}
    assert network.topology.wired == {6, 7}
    assert network.topology.arcs[-3:] == ((5, 2), (6, 0), (7, 0))
    assert [(s.source, s.owner) for s in network.services] == [(INTERNET, n) for n in (MILL, BARN, LOFT)]
    assert loads(dumps(scenario)) == scenario == loads(dumps(scenario, resolved=True))


@pytest.mark.parametrize("model", ["lemma1", "cliques"])
def test_a_cable_has_only_its_own_row(model):
    topology = Network.of(load(VILLAGE, ["nodes.loft.radios=3"])).topology
    rows = scheduling_rows(topology, model).toarray()
    assert sorted(row.tolist() for row in rows if row[6:].any()) == [[0] * 7 + [1], [0] * 6 + [1, 0]]
    assert count_tuples(topology) == 8
    assert tuple_conflicts(topology).toarray()[6:].sum() == 2


@pytest.mark.parametrize("ranges", ["network.interference_m=0", "network.interference_hops=2"])
def test_a_cable_makes_neighbours_who_neither_hear_nor_disturb_each_other(ranges):
    topology = Network.of(load(VILLAGE, ["network.range_m=0", ranges])).topology
    assert topology.neighbours[BARN] == (MILL, LOFT, INN)
    assert topology.radio_neighbours[BARN] == (MILL, INN)
    assert topology.reach.toarray()[LOFT].tolist() == [False, False, False, True, False]


def test_a_crashed_gateway_loses_its_uplink_and_a_cable_changes_its_one_rate():
    timeline = Timeline(load(VILLAGE, ["network.channels=2"]))
    timeline.apply(TimedEvent(at_ms=0, kind="capacity", sender="barn", receiver="loft", mbps=3.0))
    timeline.apply(TimedEvent(at_ms=0, kind="crash", node="hall"))
    network = timeline.network()
    assert (network.uplinks, len(network.services), network.link_mbps[6]) == ({INN: 1}, 3, (3, 0))
    timeline.apply(TimedEvent(at_ms=0, kind="crash", node="inn"))
    assert timeline.network().services == ()


def test_each_island_needs_a_gateway_of_its_own():
    assert len(loads(TWO_ISLANDS).services) == 2
    with pytest.raises(InputError, match=r"'up' has no route .* island of 2 nodes .* has no gateway"):
        loads(TWO_ISLANDS, ["nodes.c.uplink_mbps=none"])
    with pytest.raises(InputError, match="no node is a gateway"):
        loads(TWO_ISLANDS, ["nodes.c.uplink_mbps=none", "nodes.a.uplink_mbps=none"])


def test_a_node_named_internet_is_that_node():
    scenario = loads(TWO_ISLANDS.replace('id = "a"', 'id = "internet"'), ["services.up.to=c"])
    assert Network.of(scenario).services[0].source == 0


def test_a_cable_takes_no_list_of_rates():
    with pytest.raises(InputError, match="a cable has no channels"):
        loads(VILLAGE.read_text().replace("mbps = 100,", "mbps = [100],"))


def test_nodes_at_nowhere_are_near_nothing():
    topology = Network.of(loads(TWO_ISLANDS)).topology
    lost = replace(topology, positions=(NOWHERE,) * 4, radios=(2, 2, 0, 0), links=((0, 1),), arcs=())
    assert lost.neighbours == ((1,), (0,), (), ())
    assert lost.reach.nnz == 5


def test_pairs_within_a_range_are_those_found_by_trying_all():
    draw = random.Random(1)
    points = [(draw.randrange(12) * 50.0, draw.randrange(20) * 50.0) for _ in range(80)]
    for metres in (0, 50, 250, 1e4):
        pairs = itertools.combinations(range(80), 2)
        assert pairs_within(points, metres) == [
            p for p in pairs if math.dist(*(points[n] for n in p)) <= metres
        ]


def test_an_override_reaches_one_link_though_none_is_listed():
    changes = ["links.a.b.wired=true", "links.a.b.mbps=40", "links.b.a.mbps=[1,2]", "network.link_mbps=7"]
    network = Network.of(loads(TWO_ISLANDS, changes))
    assert network.link_mbps == ((40, 0), (1, 2), (7, 7), (7, 7))
    with pytest.raises(InputError, match="no link from 'a' to 'c'; it has links to 'b'"):
        loads(TWO_ISLANDS, ["links.a.c.mbps=1"])


def test_ids_with_dots_need_quotes_only_where_they_could_be_misread():
    text = (
        TWO_ISLANDS.replace('"a"', '"x"')
        .replace('"b"', '"y.z"')
        .replace('"c"', '"x.y"')
        .replace('"d"', '"z"')
    )
    assert loads(text, ["links.z.x.y.mbps=3"]).links[3].mbps == 3
    assert loads(text, ['links."x.y".z.mbps=3']).links[2].mbps == 3
    with pytest.raises(InputError, match="could be several links"):
        loads(text, ["links.x.y.z.mbps=3"])
