"""What holds on any network, checked against program (3) written out in full."""

from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from protocols.central import count_independent_sets, master, max_floor_scale, numerics, objectives, solve
from protocols.central.routes import cancel_cycles
from protocols.central.sets import counting, exact, heaviest
from scenarios import InputError, Network, generate, load
from tests.central.reference import (
    best_along,
    conflict_graph,
    maximal_independent_sets,
    net_outflow,
    odd_network,
    scaled,
    supply,
)
from tests.support import case


def rates(solution):
    return np.array(list(solution.rates_mbps.values()))


def assert_optimal(network, solution, fairness=1):
    """The rates are feasible, and nothing feasible is better along the gradient."""
    x, floors = rates(solution), list(solution.floors_mbps.values())
    gradient = np.array([service.weight for service in network.services]) / x**fairness
    gradient /= gradient @ x
    assert (x >= floors).all()
    assert best_along(network, solution.model, gradient, x * (1 - 1e-6)) is not None
    assert best_along(network, solution.model, gradient, floors) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("model", ["lemma1", "cliques"])
def test_rates_pass_the_optimality_test_of_the_full_program(model, seed):
    network, fairness = odd_network(seed, services=1 + seed), (1, 1, 3)[seed % 3]
    assert_optimal(network, solve(network, model=model, fairness=fairness), fairness)


def uneven_ring(seed):
    """The five-cycle of conflicts, on which cliques promise too much, with uneven links and weights."""
    ring = Network.of(load(case("ring")))
    services = tuple(s._replace(weight=1 + (seed * n) % 3 / 4) for n, s in enumerate(ring.services))
    return replace(ring, link_mbps=tuple((6.0 + (seed + n) % 4,) for n in range(5)), services=services)


@pytest.mark.parametrize("branches", [1_000, 0])
@pytest.mark.parametrize("seed", range(3))
def test_exact_rates_are_optimal_over_all_independent_sets(seed, branches, monkeypatch):
    monkeypatch.setattr(heaviest, "_QUICK_BRANCHES", branches)
    for network in uneven_ring(seed), odd_network(seed, nodes=7, services=8, most_radios=1):
        assert_optimal(network, solve(network, model="exact"))


def test_exact_lies_between_lemma_1_and_cliques():
    utility = [solve(uneven_ring(1), model=model).utility for model in ("lemma1", "exact", "cliques")]
    assert utility[0] + 0.1 < utility[1] < utility[2] - 0.1


def test_the_sets_of_an_exact_solution_are_independent_and_carry_its_flows():
    network = Network.of(generate(20, 3, services=8, radios=1))
    solution, graph = solve(network, model="exact"), conflict_graph(network)
    airtime = np.zeros(len(network.arc_mbps))
    for share, arcs in solution.independent_sets:
        assert not any(graph.has_edge((a, 0, 0), (b, 0, 0)) for a, b in combinations(arcs, 2))
        airtime[list(arcs)] += share
    assert sum(share for share, _ in solution.independent_sets) == pytest.approx(1, abs=1e-6)
    assert (solution.flows.sum(axis=0) / network.arc_mbps <= airtime + 1e-6).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("objective", ["fair", "lambda", "throughput"])
def test_flows_are_conserved_and_have_no_cycles(objective, seed):
    network = odd_network(seed, nodes=20, services=20)
    solution = solve(network, objective=objective, model=("lemma1", "cliques")[seed % 2])
    assert solution.flows.min() >= 0
    assert net_outflow(network) @ solution.flows.T == pytest.approx(
        supply(network) * rates(solution), abs=1e-9
    )
    links = [network.topology.links[arc.link] for arc in network.topology.arcs]
    for flow in solution.flows:
        assert nx.is_directed_acyclic_graph(nx.DiGraph(links[arc] for arc in np.flatnonzero(flow)))


@pytest.mark.parametrize("seed", range(2))
def test_rates_depend_on_neither_the_unit_nor_the_order_of_services(seed):
    network = odd_network(seed, nodes=20, services=50)
    expected = solve(network).rates_mbps
    for factor in 1e3, 1e-3:
        other = scaled(replace(network, services=network.services[::-1]), factor, factor)
        assert {name: mbps / factor for name, mbps in solve(other).rates_mbps.items()} == pytest.approx(
            expected, rel=1e-5
        )


@pytest.mark.parametrize("seed", range(6))
def test_floors_at_the_largest_scale_fit_and_any_more_do_not(seed):
    network = odd_network(seed, services=8)
    full = scaled(network, demand=max_floor_scale(network))
    floors = np.array([service.floor_mbps for service in full.services])
    assert best_along(full, "lemma1", floors, floors * 1.0001) is None
    solution = solve(full, floors="error")
    assert (rates(solution) >= floors).all()
    assert best_along(full, "lemma1", floors, rates(solution) * (1 - 1e-6)) is not None


def test_a_cycle_is_cancelled_and_the_path_through_it_stays():
    topology = Network.of(generate(2, 1, channels=1)).topology
    flow = np.array([3.0, 1.0])
    cancel_cycles(topology, flow)
    assert flow.tolist() == [2, 0]


def test_an_exact_search_ends_at_its_budget(monkeypatch):
    monkeypatch.setattr(exact, "MAX_WORK", 10)
    with pytest.raises(InputError, match="budget of search"):
        solve(load(case("ring")), model="exact")


def test_an_answer_that_is_not_optimal_is_refused(monkeypatch):
    monkeypatch.setattr(objectives._Utility, "mismatch", lambda *_: 0)
    with pytest.raises(InputError, match="the optimality test"):
        solve(load(case("mesh20-1")))


def test_a_search_that_misses_paths_is_refused(monkeypatch):
    monkeypatch.setattr(master.Master, "add_paths", lambda *_: False)
    with pytest.raises(InputError, match="the dual bound"):
        solve(load(case("mesh20-1")))


def test_a_search_ends_at_its_limit(monkeypatch):
    monkeypatch.setattr(numerics, "MAX_STEPS", 3)
    shown = []
    with pytest.raises(InputError, match="3 linear programs"):
        solve(load(case("mesh20-1")), progress=lambda text, done, total: shown.append(done))
    assert shown == [1, 2, 3]


@pytest.mark.parametrize("seed", range(20))
def test_the_count_of_independent_sets_is_that_of_listing_them(seed):
    network = odd_network(seed, nodes=5, services=1, most_radios=2 + seed % 2, most_channels=3 - seed % 2)
    assert count_independent_sets(network) == max(1, len(maximal_independent_sets(network)))


def test_a_count_past_its_limit_is_refused(monkeypatch):
    monkeypatch.setattr(counting, "MAX_SITUATIONS", 100)
    with pytest.raises(InputError, match="limit of 100 steps"):
        count_independent_sets(Network.of(load(case("grid4x4"))))


def test_a_large_network_is_refused_before_any_search():
    network, shown = Network.of(generate(400, 1)), []
    with pytest.raises(InputError, match="arcs, and the limit is"):
        count_independent_sets(network, progress=lambda *step: shown.append(step))
    with pytest.raises(InputError, match="'exact' takes at most"):
        solve(network, model="exact", progress=lambda *step: shown.append(step))
    assert not shown
