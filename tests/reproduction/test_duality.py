"""The onlooker's view of `paper`, and the dual function of program (4)."""

import math

import numpy as np
import pytest

import scenarios
from emulator import run
from emulator.reproduction.duality.onlooker import watch
from emulator.reproduction.duality.program import Allocation, Prices, Proximal
from protocols.central import solve
from scenarios import Network
from scenarios.graph.conflicts import radio_tuples
from tests.support import EXPECTED, case

ROUNDS = 60
#: Links are not listed by sender, and radio counts and rates differ, so that a misplaced value shows.
LINE = """
nodes = [
  { id = "a", x = 0, y = 0 }, { id = "b", x = 200, y = 0, radios = 3 },
  { id = "c", x = 400, y = 0, radios = 1 }, { id = "d", x = 600, y = 0 },
]
links = [
  { from = "c", to = "d", mbps = [2, 1] }, { from = "a", to = "b", mbps = [1, 3] },
  { from = "b", to = "c", mbps = [0, 4] }, { from = "b", to = "a", mbps = [0.5, 2] },
  { from = "c", to = "b", mbps = [3, 1] }, { from = "d", to = "c", mbps = [1, 1] },
]
services = [
  { id = "far", from = "a", to = "d", demand_mbps = 0.5, qos = 0.8, weight = 0.3 },
  { id = "back", from = "c", to = "a", demand_mbps = 1, qos = 0.1, weight = 2 },
]
[protocol]
name = "paper"
preset = "printed"
encoding = "plain"
d = 2
inner = 20
outer = 3
"""


@pytest.fixture(scope="module")
def watched():
    return watch(scenarios.loads(LINE))


def feasible(network):
    """The optimum of (3), with each arc's flow spread evenly over its tuples."""
    solution = solve(network, floors="error")
    arcs = np.array([vertex.arc for vertex in radio_tuples(network.topology)])
    return Allocation(
        np.array(list(solution.rates_mbps.values())), (solution.flows / np.bincount(arcs))[:, arcs]
    )


def test_the_dual_of_the_toy_is_as_worked_by_hand():
    program = Proximal(Network.of(scenarios.load("toy")), c=2)
    prices = Prices(
        node=np.array([[3.0, 0.5, 0], [1.0, 0, 0]]),
        floor=np.array([0.5, 0]),
        arc=np.array([0.25, 0]),
        conflict=np.array([0.5, 0.5]),
    )
    # The rates cost 2 and 1, so they are 1/2 and 1. A flow that gains g adds g²/2c, and one that loses
    # adds nothing: s1 gains 1.25 on A→B and 2.5 on A→C, and s2 gains −0.25 and 0.5.
    rates, flows = math.log(0.5) - 1 - 1, (1.25**2 + 2.5**2 + 0.5**2) / 4
    limits = 0.25 * 1 + 0.5 + 0.5 - 0.5 * 0.5
    assert program.dual(prices, np.zeros((2, 2))) == pytest.approx(rates + flows + limits)


def test_weak_duality_holds_in_every_emulated_round(watched):
    program, allocation = watched.program, feasible(watched.program.network)
    assert len(watched.iterates) == ROUNDS
    for first in range(0, ROUNDS, 20):
        outer = watched.iterates[first : first + 20]
        y = outer[0].y
        best = program.objective(program.optimum(y), y)
        assert best >= program.objective(allocation, y) - 1e-7
        assert all(program.dual(iterate.prices, iterate.y) >= best for iterate in outer)


def test_weak_duality_holds_at_any_prices(watched):
    program, draws = watched.program, np.random.default_rng(1)
    allocation = feasible(program.network)
    _, optimal, _ = program._solve(allocation.f, 0.9)
    best = program.utility(allocation.x)
    assert program.dual(optimal, allocation.f) == pytest.approx(best, abs=1e-5)
    for spread in np.geomspace(1e-3, 10, 200):
        prices = Prices(*(np.maximum(0, v + spread * draws.normal(size=v.shape)) for v in optimal))
        assert program.dual(prices, allocation.f) >= best - 1e-7


def test_the_agents_next_step_maximises_the_onlookers_lagrangian(watched):
    iterates = watched.iterates
    for number in range(1, ROUNDS):
        if number % 20:
            before, after = iterates[number - 1], iterates[number]
            reply = watched.program.best_reply(before.prices, before.y)
            assert after.allocation.x == pytest.approx(reply.x, abs=1e-5)
            assert after.allocation.f == pytest.approx(reply.f, abs=1e-5)
    assert all(any(step.prices[kind].any() for step in iterates) for kind in range(4))


def test_a_round_is_seen_before_its_prices_are_reset_and_y_moves(watched):
    last, following = watched.iterates[19:21]
    assert last.prices.conflict.any()
    assert not last.y.any()
    assert np.array_equal(following.y, last.allocation.f)


def test_watching_leaves_the_run_as_it_was(watched):
    assert watched.result.fingerprint == run(scenarios.loads(LINE)).fingerprint
    seen = [list(event.rates_mbps.values()) for event in watched.rounds]
    assert [iterate.allocation.x.tolist() for iterate in watched.iterates] == seen


def test_solving_program_4_over_and_over_reaches_the_optimum_of_3():
    network = Network.of(scenarios.load(case("ring")))
    program = Proximal(network, c=0.01)
    y = np.zeros((len(network.services), len(program.arcs)))
    for _ in range(15):
        x, y = program.optimum(y)
    assert x.tolist() == pytest.approx(list(EXPECTED["ring"]["lemma1"].values()), rel=1e-3)
