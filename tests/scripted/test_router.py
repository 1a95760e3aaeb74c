"""From flows that need not add up to routes that do. Notes go between the nodes as bytes, one hop a step."""

import pytest

from protocols.agent import Holding
from protocols.slots.local.claims import Want
from protocols.slots.local.demand import LEAST_WEIGHT, next_hops, want_for
from protocols.slots.local.notes import MOST_PART, Traffic, encode_notes, read_notes
from protocols.slots.local.router import LEAST_BRANCH, LEAST_FINAL_BRANCH, Router, shortest_routes
from scenarios import load
from scenarios.graph.network import DOWNLOADS
from scenarios.graph.topology import INTERNET
from tests.emulation.tools import diamond
from tests.scripted.peers import island_of, row, setups_of
from tests.support import case

A, B, C, D = range(4)
HALL, MILL, BARN, LOFT, INN = range(5)


class Routers:
    def __init__(self, scenario):
        self.island, self.setups = island_of(scenario), setups_of(scenario)
        self.routers = [Router(setup.node) for setup in self.setups]
        for node, router in enumerate(self.routers):
            router.enter(self.island, shortest_routes(self.island)[node])

    def hold(self, commodity, rates, flows, steps=12, final=True):
        """`flows` has Mb/s by (sender, receiver). Returns the Mb/s of all services on each link."""
        for router, setup in zip(self.routers, self.setups, strict=True):
            own = {s.id: rates[s.id] for s in setup.local.services if s.id in rates}
            leaving = {(commodity, to, 0): mbps for (u, to), mbps in flows.items() if u == setup.node}
            router.follow(Holding(own, leaving), smoothing=1)
        for _ in range(steps):
            self.routes = [r.route(s.local, final) for r, s in zip(self.routers, self.setups, strict=True)]
            self.said = [encode_notes(router.news(0.001)) for router in self.routers]
            for router, setup in zip(self.routers, self.setups, strict=True):
                router.hear([(other, read_notes(self.said[other])) for other in setup.neighbours])
        return {
            (node, to): sum(traffic.mbps for traffic in load.values())
            for node, routes in enumerate(self.routes)
            for to, load in routes.loads.items()
        }


def about(expected):
    return pytest.approx(expected, rel=0.005)


def test_flows_give_the_proportions_of_a_fork_and_the_rate_gives_its_amount():
    routers = Routers(diamond(""))
    loads = routers.hold("long", {"long": 4}, {(A, B): 6, (A, C): 2, (B, D): 0.1, (C, D): 9})
    assert loads == about({(A, B): 3, (A, C): 1, (B, D): 3, (C, D): 1})
    assert [routes.rates for routes in routers.routes] == [{"long": 4}, {}, {}, {}]
    # The floor of half a Mb/s divides in the same way.
    assert routers.routes[B].loads[D]["long"] == pytest.approx((3, 0.375, 0.75, 2), rel=0.01)
    assert not any(routers.said)


def test_a_thin_branch_gets_no_traffic_until_the_rates_are_final():
    thin = (LEAST_BRANCH * LEAST_FINAL_BRANCH) ** 0.5
    flows = {(A, B): 1 - thin, (B, D): 1 - thin, (A, C): thin, (C, D): thin}
    assert Routers(diamond("")).hold("long", {"long": 1}, flows, final=False) == about({(A, B): 1, (B, D): 1})
    assert Routers(diamond("")).hold("long", {"long": 1}, flows) == about(flows)


def test_a_service_with_no_flows_yet_takes_the_fewest_hops():
    routers = Routers(row([0, 100, 200, 400], services=[(0, 3)]))
    assert routers.hold("s0", {"s0": 2}, {}) == about({(0, 2): 2, (2, 3): 2})


def test_flows_to_and_fro_cancel():
    flows = {(A, B): 3, (B, A): 2, (B, D): 1, (A, C): 1, (C, D): 1}
    loads = Routers(diamond("")).hold("long", {"long": 2}, flows)
    assert loads == about({(A, B): 1, (B, D): 1, (A, C): 1, (C, D): 1})


