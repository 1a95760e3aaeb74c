"""Falling quiet and waking, message by message. The tree is 3 – 0 – 1 – 2, and its root is 0."""

from random import Random

import pytest

from protocols.termination import (
    FINISHING,
    NEGOTIATING,
    RESTING,
    STATES,
    VIOLATION_FACTOR,
    Branch,
    Calmness,
    Stage,
    Termination,
    Vote,
    spanning_tree,
)
from scenarios.settings import ProtocolSettings
from tests.scripted.peers import Peers, Port, island_of, row

NODES = range(4)
TREE = {
    0: Branch(None, frozenset({1, 3})),
    1: Branch(0, frozenset({2})),
    2: Branch(1, frozenset()),
    3: Branch(0, frozenset()),
}


class Voters(Peers):
    def __init__(self):
        super().__init__()
        self.nodes = [Termination(TREE[node], Port(self, node)) for node in NODES]
        self.furthest = [NEGOTIATING] * 4

    @property
    def states(self):
        return [node.state for node in self.nodes]

    def ready_for(self, state, *nodes):
        """As an `Allocator` does, a node votes again in each state that it enters."""
        for node in nodes:
            self.furthest[node], before = state, None
            while before != self.nodes[node].state:
                before = self.nodes[node].state
                self.nodes[node].vote(state)

    def receive(self, letter):
        self.nodes[letter.to].receive(letter.sender, letter.message)
        self.ready_for(self.furthest[letter.to], letter.to)


@pytest.fixture
def resting():
    peers = Voters()
    peers.ready_for(RESTING, *NODES)
    peers.drain()
    assert peers.states == [RESTING] * 4
    return peers


def test_the_tree_takes_the_fewest_hops_from_the_first_node():
    assert spanning_tree(island_of(row([0, 200, 400, -200]))) == TREE
    parents = {
        node: branch.parent for node, branch in spanning_tree(island_of(row([0, 100, 200, 400]))).items()
    }
    assert parents == {0: None, 1: 0, 2: 0, 3: 2}


def test_falling_quiet_takes_two_votes_and_two_stages_along_each_branch(resting):
    kinds = [type(letter.message) for letter in resting.sent]
    assert (kinds.count(Vote), kinds.count(Stage)) == (6, 6)


@pytest.mark.parametrize("state", [NEGOTIATING, FINISHING])
@pytest.mark.parametrize("slowest", NODES)
def test_the_island_goes_no_further_than_its_slowest_node(slowest, state):
    peers = Voters()
    peers.ready_for(state, slowest)
    peers.ready_for(RESTING, *(node for node in NODES if node != slowest))
    peers.drain()
    assert peers.states == [state] * 4


def test_a_vote_that_was_taken_back_does_not_count_although_it_arrives_last():
    peers = Voters()
    peers.ready_for(RESTING, 0, 1, 3, 2)
    overtaken = peers.take(Vote, to=1)
    peers.ready_for(NEGOTIATING, 2)
    peers.drain()
    peers.hand(overtaken)
    peers.drain()
    assert not any(isinstance(letter.message, Stage) for letter in peers.sent)


def test_a_node_that_takes_its_vote_back_too_late_sends_the_island_back():
    peers = Voters()
    peers.ready_for(RESTING, *NODES)
    peers.drain(but=Stage)
    peers.ready_for(NEGOTIATING, 2)
    assert peers.states[0] == FINISHING
    peers.drain()
    assert peers.states == [NEGOTIATING] * 4


def test_votes_and_stages_from_before_a_waking_do_not_end_the_new_negotiation(resting):
    old = list(resting.sent)
    resting.ready_for(NEGOTIATING, 2)
    resting.drain()
    sent = len(resting.sent)
    for letter in old + old[::-1]:
        resting.hand(letter)
    assert (resting.states, len(resting.sent)) == ([NEGOTIATING] * 4, sent)


@pytest.mark.parametrize("state", [NEGOTIATING, FINISHING])
@pytest.mark.parametrize("waker", NODES)
def test_any_node_wakes_the_island_as_far_as_it_needs_and_all_rest_again(resting, waker, state):
    resting.ready_for(state, waker)
    resting.drain()
    assert resting.states == [state] * 4
    resting.ready_for(RESTING, waker)
    resting.drain()
    assert resting.states == [RESTING] * 4


@pytest.mark.parametrize("other", [NEGOTIATING, FINISHING])
def test_two_nodes_that_wake_at_once_bring_all_to_the_earlier_state_until_both_are_done(resting, other):
    resting.ready_for(NEGOTIATING, 2)
    resting.ready_for(other, 3)
    resting.drain()
    assert resting.states == [NEGOTIATING] * 4
    resting.ready_for(RESTING, 2)
    resting.drain()
    assert resting.states == [other] * 4
    resting.ready_for(RESTING, 3)
    resting.drain()
    assert resting.states == [RESTING] * 4


def test_a_waking_that_overtakes_the_order_to_rest_stands():
    peers = Voters()
    peers.ready_for(RESTING, 0, 1, 2)
    peers.ready_for(FINISHING, 3)
    peers.drain()
    peers.ready_for(RESTING, 3)
    peers.deliver(Vote, to=0)
    rest = peers.take(Stage, to=1)
    peers.ready_for(NEGOTIATING, 0)
    peers.drain()
    peers.hand(rest)
    assert peers.states == [NEGOTIATING] * 4


def test_in_any_order_the_island_ends_in_the_furthest_state_that_all_are_ready_for():
    ends = set()
    for seed in range(100):
        peers, random = Voters(), Random(seed)
        for _ in range(150):
            if random.random() < 0.2:
                peers.ready_for(random.choices(STATES, (1, 1, 6))[0], random.choice(NODES))
            peers.stir(random)
        peers.drain()
        assert peers.states == [min(peers.furthest)] * 4, seed
        ends.add(peers.states[0])
    assert ends == {*STATES}


def test_a_node_is_calm_once_its_values_have_stood_still_and_a_slow_drift_adds_up():
    def calm(values, violation=0.0):
        calmness = Calmness(ProtocolSettings(quiet_change=0.01, quiet_rounds=3))
        return [calmness.count({"s": value}, violation) for value in values]

    assert calm([1, 1.005, 0.995, 1, 1.02]) == [False, False, False, True, False]
    assert not any(calm([1.004**n for n in range(20)]))
    assert not any(calm([1] * 9, violation=0.011 * VIOLATION_FACTOR))
    assert not any(calm([float("nan")] * 9))
