"""Changes that are drawn from the run's seed."""

from statistics import mean

import pytest

from scenarios import Network, generate, override
from scenarios.dynamics.world import World
from tests.dynamics.tools import SECOND, played

MESH = generate(8, 2)


def changes(settings, seconds, seed=1):
    return list(played(override(MESH, settings), seconds, seed))


def test_each_rate_change_gives_one_direction_rates_that_the_mesh_has():
    offered = {mbps for rates in Network.of(MESH).link_mbps for mbps in rates}
    count, seen = 0, set()
    for _, change, world in played(override(MESH, {"dynamics.rate_change_ms": 100}), 100):
        count += 1
        assert len(change.links) <= 1
        seen.update(mbps for ends in change.links for mbps in world.mbps(*ends))
    assert seen == offered
    assert count == pytest.approx(1000, rel=0.1)


def test_services_are_on_and_off_for_their_mean_times():
    lasted, since = {"stop": [], "start": []}, {}
    for seconds, change, _ in changes({"dynamics.on_ms": 300, "dynamics.off_ms": 100}, 100):
        for event in change.drawn:
            lasted[event.kind].append(seconds - since.get(event.service, 0))
            since[event.service] = seconds
    assert (mean(lasted["stop"]), mean(lasted["start"])) == pytest.approx((0.3, 0.1), rel=0.1)


def test_random_waypoints_keep_the_speed_and_stay_within_the_mesh():
    xs, ys = [node.x for node in MESH.nodes], [node.y for node in MESH.nodes]
    played = changes({"dynamics.mobile": ["n2", "n5"], "dynamics.speed_mps": 50}, 100)
    legs = [leg for _, change, _ in played for leg in change.legs]
    assert {leg.node for leg in legs} == {1, 4}
    assert [leg.speed_mps for leg in legs] == pytest.approx([50] * len(legs))
    assert all(min(xs) <= leg.end[0] <= max(xs) and min(ys) <= leg.end[1] <= max(ys) for leg in legs)


def test_the_seed_alone_decides_and_one_kind_of_change_does_not_shift_another():
    def switches(seed, **others):
        settings = {"dynamics.on_ms": 1000} | {f"dynamics.{key}": value for key, value in others.items()}
        return [event for _, change, _ in changes(settings, 10, seed) for event in change.drawn]

    assert switches(1) == switches(1, rate_change_ms=50, mobile=2) != switches(2)


def test_a_run_with_drawn_changes_lasts_a_minute_unless_told_otherwise():
    lengths = [
        World(override(MESH, s), 1).duration_ns for s in ({}, ["dynamics.mobile=1"], ["run.duration_ms=5"])
    ]
    assert lengths == [None, 60 * SECOND, 5 * 10**6]