def test_traffic_in_a_loop_does_not_grow_and_dies_away_when_the_loop_opens():
    routers, loop = Routers(row([0, 100, 200, 400], services=[(0, 3)])), {(0, 1): 1, (1, 2): 1, (2, 0): 1}
    loads = routers.hold("s0", {"s0": 1}, loop, steps=60)
    assert loop.keys() <= loads.keys()
    assert max(loads.values()) <= 1.01 * MOST_PART
    assert routers.hold("s0", {"s0": 1}, {(0, 2): 1, (2, 3): 1}) == about({(0, 2): 1, (2, 3): 1})


def test_a_loop_that_nothing_feeds_any_more_empties_although_its_flows_stand():
    loop = {(1, 2): 1, (2, 4): 1, (4, 1): 1}
    routers = Routers(row([0, 200, 300, -200, 400], services=[(0, 3)]))
    assert loop.keys() <= routers.hold("s0", {"s0": 1}, {(0, 1): 1} | loop).keys()
    assert routers.hold("s0", {"s0": 1}, {(0, 3): 1} | loop) == about({(0, 3): 1})


def test_when_a_rate_ends_its_whole_route_empties():
    routers, flows = Routers(diamond("")), {(A, B): 1, (B, D): 1}
    assert routers.hold("long", {"long": 1}, flows) == about(flows)
    assert routers.hold("long", {}, flows) == {}


def test_homes_ask_for_their_downloads_and_each_gateway_fetches_what_it_is_asked_for():
    """The village's optimum. The barn has 10/13 of what enters it from the hall, and 3/13 from the inn."""
    routers, rates = Routers(load(case("internet/village"))), {"mill": 13 / 3, "barn": 13 / 6, "loft": 13 / 6}
    flows = {(HALL, MILL): 23 / 3, (MILL, BARN): 10 / 3, (INN, BARN): 1, (BARN, LOFT): 13 / 6}
    uplinks = {(HALL, INTERNET): 23 / 3, (INN, INTERNET): 1}
    assert routers.hold(DOWNLOADS, rates, flows | uplinks) == about(flows)
    assert routers.routes[HALL].fetch == about({"mill": 13 / 3, "barn": 5 / 3, "loft": 5 / 3})
    assert routers.routes[INN].fetch == about({"barn": 0.5, "loft": 0.5})
    assert not any(routes.rates for routes in routers.routes)


def test_a_link_uses_its_channels_as_the_allocation_does_or_else_its_fastest():
    router = Routers(row([0, 100], "network.channels=3")).routers[0]
    assert router.channel_shares(1, (6, 18, 9)) == {1: 1}
    router.follow(Holding({}, {("s0", 1, 0): 1, ("s0", 1, 2): 3}), smoothing=1)
    assert router.channel_shares(1, (6, 18, 9)) == {0: 0.25, 2: 0.75}
    assert router.channel_shares(1, (6, 18, 0)) == {0: 1}


def test_a_link_that_is_short_of_room_serves_floors_first_and_leaves_nobody_without_a_next_hop():
    loads = {1: {"voice": Traffic(2, 2), "video": Traffic(5, 1), "bulk": Traffic(4, 0)}}

    def served(room):
        return [hops[1] for hops in next_hops(loads, {1: room}).values()]

    assert (served(20), served(7)) == ([2, 5, 4], [2, 3, 2])
    assert served(1.5) == pytest.approx([1, 0.5 + 4 * LEAST_WEIGHT, 4 * LEAST_WEIGHT])


def test_a_want_rounds_up_and_stands_while_the_need_only_wavers():
    assert want_for(9.5, 3.5, Want(), 0) == Want(10, 4)
    assert want_for(1e-9, 0, Want(), 0) == Want(1, 0)
    assert [want_for(need, 0, Want(10), 0).cells for need in (7.5, 8.95, 10, 10.5)] == [8, 10, 10, 11]
    assert want_for(10.5, 0, Want(10), tolerance=0.1).cells == 10
