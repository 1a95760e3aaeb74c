"""A service that starts in a mesh that is under way, round by round. See `diamond` for the rates by hand."""

import pytest

from protocols.prices.paper.node import PaperNode
from protocols.prices.rule import WARM_ROUNDS
from protocols.prices.tuned.node import TunedNode
from tests.emulation.tools import diamond
from tests.scripted.rounds import Mesh

A, B, C, D = range(4)


def before_the_start(rounds=100, rule=TunedNode):
    """`short` runs alone. Returns the mesh, and the event that starts `long`."""
    scenario = diamond('{ at_ms = 1, kind = "start", service = "long" }')
    mesh = Mesh(scenario, rule)
    mesh.step(rounds)
    return mesh, scenario.events[0]


def prices(mesh):
    return {(node, *key): value for node, rule in mesh.rules.items() for key, value in rule.prices().items()}


def flows(mesh, service):
    """Without what `short` sends back to its own source, which a new view drops."""
    held = ((node, *item) for node, rule in mesh.rules.items() for item in rule.holding().flows.items())
    return {
        (node, to): mbps
        for node, (name, to, _), mbps in held
        if name == service and (name, to) != ("short", C)
    }


def until_the_rule_takes_over(mesh):
    for _ in range(50):
        if not any(rule.newcomers for rule in mesh.rules.values()):
            return
        mesh.step()
    raise AssertionError("the start never ends")


@pytest.mark.parametrize("rule", [TunedNode, PaperNode])
def test_a_start_leaves_the_others_prices_and_flows_as_they_are(rule):
    mesh, start = before_the_start(WARM_ROUNDS, rule)
    before = prices(mesh), flows(mesh, "short"), mesh.rates()["short"]
    mesh.apply(start)
    assert all(before)
    assert (prices(mesh), flows(mesh, "short"), mesh.rates()["short"]) == before


def test_a_newcomer_begins_on_its_cheapest_path_near_its_fair_rate_without_driving_the_other_down():
    mesh, start = before_the_start()
    mesh.apply(start)
    until_the_rule_takes_over(mesh)
    rates = mesh.rates()
    assert flows(mesh, "long") == pytest.approx({(A, B): rates["long"], (B, D): rates["long"]}, rel=0.02)
    assert 3 / 2 < rates["long"] < 3 * 2
    assert rates["short"] == pytest.approx(6, rel=0.02)
    assert mesh.settle({"long": 3, "short": 3}, most=300, hold=20)


def test_a_new_view_in_the_middle_of_a_start_lets_it_finish():
    mesh, start = before_the_start()
    mesh.apply(start)
    mesh.step(3)
    mesh.arrange()
    until_the_rule_takes_over(mesh)
    assert 3 / 2 < mesh.rates()["long"] < 3 * 2
    assert mesh.settle({"long": 3, "short": 3}, most=300, hold=20)


def test_a_mesh_that_has_hardly_begun_has_no_prices_worth_keeping_and_starts_afresh():
    mesh, start = before_the_start(WARM_ROUNDS - 1)
    mesh.apply(start)
    fresh = Mesh(diamond(""))
    for each in (mesh, fresh):
        each.step(10)
    assert mesh.rates() == fresh.rates()
