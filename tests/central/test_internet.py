"""Gateways, cables, floors as priorities, and the prices of an optimum."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest

from protocols.central import count_independent_sets, max_floor_scale, solve
from scenarios import Network, load, loads
from scenarios.graph.network import DOWNLOADS, usable_arcs
from scenarios.graph.topology import INTERNET, NOWHERE
from tests.central.reference import best_along, odd_network
from tests.support import CASES, case

ANSWERS = json.loads((CASES / "internet/expected.json").read_text())
VILLAGE = Network.of(load(case("internet/village")))


def odd_internet(seed):
    """An odd network with three gateways and some cables, whose services mostly use the internet."""
    network, draw = odd_network(seed, services=8), random.Random(seed)
    wired = frozenset(link for link in range(len(network.link_mbps)) if draw.random() < 0.15)
    mbps = tuple((max(r), *[0.0] * len(r[1:])) if e in wired else r for e, r in enumerate(network.link_mbps))
    topology = replace(network.topology, arcs=usable_arcs(mbps), wired=wired, gateways=(0, 3, 7))
    network = Network(topology, mbps, network.services, tuple(30 ** draw.random() for _ in range(3)))
    ends = ({"source": INTERNET}, {"destination": INTERNET}, {})
    services = (s._replace(**draw.choice(ends)) for s in network.services)
    return replace(network, services=tuple(filter(network.has_route, services)))


def without_internet(network):
    """The same program, with the internet as two nodes that have a cable to each gateway."""
    old, n = network.topology, len(network.topology.ids)
    links = (*old.links, *((n, g) for g in old.gateways), *((g, n + 1) for g in old.gateways))
    mbps = (*network.link_mbps, *((rate,) for rate in 2 * network.uplink_mbps))
    topology = replace(
        old,
        ids=(*old.ids, "in", "out"),
        positions=(*old.positions, NOWHERE, NOWHERE),
        radios=(*old.radios, 1, 1),
        links=links,
        arcs=usable_arcs(mbps),
        wired=old.wired | set(range(len(old.links), len(links))),
        gateways=(),
    )
    services = (
        s._replace(source=n if s.source < 0 else s.source, destination=s.destination % (n + 2))
        for s in network.services
    )
    return Network(topology, mbps, tuple(services))


@pytest.mark.parametrize("model", ["lemma1", "cliques"])
@pytest.mark.parametrize("name", ["village", "homes20", "one-radio"])
def test_rates_match_the_independent_solver(name, model):
    solution = solve(load(case(f"internet/{name}")), model=model)
    assert solution.rates_mbps == pytest.approx(ANSWERS[name][model], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "below"), [("overbooked-3", "s1 s3"), ("overbooked-4", "s1"), ("mesh20-1", "")]
)
def test_priorities_match_the_independent_solver(name, below):
    solution = solve(load(case(name), ["protocol.floors=priority"]))
    assert solution.rates_mbps == pytest.approx(ANSWERS[name]["priority"], rel=1e-4)
    assert (solution.floor_scale, solution.below_floor) == (1, below.split())


@pytest.mark.parametrize("model", ["lemma1", "cliques", "exact"])
def test_the_village_by_hand(model):
    """Airtime is (mill + 2·(barn + loft) − 1) / 12, so the air's price is 12 / mill."""
    solution = solve(VILLAGE, model=model)
    air, uplink = solution.prices.rows
    assert (air.kind, air.channel, air.price) == ("air", 0, pytest.approx(36 / 13, rel=1e-5))
    assert (uplink.kind, uplink.nodes, uplink.price) == ("uplink", (4,), pytest.approx(3 / 13, rel=1e-5))
    expected = {1: 3 / 13, 2: 6 / 13, 3: 6 / 13, 4: 3 / 13}
    assert solution.prices.nodes == {DOWNLOADS: pytest.approx(expected, rel=1e-5)}
    hall, *_, inn = solution.node_flows(VILLAGE)
    assert hall == pytest.approx({(DOWNLOADS, INTERNET, 0): 23 / 3, (DOWNLOADS, 1, 0): 23 / 3})
    assert inn == pytest.approx({(DOWNLOADS, INTERNET, 0): 1, (DOWNLOADS, 2, 0): 1})
    assert max_floor_scale(VILLAGE, model) == pytest.approx(5.2)
    assert solve(VILLAGE, model=model, objective="throughput").baseline == pytest.approx(6)


def test_a_cable_adds_no_independent_set():
    assert count_independent_sets(VILLAGE) == 6


@pytest.mark.parametrize("model", ["lemma1", "cliques", "exact"])
def test_a_lone_gateway_has_its_uplink_in_each_direction(model):
    scenario = loads("""
        nodes = [{ id = "a", x = 0, y = 0, uplink_mbps = 9 }]
        services = [
          { id = "tv", from = "internet", to = "a", demand_mbps = 1, qos = 1, weight = 2 },
          { id = "web", from = "internet", to = "a", demand_mbps = 1, qos = 1 },
          { id = "up", from = "a", to = "internet", demand_mbps = 1, qos = 1 },
        ]""")
    assert solve(scenario, model=model).rates_mbps == pytest.approx({"tv": 6, "web": 3, "up": 9}, rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_no_allocation_is_better_at_the_prices_of_an_optimum_with_priorities(seed):
    network, model = odd_internet(seed), ("lemma1", "cliques")[seed % 2]
    fairness, priority = (1, 1, 2, 0)[seed % 4], (100, 3, 1000)[seed % 3]
    solution = solve(network, model=model, floors="priority", priority=priority, fairness=fairness)
    rates, costs = np.array(list(solution.rates_mbps.values())), []
    for s, rate in zip(network.services, rates, strict=True):
        if rate == 0:
            assert fairness == 0
            costs.append(s.weight * (priority if s.floor_mbps else 1))
            continue
        costs.append(cost := solution.prices.nodes[s.commodity][s.owner])
        least = priority if rate < s.floor_mbps * 0.9999 else 1
        most = priority if rate < s.floor_mbps * 1.0001 else 1
        assert least * 0.99 <= cost * rate**fairness / s.weight <= most * 1.01
    best = best_along(without_internet(network), model, costs, [0] * len(rates))
    assert best == pytest.approx(rates @ costs, rel=1e-4)
