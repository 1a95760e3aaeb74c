"""Answers from an independent solver, from the paper, and worked out by hand."""

import json
import math
from dataclasses import replace

import pytest

from protocols.central import count_independent_sets, max_floor_scale, solve
from scenarios import InputError, Network, load
from tests.central.reference import scaled
from tests.support import EXPECTED, case, outside


def having(key):
    return [name for name, figures in EXPECTED.items() if key in figures and case(name).exists()]


def network(name, **changes):
    """A case, with one value for each service in each of `changes`."""
    listed = Network.of(load(case(name)))
    services = [
        service._replace(**{key: values[number] for key, values in changes.items()})
        for number, service in enumerate(listed.services)
    ]
    return replace(listed, services=tuple(services))


def rates(solution):
    return list(solution.rates_mbps.values())


@pytest.mark.parametrize(
    ("model", "name"), [(model, name) for model in ("lemma1", "cliques", "exact") for name in having(model)]
)
def test_rates_match_the_independent_solver(model, name):
    assert solve(network(name), model=model).rates_mbps == pytest.approx(EXPECTED[name][model], rel=1e-4)


@pytest.mark.parametrize("name", having("lambda"))
def test_baselines_and_the_floor_scale_match_the_independent_solver(name):
    listed, expected = network(name), EXPECTED[name]
    assert solve(listed, objective="lambda").baseline == pytest.approx(expected["lambda"], rel=1e-4)
    assert solve(listed, objective="throughput").baseline == pytest.approx(
        expected["throughput_mbps"], rel=1e-4
    )
    assert max_floor_scale(listed) == pytest.approx(expected["max_floor_scale"], rel=1e-4)


def test_200_nodes_match_the_independent_solver():
    expected = json.loads(outside("cases/expected.json").read_text())["mesh200"]
    assert solve(load(outside("cases/mesh200.toml"))).rates_mbps == pytest.approx(
        expected["lemma1"], rel=1e-4
    )


@pytest.mark.parametrize("name", having("independent_sets"))
def test_the_grids_of_table_2_have_their_numbers_of_independent_sets(name):
    assert count_independent_sets(network(name)) == EXPECTED[name]["independent_sets"]


# The toy of Fig. 1 has one constraint, x1/1 + x2/2 <= 1, and demands of 0.5 and 4.


def test_both_baselines_fail_the_first_service_of_fig_1():
    assert rates(solve(network("toy"), objective="lambda")) == pytest.approx([0.2, 1.6])
    assert rates(solve(network("toy"), objective="throughput")) == pytest.approx([0, 2])


@pytest.mark.parametrize("weights", [(1, 1), (3, 1), (0.01, 100), (100, 0.01)])
@pytest.mark.parametrize("fairness", [0.5, 1, 2, 20, 100])
def test_the_utility_family_equalises_marginal_utility_per_airtime(weights, fairness):
    ratio = (2 * weights[1] / weights[0]) ** (1 / fairness)
    first = 1 / (1 + ratio / 2)
    solution = solve(network("toy", qos=(0, 0), weight=weights), fairness=fairness)
    assert rates(solution) == pytest.approx([first, ratio * first], rel=1e-5, abs=2e-8)


def test_fairness_0_is_throughput_above_the_floors_and_past_the_demands():
    solution = solve(network("toy", qos=(0.2, 0), demand_mbps=(1, 1)), fairness=0)
    assert rates(solution) == pytest.approx([0.2, 1.6])
    assert solution.utility == pytest.approx(1.8)


def test_utility_is_the_weighted_sum_of_logarithms():
    assert solve(network("toy", weight=(3, 1))).utility == pytest.approx(
        3 * math.log(0.75) + math.log(0.5), rel=1e-6
    )


def test_floors_that_do_not_fit_are_scaled_ignored_or_refused():
    overbooked = network("toy", demand_mbps=(1.5, 1), qos=(1, 1))
    fitted = solve(overbooked, floors="scale")
    assert fitted.floor_scale == pytest.approx(0.95 / 2)
    assert fitted.floors_mbps == pytest.approx({"s1": 0.7125, "s2": 0.475})
    assert rates(fitted) == pytest.approx([0.7125, 0.575])
    ignored = solve(overbooked, floors="ignore")
    assert (ignored.floor_scale, rates(ignored)) == (0, pytest.approx([0.5, 1], rel=1e-6))
    with pytest.raises(InputError, match=r"at most 0\.5 times"):
        solve(overbooked, floors="error")


@pytest.mark.parametrize("policy", ["scale", "ignore", "error"])
def test_floors_that_fit_exactly_stand_under_every_policy(policy):
    solution = solve(network("toy", demand_mbps=(0.9, 0.2), qos=(1, 1)), floors=policy)
    assert (solution.floor_scale, rates(solution)) == (1, pytest.approx([0.9, 0.2]))


def test_a_service_that_floors_leave_nothing_gets_zero_and_the_utility_is_not_finite():
    solution = solve(network("toy", demand_mbps=(1, 1), qos=(1, 0)))
    assert (rates(solution), solution.utility) == (pytest.approx([1, 0]), None)


def test_floors_fit_or_not_by_the_model_in_use():
    ring = scaled(network("ring"), demand=9)
    scales = [solve(ring, model=model).floor_scale for model in ("lemma1", "exact", "cliques")]
    assert scales == pytest.approx([0.95 * (10 / 3) / 4.5, 0.95 * 4 / 4.5, 1])


def test_a_scenario_gives_the_default_model_and_floor_policy():
    assert rates(solve(load(case("ring"), ["protocol.model=cliques"]))) == pytest.approx([5] * 5, rel=1e-6)
    with pytest.raises(InputError, match="do not fit"):
        solve(load(case("overbooked-3"), ["protocol.floors=error"]))


@pytest.mark.parametrize("model", ["lemma1", "cliques", "exact"])
@pytest.mark.parametrize("objective", ["fair", "lambda", "throughput"])
def test_what_faults_leave_of_a_network_is_solved(model, objective):
    toy = network("toy")
    options = {"model": model, "objective": objective}
    idle = solve(replace(toy, services=()), **options)
    assert (idle.rates_mbps, idle.utility, idle.flows.shape) == ({}, 0, (0, 2))
    dead = solve(replace(toy, topology=toy.topology.without([(0, 1), (0, 2)])), **options)
    assert (rates(dead), dead.utility, dead.flows.shape) == ([0, 0], None, (2, 0))
    half = solve(replace(toy, topology=toy.topology.without([(0, 1)])), **options)
    assert (rates(half), half.floors_mbps["s1"]) == (pytest.approx([0, 2]), 0)


def test_without_floors_the_floor_scale_is_unbounded():
    assert max_floor_scale(network("toy", qos=(0, 0))) == math.inf


@pytest.mark.parametrize(
    "option",
    [{"model": "lemma2"}, {"objective": "max"}, {"floors": "drop"}, {"fairness": -1}, {"fairness": math.nan}],
)
def test_an_unknown_option_is_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        solve(network("toy"), **option)
