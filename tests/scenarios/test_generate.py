"""Generated networks follow the paper's recipe, are connected, and keep their density."""

import json
from statistics import mean

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from scenarios import InputError, generate, load
from tests.support import MESH20, case, fairmesh


def graph(scenario):
    return nx.DiGraph((link.sender, link.receiver) for link in scenario.links)


def distances(scenario):
    return pdist([(node.x, node.y) for node in scenario.nodes])


def mean_within(metres, scenarios):
    return mean(2 * int((distances(s) <= metres).sum()) / len(s.nodes) for s in scenarios)


@pytest.mark.parametrize("nodes", [2, 3, 20, 21, 60, 400])
@pytest.mark.parametrize("seed", range(3))
def test_all_nodes_are_joined_by_exactly_the_links_within_range(nodes, seed):
    scenario = generate(nodes, seed)
    linked = nx.to_numpy_array(graph(scenario), [node.id for node in scenario.nodes])
    assert np.array_equal(linked, squareform(distances(scenario) <= 250))
    assert nx.is_strongly_connected(graph(scenario))


def test_rates_and_services_come_from_the_papers_ranges():
    scenario = generate(20, 5, services=40)
    assert all(0 <= node.x <= 1000 and 0 <= node.y <= 1000 for node in scenario.nodes)
    assert {rate for link in scenario.links for rate in link.mbps} == {6, 9, 12, 18}
    assert all(0 < service.demand_mbps <= 8 for service in scenario.services)
    assert sum(0.6 <= service.qos <= 0.8 for service in scenario.services) == 10
    assert sum(0.1 <= service.qos <= 0.3 for service in scenario.services) == 30


def test_twenty_nodes_have_the_degree_of_the_independently_drawn_cases():
    ours, theirs = [generate(20, seed) for seed in range(20)], [load(case(name)) for name in MESH20]
    assert mean_within(250, ours) == pytest.approx(mean_within(250, theirs), rel=0.1)


def test_density_does_not_drift_from_200_to_2000_nodes():
    small, large = [generate(200, seed) for seed in range(10)], [generate(2000, seed) for seed in range(2)]
    for metres in 250, 500:
        assert mean_within(metres, large) == pytest.approx(mean_within(metres, small), rel=0.05)


def test_a_seed_gives_the_network_that_was_bundled():
    drawn, bundled = generate(20, 81), load("default")
    assert (drawn.nodes, drawn.links, drawn.services) == (bundled.nodes, bundled.links, bundled.services)
    assert generate(20, 82).nodes != bundled.nodes


def test_more_channels_and_services_leave_the_first_ones():
    few, many = generate(30, 1), generate(30, 1, channels=4, radios=3, services=6)
    assert [link.mbps[:2] for link in many.links] == [link.mbps for link in few.links]
    assert (many.services[:4], many.network.radios) == (few.services, 3)


def test_max_hops_keeps_services_short():
    scenario = generate(100, 1, services=30, max_hops=2)
    assert {nx.shortest_path_length(graph(scenario), s.source, s.destination) for s in scenario.services} == {
        1,
        2,
    }


@pytest.mark.parametrize(
    "options", [{"nodes": 1}, {"nodes": 10**9}, {"services": 0}, {"channels": 0}, {"max_hops": 0}]
)
def test_an_impossible_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        generate(**options)


def test_the_command_writes_the_scenario_once(tmp_path):
    command = ("generate", "--nodes", 25, "--seed", 3, "--out", tmp_path / "mesh.toml", "--json")
    assert json.loads(fairmesh(*command).stdout)["nodes"] == 25
    assert load(tmp_path / "mesh.toml") == generate(25, 3)
    again = fairmesh(*command)
    assert (again.returncode, again.stdout) == (2, "")
    assert "--force" in again.stderr
